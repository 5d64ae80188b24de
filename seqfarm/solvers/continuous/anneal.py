"""Annealing by Langevin dynamics: the phases coast under the gradient, friction and fading noise.

It finds a deeper basin than any number of descents would in the same time.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from seqfarm.solvers.compiled.lanes import Array
from seqfarm.solvers.continuous.descent import FRICTION, OFFSETS, Rules
from seqfarm.solvers.continuous.rig import Kit, Rig, current, place
from seqfarm.solvers.objectives.contract import Phase
from seqfarm.solvers.walk import RUNNING, Leg, Origin, Walk
from seqfarm.values.checks import FloatArray

_COLDEST_SHARE = 0.2
_STEPS_AT_ONE_HEAT = 100


@lru_cache(maxsize=1)
def _noise(size: int) -> Array:
    return np.random.default_rng(0).standard_normal(OFFSETS + size, np.float32)


@dataclass
class Annealing:
    """Cools evenly from `phase.heat`, over its steps, or in an annealed walk until time is up."""

    rig: Rig
    phase: Phase
    anneals = True

    @cached_property
    def _kit(self) -> Kit:
        return self.rig.kit(self.phase)

    def prepare(self) -> None:
        _ = self._kit

    def decisive(self, walk: Walk) -> bool:
        return False

    def wanted(self, walk: Walk) -> bool:
        return walk.origin == Origin.ANNEALED or self.phase.steps < math.inf

    def advance(self, walk: Walk, leg: Leg) -> int:
        work, notch, descend = self._kit
        work, state = work._replace(noise=_noise(work.gradients.shape[1])), work.state[0]
        steps = math.inf if walk.origin == Origin.ANNEALED else self.phase.steps_for(walk.polish)
        # A short descent measures the value and the curvature, which set the heat and the step.
        place(work, walk.sequences)
        descend(work, notch, Rules(-1.0, 0.0, 0.0, 0.0, 30), np.empty(30))
        memory: Any = work.memory.state[0]
        step = float(memory["scale"]) if memory["count"] else 0.0
        hottest = self.phase.heat * float(state["value"]) / walk.sequences.size
        work.memory.direction[:] = 0
        state["random"] = (walk.seed + walk.iterations) % 2**64

        def call(trace: FloatArray) -> tuple[int, int]:
            spent = walk.stage_iterations / steps
            if leg.timed:
                span = max(leg.deadline - walk.stage_began, 1e-9)
                spent = min(max(spent, (leg.clock.now() - walk.stage_began) / span), 1.0)
            heat = hottest * (1 - (1 - _COLDEST_SHARE) * spent)
            kick = math.sqrt(2 * FRICTION * heat * step)
            descend(work, notch, Rules(0.0, 0.0, 0.0, 0.0, 0, step, kick), trace)
            trace *= self.rig.unit
            return RUNNING, len(trace)

        status = leg.run(walk, self.rig.seconds_each, call, steps, _STEPS_AT_ONE_HEAT)
        if math.isfinite(state["value"]):
            walk.sequences = current(work, self.rig.problem.N)
        return status
