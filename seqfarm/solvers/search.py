"""A span of one problem's effort, reduced to its best sets as it goes."""

import bisect
import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from copy import copy
from dataclasses import asdict
from functools import lru_cache
from typing import Any, cast

import numpy as np

from seqfarm.model.bounds import lower_bound
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.model.effort import Effort
from seqfarm.model.filters import within_loss
from seqfarm.model.inspection import nearly_equal
from seqfarm.model.metrics import TIE
from seqfarm.model.problem import Problem
from seqfarm.model.result import Result, StopReason
from seqfarm.solvers.constructions.candidates import candidates
from seqfarm.solvers.cores import using_cores
from seqfarm.solvers.pipeline import pipeline_for
from seqfarm.solvers.schedule import Schedule, Tally, TimedSchedule
from seqfarm.solvers.subset import Subset
from seqfarm.solvers.walk import Clock, Halted, Leg, Origin, Stage, Walk, advance
from seqfarm.solvers.workload import polish_share, relaxes, scoring_seconds
from seqfarm.values.alphabet import project
from seqfarm.values.balance import balanced
from seqfarm.values.checks import ComplexArray, FloatArray

_LOWEST_AIM = 0.5
# A set that takes longer than this to score is scored in a slice of its own, so that saving the
# work never waits for it. A walk under way is then scored once in so many times that long.
_SLOW_SCORING_SECONDS, _SCORINGS_APART = 0.1, 30
# The shares of a time limit that scoring the constructions, and related entries' sets, may take.
_CONSTRUCTIONS_SHARE, _RELATIVES_SHARE = 0.25, 0.05


@lru_cache(maxsize=256)
def goal_for(problem: Problem, target: float | None) -> float:
    """Return the excess to stop at: just under the target, unless that is under the bound."""
    bound = max(lower_bound(problem).value - problem.offset, 0.0)
    if target is None:
        target = TIE / 2
    return max(target * (1 - 1e-6), bound * (1 + 1e-12))


