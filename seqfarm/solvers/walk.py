"""One start on its way, and the stages that move it.

A stage works in legs of a fixed number of iterations and keeps nothing between them but the
`Walk`. A walk can therefore be saved after any leg and go on elsewhere, to the same bits.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from seqfarm.model.result import StopReason
from seqfarm.values.checks import ComplexArray, FloatArray

RUNNING, REACHED, STALLED = 0, 1, 2

# Both are in seconds of estimated work. Python regains control after each call.
LEG_SECONDS = 10.0
CALL_SECONDS = 0.02


class Origin(StrEnum):
    """Where a walk began."""

    RANDOM = "random"
    INITIAL = "initial"
    REFINED = "refined"
    CONSTRUCTION = "construction"
    ANNEALED = "annealed"
    PERTURBED = "perturbed"


@dataclass
class Walk:
    """Everything about an unfinished start. Apart from its sets, it is plain JSON values.

    Attributes:
        aim: The share of the goal that it aims for, which is lowered if it just misses.
        kept: A set that the walk has left behind, and that stands unless it finds a better.
        roaming: Where a tabu search stands. It met `sequences` at its `best_iteration`.
        step, settled: The step with which it anneals, and the value at which it began to.
        polish: The share of the polishing stages' steps to take; 0 until it has reached them.
    """

    sequences: ComplexArray
    start: int
    seed: int
    origin: str = Origin.RANDOM
    construction: str | None = None
    parent: dict[str, str] | None = None
    aim: float = 1.0
    kept: ComplexArray | None = None
    roaming: ComplexArray | None = None
    best_iteration: int = 0
    step: float = 0.0
    settled: float = 0.0
    polish: float = 0.0
    stage: int = 0
    stage_iterations: int = 0
    stage_began: float = 0.0
    stage_deadline: float | None = None
    iterations: int = 0
    seconds: float = 0.0
    excess: float | None = None
    first_excess: float | None = None
    feasible: bool = True

    def enter(self, stage: int) -> None:
        self.stage, self.stage_iterations, self.stage_deadline = stage, 0, None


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

    `goal` is an excess. `tolerance` is the user's, or None for the stage's own. Under a time
    limit, the stage must be done at `deadline`, and hands back at `pause`.
    """

    clock: Clock
    deadline: float
    pause: float
    iterations: float
    goal: float
    tolerance: float | None
    history: list[FloatArray] | None

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    def run(
        self,
        walk: Walk,
        seconds_each: float,
        call: Callable[[FloatArray], tuple[int, int]],
        steps: float = math.inf,
        steps_a_call: int = 4096,
    ) -> int:
        """Call `call(trace)`, which returns (status, iterations done), until this leg is over.

        The stage stalls once it has taken `steps` in all.
        """
        length = max(LEG_SECONDS / seconds_each, 50)
        left = int(min(self.iterations, length, steps - walk.stage_iterations))
        each = int(min(max(CALL_SECONDS / seconds_each, 1), steps_a_call))
        status = RUNNING
        while status == RUNNING:
            trace = np.empty(min(left, each))
            status, done = call(trace)
            walk.iterations += done
            walk.stage_iterations += done
            left -= done
            if self.history is not None:
                self.history.append(trace[:done])
            if status != RUNNING or left <= 0:
                break
            if self.timed and (
                self.clock.now() >= min(self.deadline, self.pause) or self.clock.halted()
            ):
                break  # a timed search promises no particular bits
            if not self.timed and self.clock.halted():
                raise Halted
        return STALLED if status == RUNNING and walk.stage_iterations >= steps else status


class Stage(ABC):
    """One way of improving a set. One that `anneals` can put any amount of time to use."""

    @property
    def anneals(self) -> bool:
        return False

    def prepare(self) -> None:  # noqa: B027
        """Compile what the stage needs, if that has not been done."""

    def decisive(self, walk: Walk) -> bool:
        """Return whether this stage's word that the walk has reached its goal is final."""
        return True

    def wanted(self, walk: Walk) -> bool:
        """Return whether the walk, as it stands, needs this stage."""
        return True

    def repairs(self, walk: Walk) -> bool:
        """Return whether the walk needs this stage even though it has reached its goal."""
        return False

    @abstractmethod
    def advance(self, walk: Walk, leg: Leg) -> int:
        """Run one leg, and return RUNNING, REACHED or STALLED."""


def advance(stages: list[Stage], walk: Walk, leg: Leg) -> StopReason | None:
    """Run one leg of the walk's stage; return why the walk ended, if it did."""
    stage, clock, done = stages[walk.stage], leg.clock, walk.iterations
    began, own = clock.now(), leg
    stage.prepare()
    clock.zero += clock.now() - began  # compiling is not counted
    if leg.timed:
        own = replace(leg, deadline=_stage_deadline(walk, len(stages), began, leg.deadline))
    status = stage.advance(walk, own)
    now = clock.now()
    walk.seconds += now - began
    if status == REACHED:
        if stage.decisive(walk):
            return StopReason.TARGET
        return _move_on(stages, walk, lambda later: later.decisive(walk) or later.repairs(walk))
    if now >= leg.deadline:
        return StopReason.TIME_LIMIT
    if status == RUNNING and walk.iterations - done >= leg.iterations:
        return StopReason.ITERATIONS
    if status == RUNNING and now < own.deadline:
        return None
    return _move_on(stages, walk, lambda later: later.wanted(walk))


def _stage_deadline(walk: Walk, stages: int, now: float, deadline: float) -> float:
    """Return when the stage must end: no early one may use up the time of those that follow."""
    if walk.stage_deadline is None:
        left = stages - walk.stage
        share = 1.0 if left == 1 else 0.9 * min(1.0, 3 / left)
        walk.stage_began, walk.stage_deadline = now, now + share * (deadline - now)
    return min(walk.stage_deadline or deadline, deadline)


def _move_on(stages: list[Stage], walk: Walk, suits: Callable[[Stage], bool]) -> StopReason | None:
    """Enter the next stage that suits the walk. With none left, it has stalled."""
    for index in range(walk.stage + 1, len(stages)):
        if suits(stages[index]):
            walk.enter(index)
            return None
    return StopReason.STALL
