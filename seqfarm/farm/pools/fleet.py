"""Keep as many batch jobs as the work can use: replace ended ones, and give idle ones back.

Dask's own `adapt` cannot do it: it never notices a job that dies before its worker connects,
nor the end of a job that holds several workers.
"""

import math
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from seqfarm.errors import ClusterError
from seqfarm.farm.pools.remote import WORKER_TIMEOUT, Workers
from seqfarm.farm.profile import Profile

ENDED = "seqfarm-job-ended"
IDLE_SECONDS = 10.0

# A nanny restarts a dead worker well within this time.
_LOST_SECONDS = 20.0
_QUEUE_POLL_SECONDS = 15.0
_RETRY_SECONDS = 60.0
_MOST_FALSE_STARTS = 3


def _tail(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 2000))
            return file.read().decode(errors="replace")
    except OSError:
        return ""


class Fleet:
    """The jobs of one dask-jobqueue cluster. A job is known by its log file."""

    def __init__(self, cluster: Any, profile: Profile) -> None:
        self._cluster, self._profile = cluster, profile
        self._started: dict[Path, float] = {}
        self._seen: dict[Path, float] = {}
        self._needed: dict[Path, float] = {}
        self._false_starts = 0
        self._polled, self._reason = time.monotonic() - _QUEUE_POLL_SECONDS + 2, ""
        self._no_more_until = 0.0

    def tend(self, workers: Workers, demand: int) -> str:
        """Adjust the jobs to `demand` worker slots, and return what they are waiting for."""
        cluster, profile, now = self._cluster, self._profile, time.monotonic()
        wanted = min(max(math.ceil(demand / profile.cores), profile.min_jobs, 1), profile.max_jobs)
        jobs = dict(cluster.workers)
        vanished = self._vanished(list(jobs.values()), now)
        busy: dict[str, bool] = {}
        for address, worker in workers.items():
            name = worker["name"] if profile.cores == 1 else worker["name"].rpartition("-")[0]
            state = cluster.scheduler.workers.get(address)
            busy[name] = busy.get(name, False) or bool(state and state.processing)
        gone = []
        for name, job in jobs.items():
            if name in busy:
                self._seen[job.log], self._false_starts = now, 0
            elif job.job_id in vanished or self._has_ended(job, now):
                gone.append(name)
                self._note_end(job, others=len(jobs) - len(gone))
            if busy.get(name) or len(jobs) <= wanted:
                self._needed[job.log] = now
        idle = [
            n
            for n, job in jobs.items()
            if now - self._needed.setdefault(job.log, now) > IDLE_SECONDS
        ]
        spare = sorted(set(idle) - set(gone), key=busy.__contains__)  # queued jobs go first
        gone += spare[: max(0, len(jobs) - len(gone) - wanted)]
        if gone:
            cluster.sync(cluster.scale_down, gone)
        if len(cluster.worker_spec) < wanted and now >= self._no_more_until:
            cluster.scale(jobs=wanted)
        if any(job.log in self._started for name, job in jobs.items() if name not in gone):
            return "workers are starting"
        return f"waiting in the {profile.system} queue{self._reason}"

    def _has_ended(self, job: Any, now: float) -> bool:
        """Judge a job that has no worker at present."""
        if job.rejection or ENDED in _tail(job.log):
            return True
        if job.log in self._seen:
            return now - self._seen[job.log] > _LOST_SECONDS
        return job.log.exists() and now - self._started.setdefault(job.log, now) > WORKER_TIMEOUT

    def _note_end(self, job: Any, others: int) -> None:
        """Raise if more jobs would only fail in the same way."""
        if job.rejection:
            if not others:
                raise ClusterError(f"{self._profile.system} rejected the job: {job.rejection}")
            self._no_more_until = time.monotonic() + _RETRY_SECONDS  # a limit on queued jobs
        elif job.log not in self._seen:
            self._false_starts += 1
            if self._false_starts >= _MOST_FALSE_STARTS:
                lines = _tail(job.log).replace(ENDED, "").strip().splitlines()[-6:]
                raise ClusterError(
                    f"{self._false_starts} jobs in a row ended before their workers joined. "
                    + (
                        f"{job.log} ends:\n  " + "\n  ".join(lines)
                        if lines
                        else f"{job.log} is empty or missing."
                    )
                )

    def _vanished(self, jobs: list[Any], now: float) -> set[str]:
        """Return the ids that left Slurm's queue without running, and note why the rest wait."""
        ids = [job.job_id for job in jobs if job.job_id and not job.log.exists()]
        if self._profile.system != "slurm" or not ids or now - self._polled < _QUEUE_POLL_SECONDS:
            return set()
        self._polled = now
        with suppress(OSError, subprocess.SubprocessError):
            command = ["squeue", "--me", "--noheader", "--format=%i %r"]
            listing = subprocess.run(
                command, capture_output=True, text=True, timeout=10, check=True
            )
            reasons = dict(line.partition(" ")[::2] for line in listing.stdout.splitlines())
            why = {reasons[job_id] for job_id in ids if job_id in reasons} - {"None"}
            self._reason = f" ({', '.join(sorted(why))})" if why else ""
            return set(ids) - reasons.keys()
        return set()
