"""What a worker is sent, what it does, and what it sends back. It touches no file system."""

import platform
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from seqfarm.catalog.ledger import SAMPLED_STARTS
from seqfarm.catalog.record import Entry
from seqfarm.farm.sweep import Job
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.model.result import Result
from seqfarm.version import fingerprint

# The runs whose tasks in this process should return what they have.
HALTED_RUNS: set[str] = set()


class Batch(NamedTuple):
    """Some starts of one job. `parent` is the stored set to refine."""

    job: Job
    starts: range
    checkpoint: Checkpoint | None = None
    parent: Entry | None = None


class Task(NamedTuple):
    """Batches to run in order, returning at the first chance after `seconds`."""

    batches: list[Batch]
    seconds: float


class Outcome(NamedTuple):
    """What became of a batch: its best sets, the starts done, and any that are under way."""

    entries: list[Entry]
    done: range
    excesses: dict[int, float]
    checkpoint: Checkpoint | None = None
    seconds: float = 0.0
    error: str | None = None


def run_task(task: Task, halted: Callable[[], bool]) -> list[Outcome]:
    """Return the outcomes of the batches that there was time to begin."""
    outcomes, deadline = [], time.perf_counter() + task.seconds
    for batch in task.batches:
        try:
            outcomes.append(_run_batch(batch, deadline - time.perf_counter(), halted))
        except Exception as error:  # one failing problem must not stop the others
            outcomes.append(Outcome([], range(0), {}, error=f"{type(error).__name__}: {error}"))
        if time.perf_counter() >= deadline or halted():
            break
    return outcomes


def _run_batch(batch: Batch, seconds: float, halted: Callable[[], bool]) -> Outcome:
    from seqfarm.solvers.search import Search

    parent = batch.parent.sequences if batch.parent else None
    search = Search(*batch.job, batch.starts, parent=parent, halted=halted)
    if batch.checkpoint:
        search.resume(batch.checkpoint)
    before = search.seconds
    search.run(seconds)
    entries = [
        Entry(best.problem, best.metrics, _provenance(best, batch), best.checksum, best.sequences)
        for best in search.best
    ]
    sample = dict(sorted(search.excesses.items())[:SAMPLED_STARTS])
    return Outcome(entries, search.done, sample, search.checkpoint(), search.seconds - before)


@cache
def _software() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba")}
    return {"seqfarm": fingerprint(), "machine": platform.machine(), **libraries}


def _provenance(result: Result, batch: Batch) -> dict[str, Any]:
    provenance = {
        **batch.job.effort.settings,
        **_software(),
        "start": result.start,
        "origin": result.origin,
        "stop_reason": result.stop_reason.value,
        "iterations": result.iterations,
    }
    if result.construction:
        provenance["construction"] = result.construction
    if batch.parent:
        provenance["parent"] = batch.parent.checksum
    return provenance
