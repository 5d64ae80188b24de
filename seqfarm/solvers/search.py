"""A range of starts of one problem, reduced to its best sets as it goes."""

import bisect
import math
from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache

import numpy as np

from seqfarm.model.alphabet import project
from seqfarm.model.bounds import lower_bound
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.model.checks import ComplexArray, FloatArray
from seqfarm.model.effort import Effort
from seqfarm.model.metrics import TIE
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result, StopReason
from seqfarm.solvers.constructions.candidates import candidates
from seqfarm.solvers.pipeline import stages_for
from seqfarm.solvers.starts import perturbed_walk, random_walk, start_seed, walk_from
from seqfarm.solvers.walk import ANNEALED, Clock, Halted, Leg, Walk, advance

# With a time limit, fresh starts get this share of it, and perturbing the best gets the rest.
_FRESH_SHARE = 0.3


@lru_cache(maxsize=256)
def goal_for(problem: Problem, target: float | None) -> float:
    """Return the excess to stop at: just under the target, unless that is under the bound."""
    bound = max(lower_bound(problem).value - problem.offset, 0.0)
    if target is None:
        target = TIE / 2
    return max(target * (1 - 1e-6), bound * (1 + 1e-12))


@dataclass
class Tally:
    """How far a search has come. `fresh` counts its walks that were not perturbations."""

    walks: int = 0
    fresh: int = 0
    annealed: bool = False
    fresh_seconds: float = 0.0
    seconds: float = 0.0


