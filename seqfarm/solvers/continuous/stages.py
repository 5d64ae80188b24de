"""The Python side of the compiled descent: its workspaces, and its phases as stages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.bounds import lower_bound
from seqfarm.model.checks import ComplexArray, FloatArray
from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.jit import compiled_for
from seqfarm.solvers.compiled.lanes import padded, planes, zeros
from seqfarm.solvers.continuous.descent import STATE, Rules, Workspace, descend
from seqfarm.solvers.continuous.quasi_newton import make_memory
from seqfarm.solvers.objectives.contract import Phase, random_value, sees_only_the_sum
from seqfarm.solvers.objectives.notch import Notch, make_notch
from seqfarm.solvers.objectives.registry import landscape_for
from seqfarm.solvers.walk import Leg, Stage, Walk
from seqfarm.solvers.workload import iteration_seconds

_WINDOW = 100
_PENALTY_STEPS = 8
# Single precision aims a little under the goal. Above `_COARSE` of a random set's value, that
# margin is over ten times its rounding error, so double precision need not confirm it.
_SINGLE_MARGIN = 1 - 1e-3
_COARSE = 1e-6


class Kit(NamedTuple):
    """A workspace in one precision, with the driver compiled for it."""

    work: Workspace
    notch: Notch | None
    descend: Callable[..., int]


class Rig:
    """What the phases of one problem share. Workspaces are made when first needed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.landscape = landscape_for(problem)
        self.unit = float(problem.weight_vector().max())
        self.scale = random_value(problem)
        self.seconds_each = iteration_seconds(problem)
        by_pairs = not (problem.kind.peak or sees_only_the_sum(problem))
        self.bound = lower_bound(problem).value / self.unit if by_pairs else 0.0
        size = problem.M * padded(problem.N)
        self._gradients, self._memory = zeros((2, size), np.float32), make_memory(size)
        self._kits: dict[type, Kit] = {}

    def kit(self, dtype: type) -> Kit:
        if dtype not in self._kits:
            objective = self.landscape.build(self.problem, dtype)
            points = planes((2, self.problem.M), objective.plan.length, dtype)
            work = Workspace(objective, points, self._gradients, self._memory, np.zeros(1, STATE))
            notch = make_notch(self.problem, dtype)
            example = (work, notch, Rules(0.0, 0.0, 0.0, 0.0, 0), np.empty(0))
            self._kits[dtype] = Kit(work, notch, compiled_for(descend, *example))
        return self._kits[dtype]


def place(work: Workspace, sequences: ComplexArray) -> None:
    """Begin a descent at `sequences`."""
    N = sequences.shape[1]
    work.points[0, :, 0, :N], work.points[0, :, 1, :N] = sequences.real, sequences.imag
    work.state[0]["begun"] = False


def _current(work: Workspace, side: int, N: int) -> ComplexArray:
    sequences = np.empty((work.points.shape[1], N), np.complex128)
    sequences.real, sequences.imag = work.points[side, :, 0, :N], work.points[side, :, 1, :N]
    sequences *= 1 / np.abs(sequences)
    return sequences


@dataclass
class Descent:
    """One phase. Stopbands weigh `penalty` times as much as a typical phase's curvature.

    If not `final`, it only prepares a start for another search.
    """

    rig: Rig
    phase: Phase
    final: bool
    penalty: float = 1.0

    @cached_property
    def _kit(self) -> Kit:
        rig = self.rig
        work, notch, compiled = rig.kit(self.phase.dtype)
        work = work._replace(objective=rig.landscape.shaped(work.objective, self.phase.shape))
        if notch is not None:
            size = rig.problem.M * rig.problem.N
            notch = notch._replace(weight=self.penalty * rig.scale / size)
        return Kit(work, notch, compiled)

    def decisive(self, walk: Walk) -> bool:
        coarse = (walk.excess or 0) > _COARSE * self.rig.scale * self.rig.unit
        sure = self.phase.dtype is np.float64 or (coarse and not self.rig.problem.stopbands)
        return self.final and sure

    def wanted(self, walk: Walk) -> bool:
        if self.penalty > 1 and walk.feasible:
            return False
        return (walk.excess or 0) < self.phase.only_below * self.rig.unit

    def advance(self, walk: Walk, leg: Leg) -> int:
        with leg.clock.stopped():
            work, notch, descend = self._kit
        rig, rules = self.rig, self._rules(leg)
        state: Any = work.state[0]
        place(work, walk.sequences)

        def call(trace: FloatArray) -> tuple[int, int]:
            before = int(state["iterations"]) if state["begun"] else 0
            status = descend(work, notch, rules, trace)
            done = int(state["iterations"]) - before
            if leg.history is not None:
                trace[:done] *= rig.unit
            return status, done

        status = leg.run(walk, rig.seconds_each, call)
        if state["iterations"]:
            walk.sequences = _current(work, state["side"], rig.problem.N)
        if walk.first_excess is None:
            walk.first_excess = float(state["first_excess"]) * rig.unit
        walk.excess, walk.feasible = float(state["excess"]) * rig.unit, bool(state["feasible"])
        return status

    def _rules(self, leg: Leg) -> Rules:
        tolerance = self.phase.tolerance
        if leg.thorough and not self.rig.problem.kind.peak:
            tolerance /= 10
        margin = 1 if self.phase.dtype is np.float64 else _SINGLE_MARGIN
        return Rules(
            goal=leg.goal * margin / self.rig.unit,
            floor=self.phase.floor * self.rig.scale,
            bound=self.rig.bound,
            tolerance=tolerance if leg.tolerance is None else leg.tolerance,
            window=_WINDOW,
        )


def descent_stages(problem: Problem, final: bool = True) -> list[Stage]:
    """Return the objective's phases, then ever heavier stopband penalties while any is missed."""
    rig = Rig(problem)
    route = rig.landscape.route(problem)
    stages: list[Stage] = [Descent(rig, phase, final) for phase in route]
    if problem.stopbands:
        stages += [Descent(rig, route[-1], final, 10.0 ** (1 + n)) for n in range(_PENALTY_STEPS)]
    return stages
