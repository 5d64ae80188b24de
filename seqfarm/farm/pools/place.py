"""Where a run's workers come from. Dask is imported only when a pool is opened."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any

from seqfarm.catalog.sources import Location
from seqfarm.errors import InputError, missing_extra, quoted
from seqfarm.farm import allocation
from seqfarm.farm.batch.profile import Profile, read_profile
from seqfarm.farm.plan import check_memory
from seqfarm.farm.pools.pool import InlinePool, Pool
from seqfarm.farm.sweep import Job
from seqfarm.solvers.workload import memory_bytes
from seqfarm.values.checks import whole_number
from seqfarm.values.units import seconds_from

MAX_WORKERS = 4096


@dataclass(frozen=True)
class Place:
    """`seqfarm.run` describes the fields."""

    client: Any = None
    workers: int | None = None
    memory: str | int | None = None
    scheduler: str | None = None
    scheduler_file: Location | None = None
    cluster: Location | None = None
    dashboard: str | None = None
    worker_timeout: float | None = None

    def __post_init__(self) -> None:
        choices = ("client", "workers", "scheduler", "scheduler_file", "cluster")
        given = [name for name in choices if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give only one place to run, not {' and '.join(given)}.")
        if self.memory is not None and not self.local:
            raise InputError(f"memory is for local workers; {given[0]} brings its own.")
        if self.workers is not None:
            whole_number("workers", self.workers, 0, MAX_WORKERS)
        if self.worker_timeout is not None:
            vars(self)["worker_timeout"] = seconds_from("worker_timeout", self.worker_timeout)
        if self.client is not None and getattr(self.client, "asynchronous", True):
            raise InputError(
                f"client must be a synchronous Dask Client, not {quoted(self.client)}."
            )
        if self.dashboard_address and (self.workers == 0 or not (self.local or self.cluster)):
            raise InputError("the dashboard is for a cluster that seqfarm starts itself.")

    @property
    def local(self) -> bool:
        return all(
            p is None for p in (self.client, self.scheduler, self.scheduler_file, self.cluster)
        )

    @cached_property
    def profile(self) -> Profile | None:
        return None if self.cluster is None else read_profile(self.cluster)

    @property
    def dashboard_address(self) -> str | None:
        """On loopback, unless a host is named."""
        if self.dashboard is None:
            return None
        found = re.fullmatch(r"(?:([\w.-]*):)?(\d{1,5})", str(self.dashboard))
        if not found or int(found[2]) > 65535:
            raise InputError(f"dashboard must be PORT or HOST:PORT, not {quoted(self.dashboard)}.")
        if not find_spec("bokeh"):
            raise missing_extra("The dashboard", "dashboard")
        return f"{found[1] or '127.0.0.1'}:{found[2]}"

    def local_size(self, largest: Job, slots: int = MAX_WORKERS) -> tuple[int, int]:
        """Return the number of workers, and each one's bytes. By default, as many as fit."""
        total = allocation.memory()
        each = None if self.memory is None else allocation.parse_memory(self.memory)
        count = self.workers
        if count is None:
            count = max(
                1, min(allocation.cores(), slots, total // (each or memory_bytes(*largest)))
            )
        return count, each or total // max(count, 1)

    def check(self, largest: Job) -> None:
        """Refuse a job too large for the workers, where their size is known beforehand."""
        if self.profile:
            each = self.profile.memory / self.profile.cores
            check_memory(largest, each, f"Raise memory, or lower cores, in {self.cluster}.")
        elif self.local:
            check_memory(largest, self.local_size(largest)[1], "Use fewer or larger workers.")

    @contextmanager
    def pool(self, largest: Job, slots: int, stopping: Callable[[], bool]) -> Iterator[Pool]:
        """Open the pool, and close whatever was started for it."""
        if self.workers == 0:
            yield InlinePool(stopping)
            return
        from seqfarm.farm.pools import clusters
        from seqfarm.farm.pools.remote import WORKER_TIMEOUT, DaskPool

        with ExitStack() as stack:
            client, supplier, timeout = self.client, None, self.worker_timeout
            if self.profile:
                from seqfarm.farm.pools.jobs import batch_cluster

                opened = batch_cluster(
                    self.profile, self.dashboard_address, timeout or WORKER_TIMEOUT
                )
                client, supplier = stack.enter_context(opened)
                timeout = timeout or self.profile.queue_timeout
            elif self.local:
                size = self.local_size(largest, slots)
                client = stack.enter_context(clusters.local(*size, self.dashboard_address))
            elif client is None:
                client = stack.enter_context(clusters.existing(self.scheduler, self.scheduler_file))
            yield stack.enter_context(closing(DaskPool(client, largest, timeout, supplier)))