@dataclass
class Search:
    """Runs the starts numbered `starts`.

    Without a time limit each is one independent walk. With one, they pool their shares of it,
    and time left over goes to more starts, to annealing, and to perturbing the best set so far.

    Attributes:
        parent: For `refine`, the set to improve.
        best: The `effort.keep` best distinct results so far.
        excesses: What each finished start reached, by start number.
    """

    problem: Problem
    effort: Effort
    starts: range
    parent: ComplexArray | None = None
    history: bool = False
    halted: Callable[[], bool] = lambda: False
    best: list[Result] = field(default_factory=list)
    excesses: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        effort = self.effort
        self._stages = stages_for(self.problem, effort.solver)
        self._goal = goal_for(self.problem, effort.target)
        self._timed = effort.time_limit is not None
        self._limit = (effort.time_limit or math.inf) * len(self.starts) / effort.starts
        self._tally = Tally()
        self._walk: Walk | None = None
        self._textbook: ComplexArray | None = None
        self._trace: list[FloatArray] = []
        self._clock = Clock(self.halted)
        self.finished = False

    def run(self, seconds: float = math.inf) -> None:
        """Go on until finished, halted, or past the first leg that ends after `seconds`."""
        self._clock.zero += self._clock.now() - self._tally.seconds
        pause = self._tally.seconds + seconds
        if self._walk is None and self._tally.walks == 0:
            self._walk = self._open()
        while not self.finished:
            walk = copy(self._walk) if self._walk else self._next_walk()
            try:
                reason = advance(self._stages, walk, self._leg(walk))
            except Halted:
                break
            self._walk = walk
            if reason:
                self._close(walk, reason)
            self._tally.seconds = self._clock.now()
            if self._tally.seconds >= pause or self.halted():
                break

    @property
    def seconds(self) -> float:
        return self._tally.seconds

    @property
    def done(self) -> range:
        """The starts that need not be run again."""
        if self.finished:
            return self.starts
        return self.starts[: 0 if self._timed else self._tally.fresh]

    def checkpoint(self) -> Checkpoint | None:
        """Return what `resume` needs to go on with the starts that are under way."""
        tally, starts = self._tally, self.starts
        # Start 0 is under way from the end of the walk from a construction, too.
        under_way = self._timed or self._walk or (tally.walks and not tally.fresh)
        if self.finished or not under_way:
            return None
        if not self._timed:
            starts = starts[tally.fresh : tally.fresh + 1]
            tally = Tally(walks=tally.walks - tally.fresh)
        state, arrays = {"tally": asdict(tally)}, {}
        if self._walk:
            state["walk"] = dict(vars(self._walk))
            arrays["walk"] = state["walk"].pop("sequences")
        if self._timed and self.best:
            best = self.best[0]
            told = ("stop_reason", "start", "origin", "construction", "iterations", "seconds")
            state["best"], arrays["best"] = {key: vars(best)[key] for key in told}, best.sequences
        return Checkpoint(starts, state, arrays)

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint of the same problem, effort and starts."""
        state, arrays = checkpoint.state, checkpoint.arrays
        self._tally = Tally(**state["tally"])
        if "walk" in state:
            self._walk = Walk(arrays["walk"], **state["walk"])
        if "best" in state:
            best = Result(self.problem, arrays["best"], **state["best"])
            self.offer(replace(best, stop_reason=StopReason(best.stop_reason)))

    def offer(self, result: Result) -> None:
        """Keep `result` if it is among the best."""
        place = bisect.bisect_left(self.best, result)
        if place == self.effort.keep:
            return
        if place == len(self.best) or result < self.best[place]:
            self.best.insert(place, result)
            del self.best[self.effort.keep :]

    def _open(self) -> Walk | None:
        """Enter the constructions, and return a walk from the best of them.

        Only start 0 does so, and only sets that meet the stopbands count: a set that ignores
        them would outrank one that narrowly misses.
        """
        problem, effort = self.problem, self.effort
        if self.starts[0] != 0 or not effort.constructions or self.parent is not None:
            return None
        textbook = None
        for result in candidates(problem):
            if result.meets_stopbands:
                self.offer(result)
            textbook = min(textbook or result, result)
            if self._clock.now() >= self._limit:
                break
        if textbook is None or (textbook.excess <= self._goal and textbook.meets_stopbands):
            return None
        seed, self._textbook = start_seed(problem, effort.seed, 0, again=-1), textbook.sequences
        walk = walk_from(problem, textbook.sequences, 0, seed, self._stages)
        return replace(walk, origin="construction", construction=textbook.construction)

    def _next_walk(self) -> Walk:
        problem, tally, stages = self.problem, self._tally, self._stages
        again, index = divmod(tally.fresh, len(self.starts))
        start = self.starts[index]
        typical = tally.fresh_seconds / max(tally.fresh, 1)
        room = _FRESH_SHARE * (self._limit if again == 0 else self._clock.now())
        if self._timed and tally.fresh and tally.fresh_seconds + typical > room:
            return self._further_walk()
        seed = start_seed(problem, self.effort.seed, start, again)
        given = self.effort.initial if start == again == 0 else None
        if self.parent is not None and given is None:
            if start % self.effort.starts or again:
                walk = perturbed_walk(problem, self.parent, start, seed, stages)
                return replace(walk, origin="refined")
            return replace(walk_from(problem, self.parent, start, seed, stages), origin="refined")
        if given is not None:
            return walk_from(problem, given, start, seed, stages)
        return random_walk(problem, start, seed)

    def _further_walk(self) -> Walk:
        """Return a walk for spare time: one annealed, and then perturbations."""
        problem, tally, best = self.problem, self._tally, self.best[0]
        seed = start_seed(problem, self.effort.seed, self.starts[0], -1 - tally.walks)
        if not tally.annealed and any(stage.anneals for stage in self._stages):
            tally.annealed = True
            return replace(random_walk(problem, best.start, seed), origin=ANNEALED)
        # Descents from a structured set scatter widely at the least nudge, so retry that too.
        anchor = self._textbook if best.construction else self.effort.initial
        base = anchor if anchor is not None and tally.walks % 2 else best.sequences
        walk = perturbed_walk(problem, project(base), best.start, seed, self._stages)
        return replace(walk, construction=best.construction)

    def _leg(self, walk: Walk) -> Leg:
        most = self.effort.max_iterations
        # The walk from a construction is a side bet, and must leave time for the starts.
        side_bet = walk.origin == "construction"
        return Leg(
            clock=self._clock,
            deadline=self._limit / 2 if side_bet else self._limit,
            iterations=math.inf if most is None else most - walk.iterations,
            goal=self._goal,
            tolerance=self.effort.tolerance,
            thorough=self._timed,
            history=self._trace if self.history else None,
        )

    def _offer_initial(self, walk: Walk) -> None:
        """A smooth stand-in for the cost can lead away from a good set, so it competes too."""
        problem, initial = self.problem, self.effort.initial
        gained = (walk.excess or 0) < (walk.first_excess or math.inf) * 0.999
        if initial is not None and (problem.levels or problem.stopbands or not gained):
            given = project(initial, problem.levels)
            result = Result(problem, given, StopReason.GIVEN, origin="initial")
            if result.meets_stopbands:
                self.offer(result)

    def _close(self, walk: Walk, reason: StopReason) -> None:
        problem, tally = self.problem, self._tally
        if self._timed and reason is StopReason.STALL:
            reason = StopReason.TIME_LIMIT  # a stall ends only this walk, not the search
        result = Result(
            problem,
            project(walk.sequences, problem.levels) if problem.levels else walk.sequences,
            reason,
            walk.start,
            walk.origin,
            walk.construction,
            walk.iterations,
            walk.seconds,
            np.minimum.accumulate(np.concatenate(self._trace)) if self._trace else None,
        )
        self.offer(result)
        if walk.origin == "initial":
            self._offer_initial(walk)
        self._walk, self._trace = None, []
        tally.walks += 1
        if walk.origin not in ("construction", "perturbed", ANNEALED):
            self.excesses.setdefault(walk.start, walk.excess or 0.0)
            tally.fresh += 1
            tally.fresh_seconds += walk.seconds
        started = tally.fresh >= len(self.starts)
        if self._timed:
            best = self.best[0]
            reached = started and best.excess <= self._goal * (1 + 2e-6) and best.meets_stopbands
            self.finished = reached or self._clock.now() >= self._limit
        else:
            self.finished = started
