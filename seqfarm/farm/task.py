"""What a worker is sent, what it does, and what it sends back. It touches no file system."""

import platform
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from seqfarm.catalog.ledger import SAMPLED_STARTS
from seqfarm.catalog.record import Entry
from seqfarm.farm.sweep import Job
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.model.result import Result, StopReason
from seqfarm.solvers.workload import scoring_seconds
from seqfarm.version import fingerprint

# Each slice ends with scoring its sets, which for a large family must not become most of the work.
_SCORINGS_A_SLICE = 40


class Batch(NamedTuple):
    """Some units of one job. `parent` is the stored set to refine, or to improve on."""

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
            outcomes.append(_resumed_or_anew(batch, deadline - time.perf_counter(), halted))
        except Exception as error:  # one failing problem must not stop the others
            outcomes.append(Outcome([], range(0), {}, error=f"{type(error).__name__}: {error}"))
        if time.perf_counter() >= deadline or halted():
            break
    return outcomes


def _resumed_or_anew(batch: Batch, seconds: float, halted: Callable[[], bool]) -> Outcome:
    """A checkpoint that the search cannot go on from costs only the work that it held."""
    if batch.checkpoint:
        with suppress(Exception):
            return _run_batch(batch, seconds, halted)
    return _run_batch(batch._replace(checkpoint=None), seconds, halted)


def _run_batch(batch: Batch, seconds: float, halted: Callable[[], bool]) -> Outcome:
    from seqfarm.solvers.search import Search

    (problem, effort), parent, saved = batch.job, batch.parent, batch.checkpoint
    stored, mark = None, parent.checksum if parent and not effort.timed else None
    if parent:
        construction = parent.provenance.get("construction")
        stored = Result(problem, parent.sequences, StopReason.GIVEN, construction=construction)
        stored.parent = _lineage(parent)
    if saved and saved.state.get("parent") != mark:
        saved = None  # it was refining a set that has been beaten since
    search = Search(problem, effort, batch.starts, stored, saved, halted=halted)
    before = search.seconds
    search.run(max(seconds, _SCORINGS_A_SLICE * scoring_seconds(problem) if seconds > 0 else 0))
    if saved := search.checkpoint():
        saved.state["parent"] = mark
    entries = [_entry(result, batch) for result in search.best] or [*filter(None, [parent])]
    sample = dict(sorted(search.excesses.items())[:SAMPLED_STARTS])
    return Outcome(entries, search.done, sample, saved, search.seconds - before)


def _lineage(stored: Entry) -> dict[str, str] | None:
    """Name a stored set as a parent. The sets of a timed search only hand on their own."""
    told = stored.provenance
    if "time_limit" in told:
        return {key: told[key] for key in ("parent", "parent_problem") if key in told} or None
    return {"parent": stored.checksum}


@cache
def _software() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba")}
    return {"seqfarm": fingerprint(), "machine": platform.machine(), **libraries}


def _entry(result: Result, batch: Batch) -> Entry:
    """Return a result with all that it takes to make it again."""
    effort, parent = batch.job.effort, batch.parent
    provenance: dict[str, Any] = {
        **effort.settings,
        **_software(),
        "start": result.start,
        "origin": result.origin,
        "stop_reason": result.stop_reason.value,
        "iterations": result.iterations,
    }
    if result.construction:
        provenance["construction"] = result.construction
    if parent and effort.refine:
        provenance |= {"parent": parent.checksum, "starts": effort.starts}
    elif result.parent:
        provenance |= result.parent
    sources = {"initial": effort.initial, "refined": parent.sequences if parent else None}
    began_at = None if effort.timed else sources.get(result.origin)
    told = (result.metrics, provenance, result.checksum)
    return Entry(result.problem, *told, result.sequences, began_at)
