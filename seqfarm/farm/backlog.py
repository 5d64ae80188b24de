"""The starts that are still to be handed out, and how they are cut into tasks."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from seqfarm.catalog.ledger import without
from seqfarm.farm.plan import Item
from seqfarm.farm.sweep import Job
from seqfarm.farm.task import Batch, Outcome
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.solvers.workload import start_seconds

_MOST_BATCHES = 32
_MOST_ELEMENTS = 2**21


@dataclass(slots=True, eq=False)
class Work:
    """One job's starts that no task holds. `estimate` and `measured` are seconds a start."""

    job: Job
    fresh: list[range]
    estimate: float
    resumable: list[Checkpoint] = field(default_factory=list)
    measured: float | None = None
    opened: bool = False
    queued: bool = True
    error: str | None = None
    deaths: int = 0

    @property
    def count(self) -> int:
        return sum(map(len, self.fresh)) + sum(len(saved.starts) for saved in self.resumable)

    def resume_from(self, saved: Checkpoint) -> None:
        """Let a checkpoint stand in for fresh starts, if all of its starts are fresh."""
        if not without(saved.starts, self.fresh):
            self.fresh = [part for span in self.fresh for part in without(span, [saved.starts])]
            self.resumable.append(saved)


Piece = tuple[Work, Batch]


class Backlog:
    """`on_open` is called for a job just before its first batch is cut."""

    def __init__(self, items: Iterable[Item], on_open: Callable[[Work], None]) -> None:
        self._queue = deque(Work(i.job, list(i.missing), start_seconds(*i.job)) for i in items)
        self._on_open = on_open
        self.starts = sum(work.count for work in self._queue)
        self.estimated = sum(work.count * work.estimate for work in self._queue)
        # Measured over estimated seconds, for jobs that have no measurement of their own yet.
        self._pace = 1.0

    def __bool__(self) -> bool:
        return bool(self._queue)

    def cut(self, seconds: float, shortest: float, slots: int) -> list[Piece]:
        """Take about `seconds` of work, falling to `shortest` so that all slots end together."""
        pieces: list[Piece] = []
        share = self.estimated * self._pace / (2 * slots)
        room, elements = min(seconds, max(share, shortest)), 0
        while self._queue and len(pieces) < _MOST_BATCHES and elements < _MOST_ELEMENTS:
            work = self._queue[0]
            if not work.opened:
                work.opened = True
                self._on_open(work)
            each = work.measured or work.estimate * self._pace
            if pieces and each > room:
                break
            if work.error is None and work.count:
                batch = self._take(work, max(1, int(room / each)), slots)
                pieces.append((work, batch))
                room -= each * len(batch.starts)
                elements += batch.job.problem.M * batch.job.problem.N * batch.job.effort.keep
            if work.error is not None or not work.count:
                self._count(work, -work.count)
                work.fresh, work.resumable, work.queued = [], [], False
                self._queue.popleft()
        return pieces

    def _take(self, work: Work, count: int, slots: int) -> Batch:
        if work.resumable:
            saved = work.resumable.pop()
            batch = Batch(work.job, saved.starts, saved)
        else:
            span = work.fresh[0]
            if work.job.effort.time_limit is not None:
                # Timed starts do best pooled, so split them only to keep slots busy.
                count = math.ceil(work.job.effort.starts / max(1, slots // len(self._queue)))
            work.fresh[:1] = filter(None, [span[count:]])
            batch = Batch(work.job, span[:count])
        self._count(work, -len(batch.starts))
        return batch

    def _count(self, work: Work, starts: int) -> None:
        self.starts += starts
        self.estimated += starts * work.estimate

    def put_back(self, work: Work, starts: range, saved: Checkpoint | None) -> None:
        """Return starts that a task did not finish. They go first."""
        if not starts or work.error is not None:
            return
        work.fresh = sorted([*work.fresh, starts], key=lambda span: span.start)
        if saved:
            work.resume_from(saved)
        self._count(work, len(starts))
        if not work.queued:
            work.queued = True
            self._queue.appendleft(work)

    def learn(self, work: Work, outcome: Outcome) -> None:
        """Correct the estimates by what a batch took."""
        if work.job.effort.time_limit is None and outcome.seconds > 0:
            work.measured = outcome.seconds / max(len(outcome.done), 1)
            self._pace *= (work.measured / work.estimate / self._pace) ** 0.2
