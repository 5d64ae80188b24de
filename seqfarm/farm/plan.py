"""What a sweep asks for that its catalog does not hold yet. Planning writes nothing."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from seqfarm.catalog.layout import problem_folder
from seqfarm.catalog.ledger import read_ledger, without
from seqfarm.catalog.sources import Location, Source, open_source
from seqfarm.errors import InputError, NotFoundError
from seqfarm.farm.shards import Shard, shard_starts
from seqfarm.farm.sweep import Job, Sweep, read_sweep
from seqfarm.model.advice import advice
from seqfarm.solvers.workload import memory_bytes

_ADVISED_PROBLEMS = 10_000


@dataclass(frozen=True, slots=True)
class Item:
    """A job, how many of its starts this run answers for, and which of them are missing."""

    job: Job
    wanted: int
    missing: list[range]

    @property
    def to_do(self) -> int:
        return sum(map(len, self.missing))

    def to_json(self) -> dict[str, Any]:
        counts = {"starts": self.wanted, "starts_done": self.wanted - self.to_do}
        return self.job.problem.fields() | counts


@dataclass(frozen=True)
class Plan:
    """How much of a sweep a catalog holds."""

    items: list[Item]

    @property
    def pending(self) -> list[Item]:
        return [item for item in self.items if item.missing]

    @property
    def complete(self) -> bool:
        return not any(item.missing for item in self.items)

    def totals(self) -> dict[str, Any]:
        """Return the counts of problems and starts, in all and done."""
        starts = sum(item.wanted for item in self.items)
        return {
            "problems": len(self.items),
            "problems_done": len(self.items) - len(self.pending),
            "starts": starts,
            "starts_done": starts - sum(item.to_do for item in self.items),
            "complete": self.complete,
        }

    def advice(self) -> list[str]:
        """Return warnings about the problems that are still to be run."""
        problems = islice((item.job.problem for item in self.pending), _ADVISED_PROBLEMS)
        return [f"{problem}: {note}" for problem in problems for note in advice(problem)]


def make_plan(sweep: Sweep, source: Source | None, shard: Shard | None = None) -> Plan:
    """Check every problem of `sweep`, then look up each one's starts in the catalog."""
    jobs = sweep.jobs()
    shares = shard_starts(jobs, shard) if shard else [range(job.effort.starts) for job in jobs]
    items = []
    for job, share in zip(jobs, shares, strict=True):
        if not share:
            continue
        done, effort = [], job.effort
        if source is not None:
            done = read_ledger(source, problem_folder(job.problem))[0].done(effort.key, effort.keep)
        if effort.refine:
            # Refining is always new work: take the first round of start numbers still open.
            while not without(share, done):
                share = range(share.start + effort.starts, share.stop + effort.starts)
        items.append(Item(job, len(share), without(share, done)))
    return Plan(items)


def catalog_of(sweep: Sweep, catalog: Location | None) -> Location:
    """Return the catalog given, or else the sweep's own, or else that of SEQFARM_CATALOG."""
    chosen = catalog or sweep.catalog or os.environ.get("SEQFARM_CATALOG")
    if not chosen:
        raise InputError(
            'no catalog is named. Pass --catalog DIR, put catalog = "DIR" in the sweep file, or '
            "set SEQFARM_CATALOG."
        )
    return chosen


def hungriest(sweep: Sweep) -> Job:
    """Return the job that needs most memory, without multiplying the sizes out."""
    corners = (job for design in sweep.designs for job in design.jobs(largest_only=True))
    return max(corners, key=lambda job: memory_bytes(*job))


def check_memory(job: Job, worker_bytes: float, remedy: str) -> None:
    """Refuse a job that needs more memory than a worker has."""
    need = memory_bytes(*job)
    if need > worker_bytes:
        raise InputError(
            f"{job.problem} needs about {need / 1e9:.2f} GB, but a worker has "
            f"{worker_bytes / 1e9:.2f} GB. {remedy}"
        )


def status(
    sweep: Location | Mapping[str, Any], catalog: Location | None = None, **effort: Any
) -> Plan:
    """Return how much of `sweep` the catalog holds. `effort` overrides the sweep's, as in `run`."""
    parsed = read_sweep(sweep, **effort)
    try:
        source = open_source(catalog_of(parsed, catalog))
    except NotFoundError:
        source = None
    return make_plan(parsed, source)