class Search:
    """Takes the walks that its schedule chooses, and keeps the best of what they find.

    Args:
        span: The start numbers to run, or under a time limit the milliseconds to spend.
        stored: The best set known elsewhere: to refine, or for a timed search to improve on.
        checkpoint: Where an earlier search of this span stopped.
        cores: The threads that share each step. A time limit counts all of them.
        related: Sets made from related entries. They compete, and a timed walk begins at the best.

    Attributes:
        best: The `effort.keep` best distinct results so far, of the sequences that it varies.
        excesses: What each finished start reached, by start number.
    """

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        span: range,
        stored: Result | None = None,
        checkpoint: Checkpoint | None = None,
        history: bool = False,
        halted: Callable[[], bool] = lambda: False,
        cores: int = 1,
        related: Iterable[Result] = (),
    ) -> None:
        self._subset = Subset(problem, effort) if effort.vary else None
        if self._subset:
            problem, effort, stored, related = self._subset.problem, self._subset.effort, None, ()
        self.problem, self.effort, self._related = problem, effort, related
        self.best: list[Result] = []
        self.excesses: dict[int, float] = {}
        self._pipeline = pipeline_for(problem, effort.solver)
        self._goal = goal_for(problem, effort.target)
        self._polishes = polish_share(problem, effort) > 0
        self._heard = self._own = stored if effort.timed else None
        self._trace: list[FloatArray] | None = [] if history else None
        self._clock, self._walk = Clock(halted, cores), cast(Walk | None, None)
        tally = self._resumed(checkpoint) if checkpoint else Tally(span.start)
        parent = stored.sequences if stored and effort.refine else None
        kind = TimedSchedule if effort.timed else Schedule
        self._schedule = kind(problem, effort, span, self._pipeline.descent, tally, parent)
        self._opens = (
            span.start == 0 and effort.constructions and not (parent is not None or checkpoint)
        )

    def _resumed(self, checkpoint: Checkpoint) -> Tally:
        state, arrays = checkpoint.state, dict(checkpoint.arrays)
        for name, sequences in arrays.items():
            if "filters" not in name:
                self.problem.check_shape(sequences, name)
        if "leader" in arrays:
            self._own = Result(
                self.problem,
                arrays.pop("leader"),
                StopReason.GIVEN,
                construction=state["construction"],
                parent=state["lineage"],
                filters=arrays.pop("leader_filters", None),
            )
            self._own.knowing(state["leader_excess"])
        if "walk" in state:
            self._walk = Walk(**state["walk"], **arrays)  # type: ignore[arg-type]
        return Tally(**state["tally"])

    @property
    def results(self) -> list[Result]:
        """The best results as whole sets, best first."""
        return sorted(map(self._subset.whole_set, self.best)) if self._subset else self.best

    @property
    def seconds(self) -> float:
        return self._schedule.tally.seconds

    @property
    def finished(self) -> bool:
        if self._walk is None and self._schedule.finished:
            return True
        if not self.effort.timed or self._polishes:
            return False
        return any(map(self._reaches, filter(None, (self._leader(), self._heard))))

    @property
    def done(self) -> range:
        """The part of the span that need not be run again."""
        return self._schedule.span if self.finished else self._schedule.done

    @property
    def fraction(self) -> float:
        """The share of the span that is done, counting the time of a walk under way."""
        schedule = self._schedule
        spent = max(
            len(schedule.done) / len(schedule.span), min(self._clock.now() / schedule.limit, 1)
        )
        return 1.0 if self.finished else spent

    def run(self, seconds: float = math.inf) -> None:
        """Go on until finished, halted, or past the first leg that ends after `seconds`."""
        clock = self._clock
        clock.set_to(self.seconds)
        apart = seconds < math.inf and scoring_seconds(self.problem) > _SLOW_SCORING_SECONDS
        if apart and self._score_if_due():
            return
        self._open()
        with using_cores(clock.cores) if clock.cores > 1 else nullcontext():
            self._take_walks(self.seconds + seconds * clock.cores, apart)
        if self._walk and self.effort.timed and not apart:
            self.offer(self._result(self._walk, StopReason.TIME_LIMIT))  # its time counts as spent

    def _score_if_due(self) -> bool:
        """Score a walk that has ended, or a timed one that has gone on for long enough."""
        walk, wait = self._walk, _SCORINGS_APART * scoring_seconds(self.problem)
        if walk is None or self._clock.halted():
            return walk is not None
        if walk.ended:
            self._close(walk, StopReason(walk.ended))
        elif self.effort.timed and walk.seconds >= walk.scored_at + wait:
            walk.scored_at = walk.seconds
            self.offer(self._result(walk, StopReason.TIME_LIMIT))
        else:
            return False
        _ = [result.metrics for result in self.best]
        self._schedule.tally.seconds += (self._clock.now() - self.seconds) / self._clock.cores
        return True

    def _open(self) -> None:
        """Let the constructions and the related entries' sets compete."""
        if self._opens:
            self._opens, self._schedule.textbook = False, self._enter_constructions()
        related, self._related, schedule = self._related, (), self._schedule
        each = scoring_seconds(self.problem)
        ends = self._clock.now() + _RELATIVES_SHARE * schedule.limit
        for result in related:
            if each > _SLOW_SCORING_SECONDS / 10 and self._clock.now() + each > ends:
                break
            if result.feasible:
                self.offer(result)
            schedule.relative = min(schedule.relative or result, result)

    def _all_stages(self) -> list[Stage]:
        return [*self._pipeline.descent, *(self._pipeline.polish if self._polishes else [])]

    def _take_walks(self, pause: float, scores_apart: bool) -> None:
        schedule, clock = self._schedule, self._clock
        while not self.finished:
            walk = copy(self._walk) if self._walk else schedule.next_walk(self._leader())
            stages = self._pipeline.polish if walk.polish else self._pipeline.descent
            try:
                reason = (
                    StopReason(walk.ended)
                    if walk.ended
                    else advance(stages, walk, self._leg(walk, pause), self._all_stages)
                )
            except Halted:
                break
            self._walk = walk
            if reason is StopReason.TARGET:
                reason = None if self._begin_polish(walk) else self._confirm_target(walk)
            if reason and scores_apart:
                walk.ended = reason.value
            elif reason:
                self._close(walk, reason)
            schedule.tally.seconds = clock.now()
            if self.seconds >= pause or clock.halted() or (reason and scores_apart):
                break

    def checkpoint(self) -> Checkpoint | None:
        """Return what a later search needs to go on with the walks that are under way."""
        begun = None if self.finished else self._schedule.under_way(self._walk is not None)
        if begun is None:
            return None
        state: dict[str, Any] = {"tally": asdict(begun[1])}
        arrays = {}
        if self._walk:
            values = vars(self._walk)
            arrays = {key: v for key, v in values.items() if isinstance(v, np.ndarray)}
            state["walk"] = {key: v for key, v in values.items() if key not in arrays}
        # On an alphabet sharing gains nothing, so each search keeps to its own best.
        if self.effort.timed and self.problem.levels and (leader := self._leader()):
            arrays["leader"] = leader.sequences
            arrays |= {} if leader.filters is None else {"leader_filters": leader.filters}
            state["leader_excess"] = leader.excess
            state |= {"construction": leader.construction, "lineage": leader.parent}
        return Checkpoint(begun[0], state, arrays)

    def offer(self, result: Result) -> None:
        """Keep `result` if it is among the best. A timed search keeps no near copies."""
        if self.effort.timed:
            _ = result.excess  # scoring counts against the limit
        place = bisect.bisect_left(self.best, result)
        if place == self.effort.keep or (place < len(self.best) and not result < self.best[place]):
            return
        better, worse = self.best[:place], self.best[place:]
        if self.effort.timed:
            if any(nearly_equal(result.sequences, other.sequences) for other in better):
                return
            worse = [each for each in worse if not nearly_equal(result.sequences, each.sequences)]
        self.best = [*better, result, *worse][: self.effort.keep]

    def _leader(self) -> Result | None:
        return min(filter(None, [*self.best[:1], self._own]), default=None)

    def _reaches(self, result: Result) -> bool:
        return result.excess <= self._goal * (1 + 2e-6) and result.feasible

    def _enter_constructions(self) -> Result | None:
        """Let the constructions compete, and return the best if it could still be improved.

        Only sets that meet the constraints count: one that ignores them would outrank a set that
        narrowly misses.
        """
        problem, textbook = self.problem, None
        budget, each = (
            _CONSTRUCTIONS_SHARE * self._schedule.limit,
            scoring_seconds(problem) if self.effort.timed else 0,
        )
        if each > max(budget, _SLOW_SCORING_SECONDS):
            return None
        for result in candidates(problem, only_best=10 * each > max(budget, _SLOW_SCORING_SECONDS)):
            if result.feasible:
                self.offer(result)
            textbook = min(textbook or result, result)
            if self._clock.now() >= self._schedule.limit:
                break
        # A relaxation makes better use of the time than a walk from a construction would.
        gains = (
            textbook
            and not self._reaches(textbook)
            and not (self.effort.timed and relaxes(problem))
        )
        return textbook if gains else None

    def _iterations_left(self, walk: Walk) -> float:
        most = self.effort.max_iterations
        return math.inf if most is None else most - walk.iterations

    def _leg(self, walk: Walk, pause: float) -> Leg:
        deadline, left = self._schedule.deadline(walk), self._iterations_left(walk)
        goal = self._goal * walk.aim
        return Leg(self._clock, deadline, pause, left, goal, self.effort.tolerance, self._trace)

    def _confirm_target(self, walk: Walk) -> StopReason | None:
        """Balancing a set, or measuring it finely, can leave it above the solver's own figure.

        The walk then goes on, to a lower goal.
        """
        if self.effort.target is None or (
            self.problem.exactly_measured and self.problem.max_imbalance is None
        ):
            return StopReason.TARGET
        result = self._result(walk, StopReason.TARGET)
        if self._reaches(result):
            return StopReason.TARGET
        if walk.aim < _LOWEST_AIM or self.problem.levels:
            return StopReason.STALL
        walk.aim *= 0.995 * min(self._goal / max(result.excess, self._goal), 1.0)
        return None

    def _begin_polish(self, walk: Walk) -> bool:
        """Send a walk that has reached zero excess on to a lower peak, keeping what it has."""
        if walk.polish or not self._polishes:
            return False
        walk.polish = polish_share(self.problem, self.effort, self._iterations_left(walk))
        if walk.polish:
            walk.kept = walk.sequences
            walk.enter(0)
        return walk.polish > 0

    def _result(self, walk: Walk, reason: StopReason) -> Result:
        history = np.minimum.accumulate(np.concatenate(self._trace)) if self._trace else None
        told = (walk.start, str(walk.origin), walk.construction, walk.iterations, walk.seconds)

        def of(sequences: ComplexArray) -> Result:
            exact = project(sequences, self.problem.levels) if self.problem.levels else sequences
            exact = balanced(exact, self.problem.max_imbalance, self.problem.levels)
            filters = within_loss(self.problem, exact, walk.filters)
            return Result(self.problem, exact, reason, *told, history, walk.parent, filters)

        reason = StopReason.TARGET if walk.polish else reason
        return of(walk.sequences) if walk.kept is None else min(of(walk.sequences), of(walk.kept))

    def _close(self, walk: Walk, reason: StopReason) -> None:
        if self.effort.timed and reason is StopReason.STALL:
            reason = StopReason.TIME_LIMIT  # a stall ends only this walk, not the search
        result = self._result(walk, reason)
        self.offer(result)
        if walk.origin == Origin.INITIAL:
            self._offer_initial(walk)
        if self._schedule.record(walk) and not self._subset:
            # The solver's own figure spares a small design its scoring, where it is the true one.
            true = self.problem.exactly_measured and not (walk.polish or self.problem.constrained)
            self.excesses[walk.start] = (
                walk.excess if true and walk.excess is not None else result.excess
            )
        self._walk, self._trace = None, None if self._trace is None else []

    def _offer_initial(self, walk: Walk) -> None:
        """A smooth stand-in for the cost can lead away from a good set, so it competes too."""
        problem, initial = self.problem, self.effort.initial
        gained = (walk.excess or 0) < (walk.first_excess or math.inf) * 0.999
        if initial is not None and (problem.levels or problem.constrained or not gained):
            given = project(initial, problem.levels)
            result = Result(problem, given, StopReason.GIVEN, origin=str(Origin.INITIAL))
            result.filters = within_loss(problem, given, None)
            if result.feasible:
                self.offer(result)
