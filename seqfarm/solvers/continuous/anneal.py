"""Annealing by Langevin dynamics: the phases coast under the gradient, friction and fading noise.

It spends a share of a time limit on finding a deeper basin than any number of descents would.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from seqfarm.model.checks import FloatArray
from seqfarm.solvers.compiled.jit import compiled_for
from seqfarm.solvers.compiled.lanes import Array, padded
from seqfarm.solvers.continuous.descent import Rules, Workspace, evaluate, retract
from seqfarm.solvers.continuous.rig import Rig, current, place
from seqfarm.solvers.objectives.contract import Phase
from seqfarm.solvers.walk import ANNEALED, RUNNING, Leg, Walk

_FRICTION = 0.03
_COLDEST_SHARE = 0.2
# Each step reads its noise from a table, at one of this many offsets.
_OFFSETS = 2**16


def coast(
    work: Workspace, notch: Any, step: float, kick: float, noise: Array, offsets: Array
) -> None:
    """Take a step for each offset. The velocity lives in `memory.direction`."""
    state, velocity = work.state[0], work.memory.direction
    keep, pull, push = np.float32(1 - _FRICTION), np.float32(step), np.float32(kick)
    for offset in offsets:
        gradient, shoves = work.gradients[state.side], noise[offset:]
        for i in range(len(velocity)):
            velocity[i] = keep * velocity[i] - pull * gradient[i] + push * shoves[i]
        retract(work, 1.0)
        state.side = 1 - state.side
        state.value, state.excess, state.feasible = evaluate(work, notch, state.side)


@dataclass
class Annealing:
    """Cools evenly from `phase.heat` until the stage's time is up."""

    rig: Rig
    phase: Phase
    anneals = True

    @cached_property
    def _coast(self) -> Callable[..., None]:
        work, notch, _ = self.rig.kit(self.phase)
        tables = np.empty(0, np.float32), np.empty(0, np.int64)
        return compiled_for(coast, work, notch, 0.0, 0.0, *tables)

    def prepare(self) -> None:
        _ = self._coast

    def decisive(self, walk: Walk) -> bool:
        return False

    def wanted(self, walk: Walk) -> bool:
        return walk.origin == ANNEALED

    def advance(self, walk: Walk, leg: Leg) -> int:
        problem, (work, notch, descend) = self.rig.problem, self.rig.kit(self.phase)
        state: Any = work.state[0]
        # A short descent measures the value and the curvature, which set the heat and the step.
        place(work, walk.sequences)
        descend(work, notch, Rules(0.0, 0.0, 0.0, 0.0, 30), np.empty(30))
        step = float(work.memory.state[0]["scale"]) if work.memory.state[0]["count"] else 0.0
        hottest = self.phase.heat * float(state["value"]) / walk.sequences.size
        random = np.random.default_rng([walk.seed, walk.iterations])
        noise = random.standard_normal(_OFFSETS + problem.M * padded(problem.N), np.float32)
        work.memory.direction[:] = 0

        def call(trace: FloatArray) -> tuple[int, int]:
            left = (leg.deadline - leg.clock.now()) / max(leg.deadline - walk.stage_began, 1e-9)
            heat = hottest * (_COLDEST_SHARE + (1 - _COLDEST_SHARE) * max(left, 0))
            offsets = random.integers(_OFFSETS, size=len(trace))
            self._coast(work, notch, step, math.sqrt(2 * _FRICTION * heat * step), noise, offsets)
            trace[:] = state["excess"] * self.rig.unit
            return RUNNING, len(trace)

        status = leg.run(walk, self.rig.seconds_each, call)
        if math.isfinite(state["value"]):
            walk.sequences = current(work, problem.N)
        return status
