"""The compiled driver: quasi-Newton steps on the phases, with an MM step as their safeguard.

A step is taken only if it lowers the value, so the descent is monotone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from seqfarm.solvers.compiled.closures import invoke
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import forward, inverse
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    conj,
    imag,
    like,
    load,
    pair,
    power,
    real,
    spread,
    store,
    total,
)
from seqfarm.solvers.compiled.random import random_below
from seqfarm.solvers.continuous.quasi_newton import Memory, propose, remember, spare_slot, steepest
from seqfarm.solvers.continuous.taps import Taps, move_filters, pull_through_filters, write_filters
from seqfarm.solvers.objectives.contract import BoundScore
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
        ("random", "u8"),
    ],
    align=True,
)

FRICTION = 0.03
# Each step of coasting reads its noise from a table, at one of this many offsets.
OFFSETS = 2**16

_SLIGHT = 0.1
_ARMIJO = 1e-4
_BACKTRACKS = 3
_MM_TRIES = 16


class Workspace(NamedTuple):
    """`points` has, for both sides, the M zero-padded sequences and then any filters.

    A side's `gradients` has `width` numbers for each sequence, and then those of the `taps`.
    A sum above `imbalance` costs `imbalance_weight` times the square of its overshoot. With a
    `mobility` of 0 the sequences stay, and only their filters move.
    """

    objective: BoundScore
    points: Array
    gradients: Array
    memory: Memory
    state: Array
    noise: Array | None
    taps: Taps | None
    M: int
    width: int
    mobility: float = 1.0
    imbalance: float = 0.0
    imbalance_weight: float = 0.0


class Rules(NamedTuple):
    """When to stop.

    Reached: the excess is at most `goal`. Stalled: `window` iterations gained less than
    `tolerance` of the value's height above `bound`, or the value is under `floor`.
    With a `window` of 0 the phases coast instead: `step` scales the gradient, and `kick` the noise.
    """

    goal: float
    floor: float
    bound: float
    tolerance: float
    window: int
    step: float = 0.0
    kick: float = 0.0


NO_STOP = Rules(goal=-1.0, floor=0.0, bound=0.0, tolerance=0.0, window=10**9)


@kernel
def _add_phase_gradient(out: Array, keep: bool, point: Array, pull: Array, factor: float) -> None:
    for n in range(0, len(out), WIDTH):
        slope = imag(conj(load(point, n)) * load(pull, n)) * factor
        store(out, n, slope + like(point, load(out, n)) if keep else slope)


@kernel
def _add_imbalance(out: Array, point: Array, limit: float, weight: float) -> float:
    """Return a sequence's penalty, and add its gradient."""
    lanes = load(point, 0)
    for n in range(WIDTH, len(out), WIDTH):
        lanes += load(point, n)
    x, y = total(real(lanes)), total(imag(lanes))
    size = math.sqrt(x * x + y * y) + 1e-300
    over = max(size - limit, 0.0)
    pull = pair(spread(point, x), spread(point, y)) * (2 * weight * over / size)
    for n in range(0, len(out), WIDTH):
        store(out, n, imag(conj(load(point, n)) * pull) + like(point, load(out, n)))
    return weight * over * over


@kernel
def evaluate(work: Workspace, notch: Any, side: int) -> tuple[float, float, bool]:
    """Return (value, excess, constraints met) at `points[side]`, and write its gradient."""
    objective, points, gradients = work.objective, work.points[side], work.gradients[side]
    plan, M, width = objective.plan, work.M, work.width
    write_filters(work.taps, points, side)
    for m in range(len(points)):
        forward(plan, points[m], objective.spectra[m])
    value, excess, factor = invoke(objective.score, points)
    factor *= 4 / plan.length
    for m in range(len(points)):
        inverse(plan, objective.pull[m])
    pull_through_filters(work.taps, points, side, objective.pull, gradients[M * width :], factor)
    for m in range(M):
        row = gradients[m * width : (m + 1) * width]
        _add_phase_gradient(row, False, points[m], objective.pull[m], factor * work.mobility)
    penalty = 0.0
    for m in range(M if work.imbalance_weight else 0):
        row = gradients[m * width : (m + 1) * width]
        penalty += _add_imbalance(row, points[m], work.imbalance, work.imbalance_weight)
    # What is left of an imbalance is taken out afterwards, at less than its penalty.
    value, feasible = value + penalty, penalty <= _SLIGHT * value
    if notch is not None:
        for m in range(M):
            measure(notch, points[m], width)
            penalty, worst = overshoot(notch)
            row = gradients[m * width : (m + 1) * width]
            _add_phase_gradient(row, True, points[m], notch.spectrum, 2.0)
            value, feasible = value + penalty, feasible and worst <= MET
    return value, excess, feasible


@kernel
def retract(work: Workspace, length: float) -> None:
    """Turn each element by about length * direction: x (1 + iu) / (1 - iu) needs no sine."""
    side, width, phases = work.state[0].side, work.width, work.M * work.width
    step = work.memory.steps[spare_slot(work.memory)]
    move_filters(work.taps, side, work.memory.direction[phases:], step[phases:], length)
    for m in range(work.M):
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
def _search(work: Workspace, notch: Any, slope: float, length: float, safeguard: bool) -> bool:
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
        if slope < 0 and _search(work, notch, slope, 1.0, False):
            return True
    slope = steepest(work.memory, gradient)
    if not slope < 0:
        return False
    # Begin where a square's linear model would reach zero, within half a radian a phase.
    length = min(work.state[0].value / -slope, 0.5 * math.sqrt(len(gradient) / -slope))
    return _search(work, notch, slope, length, True)


@kernel
def _coast(work: Workspace, notch: Any, rules: Rules, noise: Any) -> None:
    """Take a step of Langevin dynamics. The velocity lives in `memory.direction`."""
    if noise is not None:
        state, velocity = work.state[0], work.memory.direction
        gradient, shoves = work.gradients[state.side], noise[random_below(work.state, OFFSETS) :]
        for i in range(0, len(velocity), WIDTH):
            coasting = load(velocity, i) * (1 - FRICTION) - load(gradient, i) * rules.step
            store(velocity, i, coasting + load(shoves, i) * rules.kick)
        retract(work, 1.0)
        state.side = 1 - state.side
        state.value, state.excess, state.feasible = evaluate(work, notch, state.side)


def descend(work: Workspace, notch: Any, rules: Rules, trace: Array) -> int:
    """Take up to len(trace) steps, writing the excess after each; return why it stopped.

    All progress is in `work`, so how the steps are split over calls changes nothing.
    """
    state = work.state[0]
    if not rules.window:
        for done in range(len(trace)):
            _coast(work, notch, rules, work.noise)
            trace[done] = state.excess
        return RUNNING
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
