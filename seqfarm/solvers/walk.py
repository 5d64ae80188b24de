"""One start on its way, and the stages that move it.

A stage works in legs of a fixed number of iterations and keeps nothing between them but the
`Walk`. A walk can therefore be saved after any leg and go on elsewhere, to the same bits.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from seqfarm.model.checks import ComplexArray, FloatArray
from seqfarm.model.result import StopReason

RUNNING, REACHED, STALLED = 0, 1, 2
ANNEALED = "annealed"

# Both are in seconds of estimated work. Python regains control after each call.
LEG_SECONDS = 10.0
CALL_SECONDS = 0.02


@dataclass
class Walk:
    """Everything about an unfinished start. Apart from the set, it is plain JSON values."""

    sequences: ComplexArray
    start: int
    seed: int
    origin: str = "random"
    construction: str | None = None
    stage: int = 0
    stage_began: float = 0.0
    stage_deadline: float | None = None
    iterations: int = 0
    seconds: float = 0.0
    excess: float | None = None
    first_excess: float | None = None
    feasible: bool = True


class Halted(Exception):
    """A leg was given up half-way, because the run is stopping."""


@dataclass
class Clock:
    """The seconds that a search has used."""

    halted: Callable[[], bool] = lambda: False
    zero: float = field(default_factory=time.perf_counter)

    def now(self) -> float:
        return time.perf_counter() - self.zero


@dataclass
class Leg:
    """What a stage may spend now, and what it aims for.

    `goal` is an excess. `tolerance` is the user's, or None for the stage's own. `thorough` says
    that there is a time limit to use up.
    """

    clock: Clock
    deadline: float
    iterations: float
    goal: float
    tolerance: float | None
    thorough: bool
    history: list[FloatArray] | None

    def run(
        self, walk: Walk, seconds_each: float, call: Callable[[FloatArray], tuple[int, int]]
    ) -> int:
        """Call `call(trace)`, which returns (status, iterations done), until this leg is over."""
        left = int(min(self.iterations, max(LEG_SECONDS / seconds_each, 50)))
        each = int(min(max(CALL_SECONDS / seconds_each, 1), 4096))
        while True:
            trace = np.empty(min(left, each))
            status, done = call(trace)
            walk.iterations += done
            left -= done
            if self.history is not None:
                self.history.append(trace[:done])
            if status != RUNNING or left <= 0 or self.clock.now() >= self.deadline:
                return status
            if self.clock.halted():
                if self.thorough:
                    return status  # a timed search promises no particular bits
                raise Halted


class Stage(Protocol):
    """One way of improving a set. One that `anneals` is only for walks of that origin."""

    anneals: bool

    def prepare(self) -> None:
        """Compile what the stage needs, if that has not been done."""

    def decisive(self, walk: Walk) -> bool:
        """Return whether this stage's word that the walk has reached its goal is final."""

    def wanted(self, walk: Walk) -> bool:
        """Return whether the walk, as it stands, needs this stage."""

    def advance(self, walk: Walk, leg: Leg) -> int:
        """Run one leg, and return RUNNING, REACHED or STALLED."""


def advance(stages: list[Stage], walk: Walk, leg: Leg) -> StopReason | None:
    """Run one leg of the walk's stage; return why the walk ended, if it did."""
    before = leg.clock.now()
    stages[walk.stage].prepare()
    leg.clock.zero += leg.clock.now() - before  # compiling is not part of the time used
    last, began, done = len(stages) - 1, before, walk.iterations
    if walk.stage_deadline is None and leg.thorough:
        # No early stage may use up the time of those that follow.
        share = min(1.0, 3 / (len(stages) - walk.stage)) * (1 if walk.stage == last else 0.9)
        walk.stage_began, walk.stage_deadline = began, began + share * (leg.deadline - began)
    deadline = leg.deadline
    leg.deadline = walk.stage_deadline or deadline
    status = stages[walk.stage].advance(walk, leg)
    now = leg.clock.now()
    walk.seconds += now - began
    if status == REACHED and stages[walk.stage].decisive(walk):
        return StopReason.TARGET
    if status != REACHED and now >= deadline:
        return StopReason.TIME_LIMIT
    if status == RUNNING and walk.iterations - done >= leg.iterations:
        return StopReason.ITERATIONS
    if status == RUNNING and now < leg.deadline:
        return None
    later = (
        index
        for index in range(walk.stage + 1, last + 1)
        if (stages[index].decisive(walk) if status == REACHED else stages[index].wanted(walk))
    )
    walk.stage, walk.stage_deadline = next(later, last + 1), None
    return StopReason.STALL if walk.stage > last else None
