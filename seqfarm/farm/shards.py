"""Splitting a sweep among runs that never talk to each other."""

import heapq
import re
from collections.abc import Sequence
from typing import NamedTuple

from seqfarm.errors import InputError, quoted
from seqfarm.farm.sweep import Job
from seqfarm.solvers.workload import start_seconds

MAX_SHARDS = 100_000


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


def shard_starts(jobs: Sequence[Job], shard: Shard) -> list[range]:
    """Return the starts of each job that fall to `shard`. They depend on the sweep alone.

    A job's starts are dealt evenly, which balances them even if the estimate of their cost is
    wrong. What is left over goes, costliest first, to the shards with the least so far.
    """
    # Whole microseconds, so that machines whose logarithms round differently still agree.
    costs = [round(start_seconds(*job) * 1e6) + 1 for job in jobs]
    loads = [(0, number) for number in range(shard.total)]
    ranges = [range(0)] * len(jobs)
    for index in sorted(range(len(jobs)), key=lambda index: -costs[index]):
        each, spare = divmod(jobs[index].effort.starts, shard.total)
        lightest = [heapq.heappop(loads) for _ in range(spare)]
        for load, number in lightest:
            heapq.heappush(loads, (load + costs[index], number))
        first = shard.number * each + sum(number < shard.number for _, number in lightest)
        ranges[index] = range(first, first + each + any(n == shard.number for _, n in lightest))
    return ranges
