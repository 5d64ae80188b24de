"""The compiled driver: quasi-Newton steps on the phases, with an MM step as their safeguard.

A step is taken only if it lowers the value, so the descent is monotone. Flags are NumPy booleans,
since Numba compiles a function again for each Python literal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import forward, inverse
from seqfarm.solvers.compiled.jit import kernel
from seqfarm.solvers.compiled.lanes import Array, conj, imag, like, load, pair, power, store
from seqfarm.solvers.continuous.quasi_newton import Memory, propose, remember, spare_slot, steepest
from seqfarm.solvers.objectives.contract import score
from seqfarm.solvers.objectives.notch import MET, measure, overshoot
from seqfarm.solvers.walk import REACHED, RUNNING, STALLED

STATE = np.dtype(
    [
        ("begun", "?"),  # clear it to begin a new descent from side 0
        ("side", "i8"),  # which half of `points` and `gradients` is current; the other is on trial
        ("value", "f8"),
        ("first_excess", "f8"),
        ("excess", "f8"),
        ("feasible", "?"),
        ("iterations", "i8"),
        ("marked_value", "f8"),
        ("marked_iteration", "i8"),
    ],
    align=True,
)

_ARMIJO = 1e-4
_BACKTRACKS = 3
_MM_TRIES = 16


class Workspace(NamedTuple):
    """`points` is (2, M) zero-padded sequences; `gradients` is (2, M * N padded to vectors)."""

    objective: Any
    points: Array
    gradients: Array
    memory: Memory
    state: Array


class Rules(NamedTuple):
    """When to stop.

    Reached: the excess is at most `goal`. Stalled: `window` iterations gained less than
    `tolerance` of the value's height above `bound`, or the value is under `floor`.
    """

    goal: float
    floor: float
    bound: float
    tolerance: float
    window: int


@kernel
def _add_phase_gradient(
    out: Array, keep: np.bool_, point: Array, pull: Array, factor: float
) -> None:
    for n in range(0, len(out), WIDTH):
        slope = imag(conj(load(point, n)) * load(pull, n)) * factor
        store(out, n, slope + like(point, load(out, n)) if keep else slope)


@kernel
def evaluate(work: Workspace, notch: Any, side: int) -> tuple[float, float, bool]:
    """Return (value, excess, stopbands met) at `points[side]`, and write its gradient."""
    objective, points, gradients = work.objective, work.points[side], work.gradients[side]
    plan, width = objective.plan, len(gradients) // len(points)
    for m in range(len(points)):
        forward(plan, points[m], objective.spectra[m])
    value, excess, factor = score(objective)
    for m in range(len(points)):
        inverse(plan, objective.pull[m])
        row = gradients[m * width : (m + 1) * width]
        _add_phase_gradient(row, np.False_, points[m], objective.pull[m], 4 * factor / plan.length)
    feasible = True
    if notch is not None:
        for m in range(len(points)):
            measure(notch, points[m], width)
            penalty, worst = overshoot(notch)
            row = gradients[m * width : (m + 1) * width]
            _add_phase_gradient(row, np.True_, points[m], notch.spectrum, 2.0)
            value, feasible = value + penalty, feasible and worst <= MET
    return value, excess, feasible


@kernel
def retract(work: Workspace, length: float) -> None:
    """Turn each element by about length * direction: x (1 + iu) / (1 - iu) needs no sine."""
    side, width = work.state[0].side, work.gradients.shape[1] // work.points.shape[1]
    step = work.memory.steps[spare_slot(work.memory)]
    for m in range(work.points.shape[1]):
        source, target = work.points[side, m], work.points[1 - side, m]
        for n in range(0, width, WIDTH):
            angle = load(work.memory.direction, m * width + n) * length
            store(step, m * width + n, angle)
            angle, element = like(source, angle), load(source, n)
            u_squared = angle * angle * 0.25
            # The numerator is one Newton step back to modulus 1, against drift from rounding.
            norm = (1.5 - 0.5 * power(element)) / (1.0 + u_squared)
            store(target, n, element * pair((1.0 - u_squared) * norm, angle * norm))


@kernel
def _search(work: Workspace, notch: Any, slope: float, length: float, safeguard: np.bool_) -> bool:
    """Shorten a step along the direction until it gains enough, then take it.

    The safeguard is an MM step: it minimises the quadratic of curvature 1 / length that touches
    the value here, and raises that curvature until the quadratic lies above the value there.
    """
    state = work.state[0]
    for _ in range(_MM_TRIES if safeguard else _BACKTRACKS):
        retract(work, length)
        value, excess, feasible = evaluate(work, notch, 1 - state.side)
        gain, foreseen = state.value - value, -slope * length
        if gain > 0 and gain >= (0.5 if safeguard else _ARMIJO) * foreseen:
            remember(work.memory, work.gradients[state.side], work.gradients[1 - state.side])
            state.side = 1 - state.side
            state.value, state.excess, state.feasible = value, excess, feasible
            return True
        vertex = 0.5 * foreseen / (foreseen - gain)
        length *= min(vertex, 0.5) if vertex > 0.1 else 0.1
    return False


@kernel
def _iterate(work: Workspace, notch: Any) -> bool:
    """Take one step, or return False if none lowers the value."""
    gradient = work.gradients[work.state[0].side]
    if work.memory.state[0].count:
        slope = propose(work.memory, gradient)
        if slope < 0 and _search(work, notch, slope, 1.0, np.False_):
            return True
    slope = steepest(work.memory, gradient)
    if not slope < 0:
        return False
    # Begin where a square's linear model would reach zero, within half a radian a phase.
    length = min(work.state[0].value / -slope, 0.5 * math.sqrt(len(gradient) / -slope))
    return _search(work, notch, slope, length, np.True_)


def descend(work: Workspace, notch: Any, rules: Rules, trace: Array) -> int:
    """Take up to len(trace) steps, writing the excess after each; return why it stopped.

    All progress is in `work`, so how the steps are split over calls changes nothing.
    """
    state = work.state[0]
    if not state.begun:
        state.begun, state.side, state.iterations, state.marked_iteration = True, 0, 0, 0
        work.memory.state[0].newest = work.memory.state[0].count = 0
        state.value, state.excess, state.feasible = evaluate(work, notch, state.side)
        state.marked_value, state.first_excess = state.value, state.excess
    for done in range(len(trace) + 1):
        if state.feasible and state.excess <= rules.goal:
            return REACHED
        if state.value < rules.floor:
            return STALLED
        if state.iterations - state.marked_iteration >= rules.window:
            if state.marked_value - state.value <= rules.tolerance * (state.value - rules.bound):
                return STALLED
            state.marked_value, state.marked_iteration = state.value, state.iterations
        if done < len(trace):
            if not _iterate(work, notch):
                return STALLED
            state.iterations += 1
            trace[done] = state.excess
    return RUNNING
