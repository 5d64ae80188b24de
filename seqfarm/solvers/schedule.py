"""Which walk a search takes next, and when it has taken enough.

A search answers for a `span` of its effort's units: start numbers, or under a time limit
milliseconds. Every seed follows from the span, so no two spans repeat each other's draws.
"""

import math
from dataclasses import dataclass, field, replace

from seqfarm.model.effort import TICK, Effort
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result
from seqfarm.solvers.starts import perturbed_walk, random_walk, start_seed, walk_from
from seqfarm.solvers.walk import Origin, Stage, Walk
from seqfarm.solvers.workload import relaxes
from seqfarm.values.alphabet import project
from seqfarm.values.checks import ComplexArray

# With a time limit, fresh starts get this share of it, and improving the best gets the rest.
_FRESH_SHARE = 0.3
_STARTS = (Origin.RANDOM, Origin.INITIAL, Origin.REFINED)


@dataclass
class Tally:
    """How far a search has come. Of its `walks`, the `fresh` ones were numbered starts."""

    first: int
    walks: int = 0
    fresh: int = 0
    annealed: bool = False
    from_textbook: bool = False
    fresh_seconds: float = 0.0
    seconds: float = 0.0


@dataclass
class Schedule:
    """With no time limit: a walk from the best construction, and then each start once.

    Attributes:
        parent: The set to refine.
        textbook: The best construction, if a walk from it could gain anything.
        relative: The best set made from a related entry, until a timed walk has begun at it.
    """

    problem: Problem
    effort: Effort
    span: range
    stages: list[Stage]
    tally: Tally
    parent: ComplexArray | None = None
    textbook: Result | None = None
    relative: Result | None = None
    limit: float = field(default=math.inf, init=False)

    @property
    def finished(self) -> bool:
        return self.tally.fresh >= len(self.span)

    @property
    def done(self) -> range:
        """The part of the span that need not be run again."""
        return self.span[: self.tally.fresh]

    def under_way(self, walking: bool) -> tuple[range, Tally] | None:
        """Return the part of the span that has begun, and the tally to resume it with."""
        extra = self.tally.walks - self.tally.fresh
        # Start 0 is under way from the end of the walk from a construction, too.
        if not (walking or (extra and not self.tally.fresh)):
            return None
        begun = self.span[self.tally.fresh :][:1]
        return begun, Tally(begun.start, walks=extra)

    def next_walk(self, leader: Result | None) -> Walk:
        """Return the next walk, given the best set known."""
        if self.textbook and not self.tally.from_textbook:
            return self._from_textbook(self.textbook)
        return self._start(self.tally.first + self.tally.fresh)

    def deadline(self, walk: Walk) -> float:
        """Walks from a construction or a related entry must leave time for the starts."""
        if walk.origin == Origin.RELATED:
            return self.limit / 10
        return self.limit / 2 if walk.origin == Origin.CONSTRUCTION else self.limit

    def record(self, walk: Walk) -> bool:
        """Count a walk that has ended, and return whether it was a numbered start."""
        self.tally.walks += 1
        self.tally.from_textbook |= walk.origin == Origin.CONSTRUCTION
        if walk.origin in _STARTS:
            self.tally.fresh += 1
            self.tally.fresh_seconds += walk.seconds
        return walk.origin in _STARTS

    def _seed(self, start: int, again: int = 0) -> int:
        return start_seed(self.problem, self.effort.seed, start, again)

    def _from_textbook(self, textbook: Result) -> Walk:
        walk = walk_from(self.problem, textbook.sequences, 0, self._seed(0, -1), self.stages)
        return replace(walk, origin=Origin.CONSTRUCTION, construction=textbook.construction)

    def _start(self, start: int) -> Walk:
        problem, seed, stages = self.problem, self._seed(start), self.stages
        if start == 0 and self.effort.initial is not None:
            return walk_from(problem, self.effort.initial, start, seed, stages)
        if self.parent is None:
            return random_walk(problem, start, seed)
        begin = perturbed_walk if start % self.effort.units else walk_from
        return replace(begin(problem, self.parent, start, seed, stages), origin=Origin.REFINED)


@dataclass
class TimedSchedule(Schedule):
    """Fresh starts for a share of the time, one annealed walk, and perturbations of the best."""

    def __post_init__(self) -> None:
        self.limit = (self.span.stop - self.tally.first) * TICK

    @property
    def finished(self) -> bool:
        return self.tally.walks > 0 and self.tally.seconds >= self.limit

    @property
    def done(self) -> range:
        spent = self.tally.first + int(self.tally.seconds / TICK)
        return range(self.span.start, max(self.span.start, min(spent, self.span.stop - 1)))

    def under_way(self, walking: bool) -> tuple[range, Tally] | None:
        return self.span[len(self.done) :], self.tally

    def next_walk(self, leader: Result | None) -> Walk:
        tally = self.tally
        # A relaxation makes better use of the time than a walk from a relative would.
        if (relative := self.relative) and not relaxes(self.problem):
            self.relative, seed = None, self._seed(tally.first, -1)
            walk = walk_from(self.problem, relative.sequences, 0, seed, self.stages)
            return replace(
                walk, origin=Origin.RELATED, parent=relative.parent, filters=relative.filters
            )
        if leader is None or self._wants_a_start():
            return super().next_walk(leader)
        seed = self._seed(tally.first, -1 - tally.walks)
        if tally.fresh and not tally.annealed and any(stage.anneals for stage in self.stages):
            tally.annealed = True
            return replace(random_walk(self.problem, leader.start, seed), origin=Origin.ANNEALED)
        walk = perturbed_walk(self.problem, self._base(leader), leader.start, seed, self.stages)
        return replace(
            walk, construction=leader.construction, parent=leader.parent, filters=leader.filters
        )

    def _wants_a_start(self) -> bool:
        """Later time goes first to the best set, and to a start only if one would fit."""
        tally = self.tally
        if not tally.fresh and (relaxes(self.problem) or not tally.first % self.effort.units):
            return True
        typical = tally.fresh_seconds / tally.fresh if tally.fresh else tally.seconds
        room = _FRESH_SHARE * (self.limit if tally.fresh < self.effort.starts else tally.seconds)
        return tally.walks > 0 and tally.fresh_seconds + typical <= room

    def _base(self, leader: Result) -> ComplexArray:
        """Descents from a structured set scatter widely at the least nudge, so retry that too."""
        anchor = self.effort.initial
        if leader.construction and self.textbook:
            anchor = self.textbook.sequences
        return project(anchor if anchor is not None and self.tally.walks % 2 else leader.sequences)
