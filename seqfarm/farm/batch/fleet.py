"""The worker jobs of one run. Two rules always hold.

While work remains, a job of ours is queued or running, or the run ends with an error. However the
run ends, none of our jobs is left, and no other is touched.

Dask's cluster objects cannot keep them: they never replace a job that dies before it joins, and
after losing a worker they close the job of its name, which may be its queued replacement.
"""

import logging
import math
import secrets
import shlex
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqfarm.errors import ClusterError
from seqfarm.farm.batch.commands import Queue
from seqfarm.farm.batch.profile import Profile
from seqfarm.farm.batch.warden import Commands

log = logging.getLogger("seqfarm")

ENDED = "seqfarm-job-ended"
IDLE_SECONDS = 10.0

# A nanny restarts a dead worker well within this time.
_LOST_SECONDS = 20.0
_POLL_SECONDS = 15.0
# A job that has just ended may still count against a limit, so a refusal is not final at once.
_REFUSED_SECONDS, _RETRY_SECONDS = 30.0, 5.0
# With other jobs at work, a refusal is taken for a limit on queued jobs.
_FULL_SECONDS = 60.0
_MOST_FALSE_STARTS = 3
_MOST_AT_ONCE = 8
_CANCEL_TRIES = 5


@dataclass(eq=False)
class _Job:
    """No name is used twice. A job has no `id` if its submission seemed to fail."""

    name: str
    log: Path
    needed: float
    id: str | None = None
    started: float | None = None
    seen: float | None = None
    why: str = ""
    over: bool = False

    def tail(self) -> str:
        try:
            with self.log.open("rb") as file:
                file.seek(max(0, self.log.stat().st_size - 2000))
                return file.read().decode(errors="replace")
        except OSError:
            return ""


