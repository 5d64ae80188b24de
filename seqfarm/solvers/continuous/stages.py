"""The phases of the compiled descent, as stages."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.continuous.anneal import Annealing
from seqfarm.solvers.continuous.descent import Rules
from seqfarm.solvers.continuous.polygons import PolygonDescent
from seqfarm.solvers.continuous.rig import Kit, Rig, place, take
from seqfarm.solvers.objectives.blend import BLEND
from seqfarm.solvers.objectives.blocks import raise_pending
from seqfarm.solvers.objectives.contract import Phase
from seqfarm.solvers.walk import Leg, Stage, Walk
from seqfarm.solvers.workload import polish_step_seconds
from seqfarm.values.alphabet import project
from seqfarm.values.balance import balanced
from seqfarm.values.checks import FloatArray

_WINDOW = 100
_PENALTY_STEPS = 8
# Single precision aims a little under the goal. Above `_COARSE` of a random set's value, that
# margin is over ten times its rounding error, so double precision need not confirm it.
_SINGLE_MARGIN = 1 - 1e-3
_COARSE = 1e-6
# Room for peaks between the shifts and delays of the search's grid.
_GRID_MARGIN = 0.995


@dataclass
class Descent(Stage):
    """One phase. If not `final`, it only prepares a start for another search."""

    rig: Rig
    phase: Phase
    final: bool
    penalty: float = 1.0

    @cached_property
    def _kit(self) -> Kit:
        return self.rig.kit(self.phase, self.penalty)

    def prepare(self) -> None:
        _ = self._kit

    def decisive(self, walk: Walk) -> bool:
        coarse = (walk.excess or 0) > _COARSE * self.rig.scale * self.rig.unit
        problem, double = self.rig.problem, self.phase.dtype is np.float64
        if problem.kind.peak and not problem.exactly_measured:  # only the last has the finest grid
            return self.final and self.phase == self.rig.landscape.route(problem)[-1]
        return self.final and (double or (coarse and not problem.constrained))

    def wanted(self, walk: Walk) -> bool:
        if self.penalty > 1 and walk.feasible:
            return False
        return self.phase.only_above <= (walk.excess or 0) / self.rig.unit < self.phase.only_below

    def advance(self, walk: Walk, leg: Leg) -> int:
        work, notch, descend = self._kit
        rig, rules = self.rig, self._rules(leg)
        state: Any = work.state[0]
        place(work, walk.sequences, walk.filters)

        def call(trace: FloatArray) -> tuple[int, int]:
            before = int(state["iterations"]) if state["begun"] else 0
            status = descend(work, notch, rules, trace)
            raise_pending()
            done = int(state["iterations"]) - before
            if leg.history is not None:
                trace[:done] *= rig.unit
            return status, done

        status = leg.run(walk, rig.seconds_each, call, self.phase.steps_for(walk.polish))
        if state["iterations"]:
            take(work, walk)
        if walk.first_excess is None:
            walk.first_excess = float(state["first_excess"]) * rig.unit
        walk.excess, walk.feasible = float(state["excess"]) * rig.unit, bool(state["feasible"])
        return status

    def _rules(self, leg: Leg) -> Rules:
        if self.phase.steps < math.inf:
            return Rules(goal=-1.0, floor=0.0, bound=0.0, tolerance=0.0, window=_WINDOW)
        tolerance = self.phase.tolerance
        if leg.timed and not self.rig.problem.kind.peak:
            tolerance /= 10
        margin = 1 if self.phase.dtype is np.float64 else _SINGLE_MARGIN
        margin *= 1 if self.rig.problem.exactly_measured else _GRID_MARGIN
        return Rules(
            goal=leg.goal * margin / self.rig.unit,
            floor=self.phase.floor * self.rig.scale,
            bound=self.rig.bound,
            tolerance=tolerance if leg.tolerance is None else leg.tolerance,
            window=_WINDOW,
        )


class FilterFit(Descent):
    """Moves only the filters, of sequences that are first put on the alphabet. That is convex."""

    keeps_alphabet = True

    def __init__(self, rig: Rig, phase: Phase, problem: Problem) -> None:
        super().__init__(rig, phase, final=False)
        self._problem = problem

    @cached_property
    def _kit(self) -> Kit:
        kit = self.rig.kit(self.phase)
        return kit._replace(work=kit.work._replace(mobility=0.0))

    def repairs(self, walk: Walk) -> bool:
        return self.wanted(walk)

    def advance(self, walk: Walk, leg: Leg) -> int:
        levels, limit = self._problem.levels, self._problem.max_imbalance
        if levels:
            walk.sequences = balanced(project(walk.sequences, levels), limit, levels)
        return super().advance(walk, leg)


def filter_stages(problem: Problem, thorough: bool = False) -> list[Stage]:
    """Return the descents that fit filters to given sequences."""
    rig = Rig(problem.but(stopbands=None, max_imbalance=None))
    route = [phase for phase in rig.landscape.route(rig.problem) if not phase.heat]
    if thorough:
        shapes = range(12) if problem.kind.peak else [0]
        route = [
            Phase(np.float64, shape, tolerance=1e-5 if problem.kind.peak else 1e-12)
            for shape in shapes
        ]
    return [FilterFit(rig, phase, problem) for phase in route]


def _stages(rig: Rig, final: bool) -> list[Stage]:
    route = rig.landscape.route(rig.problem)
    return [Annealing(rig, phase) if phase.heat else Descent(rig, phase, final) for phase in route]


def descent_stages(problem: Problem, final: bool = True) -> list[Stage]:
    """Return the objective's phases, then ever heavier penalties while a constraint is missed."""
    rig = Rig(problem)
    last, penalties = rig.landscape.route(problem)[-1], _PENALTY_STEPS if problem.constrained else 0
    heavier = [Descent(rig, last, final, 10.0 ** (1 + n)) for n in range(penalties)]
    tied = [PolygonDescent(rig)] if problem.levels and problem.max_imbalance is not None else []
    return [*_stages(rig, final), *heavier, *tied]


def ladder_stages(problem: Problem) -> list[Stage]:
    """Return the stages that lower the peak of a set of zero excess, and leave it near zero."""
    rig = Rig(problem, BLEND)
    rig.seconds_each = polish_step_seconds(problem)
    return _stages(rig, final=False)
