"""Splitting a sweep among runs that never talk to each other."""

import heapq
import re
from collections.abc import Sequence
from typing import NamedTuple

from seqfarm.errors import InputError, quoted
from seqfarm.farm.sweep import Job
from seqfarm.solvers.workload import parts, unit_seconds

MAX_SHARDS = 100_000
_FULLEST_PERCENT = 110


class Shard(NamedTuple):
    """Part `number` of `total`, from 0."""

    number: int
    total: int


def parse_shard(value: str | tuple[int, int]) -> Shard:
    """Read "I/K" or (I, K)."""
    text = "/".join(map(str, value)) if isinstance(value, tuple) else str(value)
    found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not found or not int(found[1]) < int(found[2]) <= MAX_SHARDS:
        raise InputError(
            f"shard must be I/K with 0 <= I < K <= {MAX_SHARDS:,}, such as 0/4, not {quoted(text)}."
        )
    return Shard(int(found[1]), int(found[2]))


def shard_spans(jobs: Sequence[Job], shard: Shard) -> list[range]:
    """Return the units of each job that fall to `shard`. They depend on the sweep alone.

    Costliest first, a job goes whole to the shard with the least so far, since each shard that
    holds a part of it writes sets of its own. One that would overload that shard is dealt out.
    """
    # Whole microseconds, so that machines whose logarithms round differently still agree.
    costs = [(round(unit_seconds(*job) * 1e6) + 1) * job.effort.units for job in jobs]
    fullest = sum(costs) * _FULLEST_PERCENT // (100 * shard.total)
    loads = [(0, number) for number in range(shard.total)]
    spans = [range(0)] * len(jobs)
    for index in sorted(range(len(jobs)), key=lambda index: -costs[index]):
        cost, effort = costs[index], jobs[index].effort
        fits = loads[0][0] + cost <= fullest
        count = 1 if fits else parts(*jobs[index], effort.units, shard.total)
        for part, (load, number) in enumerate([heapq.heappop(loads) for _ in range(count)]):
            span = range(-(-part * effort.units // count), -(-(part + 1) * effort.units // count))
            heapq.heappush(loads, (load + cost * len(span) // effort.units, number))
            if number == shard.number:
                spans[index] = span
    return spans