class Fleet:
    """Keeps as many jobs as the work can use: replaces ended ones, and gives idle ones back.

    Args:
        script: Returns the script of a job, given its name and its log.
        joining: The seconds that a job which has started may take to join.
        on_change: Is told the commands that would cancel every job.
    """

    def __init__(
        self,
        queue: Queue,
        profile: Profile,
        script: Callable[[str, Path], str],
        joining: float,
        on_change: Callable[[Commands], None],
        clock: Any = time,
    ) -> None:
        self._queue, self._profile, self._script = queue, profile, script
        self._joining, self._on_change, self._clock = joining, on_change, clock
        self._jobs: list[_Job] = []
        self._leaving: list[_Job] = []
        self._false_starts, self._accepted, self._listed = 0, False, False
        self._poll_at = self._submit_at = -math.inf
        self._refused_at: float | None = None

    def tend(self, workers: Mapping[str, bool], demand: int) -> str:
        """Adjust the jobs to `demand` slots, given whether each worker, by name, is busy.

        Returns what they are waiting for.
        """
        profile, now = self._profile, self._clock.monotonic()
        wanted = min(max(math.ceil(demand / profile.cores), profile.min_jobs, 1), profile.max_jobs)
        busy: dict[str, bool] = {}
        for worker, working in workers.items():
            name = "-".join(worker.split("-")[:3])  # several in one job are numbered
            busy[name] = working or busy.get(name, False)
        if now >= self._poll_at:
            self._poll([job for job in self._jobs if job.name not in busy], now)
        for job in list(self._jobs):
            if job.name in busy:
                job.seen, self._false_starts = now, 0
            elif self._has_ended(job, now):
                self._dismiss(job)
                self._count_false_start(job)
            if busy.get(job.name) or len(self._jobs) <= wanted:
                job.needed = now
        idle = [job for job in self._jobs if now - job.needed > IDLE_SECONDS]
        idle.sort(key=lambda job: job.name in busy)  # queued jobs go first
        for job in idle[: max(0, len(self._jobs) - wanted)]:
            self._dismiss(job)
        for _ in range(min(wanted - len(self._jobs), _MOST_AT_ONCE)):
            if now >= self._submit_at:
                self._submit(now)
        return self._waiting()

    def close(self) -> None:
        """Cancel every job."""
        self._jobs, self._leaving = [], self._leaving + self._jobs
        for attempt in range(_CANCEL_TRIES):
            if self._leaving:
                self._clock.sleep(attempt)
                self._cancel(self._leaving)
        for command in self._cancelling():
            log.warning("Warning: jobs may be left. Cancel them with: %s", shlex.join(command))
        self._on_change([])

    def _waiting(self) -> str:
        if not self._jobs:
            return f"{self._profile.system} refused a job; trying again"
        if any(job.started is not None and job.seen is None for job in self._jobs):
            return "workers are starting"
        why = ", ".join(sorted({job.why for job in self._jobs} - {""}))
        return f"waiting in the {self._profile.system} queue" + f" ({why})" * bool(why)

    def _submit(self, now: float) -> None:
        name = f"seqfarm-worker-{secrets.token_hex(6)}"
        job = _Job(name, self._profile.log_directory.absolute() / f"{name[8:]}.log", now)
        script = self._script(name, job.log)
        self._leaving.append(job)  # a submission that fails may have queued it all the same
        self._on_change(self._cancelling())
        try:
            job.id = self._queue.submit(script)
        except ClusterError:
            if self._jobs or self._refused_at is None:
                self._refused_at = now
            patient = self._accepted and now - self._refused_at < _REFUSED_SECONDS
            if not (self._jobs or patient):
                raise
            self._submit_at = now + (_FULL_SECONDS if self._jobs else _RETRY_SECONDS)
            return
        self._jobs.append(self._leaving.pop())
        self._on_change(self._cancelling())
        self._accepted, self._refused_at = True, None
        if not self._listed:
            self._poll([job], now)

    def _poll(self, jobs: list[_Job], now: float) -> None:
        """A listing that has never shown a job of ours may be blind to them, and proves nothing."""
        self._poll_at = now + _POLL_SECONDS
        self._cancel(self._leaving)
        listing = self._queue.listing([job.id for job in jobs if job.id]) if jobs else None
        self._listed |= bool(listing)
        for job in jobs if listing is not None and self._listed else ():
            why = (listing or {}).get(job.id or "")
            job.over, job.why = why is None, why or ""

    def _has_ended(self, job: _Job, now: float) -> bool:
        """Judge a job that has no worker at present."""
        if job.over or ENDED in job.tail():
            return True
        if job.seen is not None:
            return now - job.seen > _LOST_SECONDS
        if job.started is None and job.log.exists():
            job.started = now
        return job.started is not None and now - job.started > self._joining

    def _count_false_start(self, job: _Job) -> None:
        """Raise if more jobs would only fail in the same way."""
        self._false_starts += job.seen is None
        if self._false_starts >= _MOST_FALSE_STARTS:
            lines = job.tail().replace(ENDED, "").strip().splitlines()[-6:]
            told = "\n  ".join(["ends:", *lines]) if lines else "is empty or missing."
            raise ClusterError(
                f"{self._false_starts} jobs in a row ended, or took over {self._joining:g} s "
                f"(--worker-timeout), before their workers joined. {job.log} {told}"
            )

    def _dismiss(self, job: _Job) -> None:
        self._jobs.remove(job)
        self._leaving.append(job)
        self._cancel([job])
        if not self._jobs:
            self._submit_at, self._refused_at = -math.inf, None

    def _cancel(self, jobs: list[_Job]) -> None:
        """Cancel jobs that are leaving, and forget those that are sure to be gone."""
        ids = [job.id for job in jobs if job.id]
        all_gone = bool(ids) and self._queue.cancel(ids)
        gone = [job for job in jobs if (all_gone if job.id else self._queue.cancel(name=job.name))]
        if gone:
            self._leaving = [job for job in self._leaving if job not in gone]
            self._on_change(self._cancelling())

    def _cancelling(self) -> Commands:
        jobs, command = self._jobs + self._leaving, self._queue.cancel_command
        ids = [job.id for job in jobs if job.id]
        return [command(ids)] * bool(ids) + [command(name=job.name) for job in jobs if not job.id]
