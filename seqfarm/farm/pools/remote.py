"""Tasks on a Dask client."""

import asyncio
import itertools
import pickle
import queue
import secrets
import time
import warnings
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from distributed import KilledWorker

from seqfarm.errors import ClusterError
from seqfarm.farm.plan import check_memory
from seqfarm.farm.pools.errand import CALL, COMPILING_METRIC
from seqfarm.farm.pools.pool import Finished
from seqfarm.farm.sweep import Job
from seqfarm.farm.task import Task
from seqfarm.model.progress import Progress
from seqfarm.version import fingerprint

WORKER_TIMEOUT = 120.0
SILENCE_SECONDS = 60.0

Workers = dict[str, dict[str, Any]]


# Adjusts the workers to a demand, and returns what it waits for. It raises if none will come.
Supplier = Callable[[Workers, int], str]


class DaskPool:
    """Never blocks on the cluster: every request runs on the client's own event loop."""

    def __init__(
        self, client: Any, largest: Job, timeout: float | None, supplier: Supplier | None = None
    ) -> None:
        self._client, self._largest, self._supplier = client, largest, supplier
        self._timeout = timeout or WORKER_TIMEOUT
        self._address = client.scheduler.address
        self._run, self._tickets = secrets.token_hex(6), itertools.count()
        self._futures: dict[int, Any] = {}
        self._ended: queue.SimpleQueue[tuple[int, object]] = queue.SimpleQueue()
        self._asked = self._staffed = time.monotonic()
        self._census: Future[Any] | None = None
        self._failure: ClusterError | None = None
        self._workers: Workers = {}
        self._slots, self._waiting = 0, "waiting for workers"
        with suppress(OSError):  # the first survey reports a lost scheduler
            self._count(self._in_background(self._identity()).result(SILENCE_SECONDS)["workers"])

    def _in_background(self, request: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(request, self._client.loop.asyncio_loop)

    async def _identity(self) -> Any:
        return await self._client.scheduler.identity(n_workers=-1)

    def _lost(self, cause: object) -> ClusterError:
        return ClusterError(
            f"lost the scheduler at {self._address} ({cause}). What was finished is stored: "
            "run the same command again to resume."
        )

    def _count(self, workers: Workers) -> None:
        self._workers, self._slots = workers, sum(worker["nthreads"] for worker in workers.values())
        limits = [worker["memory_limit"] or float("inf") for worker in workers.values()]
        check_memory(self._largest, max(limits, default=float("inf")), "Use larger workers.")

    def survey(self, demand: Callable[[], int], progress: Progress) -> None:
        now = time.monotonic()
        if self._client.status != "running":
            raise self._lost("the connection closed")
        if self._census is None:
            if now - self._asked > (0.5 + self._slots / 100 if self._slots else 0.1):
                self._census, self._asked = self._in_background(self._identity()), now
        elif self._census.done():
            if error := self._census.exception():
                raise self._lost(error)
            workers, self._census = self._census.result()["workers"], None
            if demand() >= self._slots:  # otherwise they were given back
                progress.lost += len(self._workers.keys() - workers.keys())
            came = len(workers.keys() - self._workers.keys())
            progress.replaced = min(progress.replaced + came, progress.lost)
            progress.compiling = any(w["metrics"].get(COMPILING_METRIC) for w in workers.values())
            self._count(workers)
            if self._supplier:
                self._waiting = self._supplier(workers, demand())
        elif now - self._asked > SILENCE_SECONDS:
            raise self._lost(f"no answer for {SILENCE_SECONDS:.0f} s")
        if self._slots:
            self._staffed = now
        elif now - self._staffed > self._timeout:
            raise ClusterError(
                f"no worker joined {self._address} within {self._timeout:g} s ({self._waiting}). "
                "Check that workers can reach it, or raise --worker-timeout."
            )
        progress.slots, progress.waiting = self._slots, None if self._slots else self._waiting

    def window(self, slots: int) -> int:
        return 2 * slots

    def submit(self, task: Task) -> int:
        ticket = next(self._tickets)
        call = {"name": "perform", "arguments": (fingerprint(), self._run, pickle.dumps(task))}
        key = f"seqfarm-{self._run}-{ticket}"
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # a checkpoint, sent once
                future = self._client.submit(eval, CALL, call, key=key, priority=-ticket)
        except Exception as error:
            raise self._lost(error) from error
        self._futures[ticket] = future
        self._in_background(self._fetch(ticket, future))
        return ticket

    async def _fetch(self, ticket: int, future: Any) -> None:
        try:
            self._ended.put((ticket, await future))
        except (Exception, asyncio.CancelledError) as error:
            self._ended.put((ticket, error))

    def finished(self, seconds: float) -> list[Finished]:
        ended: list[Finished] = []
        with suppress(queue.Empty):
            while self._failure is None:
                ticket, value = self._ended.get(timeout=0 if ended else seconds)
                self._futures.pop(ticket).release()
                if isinstance(value, bytes | KilledWorker):
                    ended.append(
                        (ticket, pickle.loads(value) if isinstance(value, bytes) else None)
                    )
                else:
                    self._failure = self._explained(value)
        if self._failure and not ended:  # what came before it is stored first
            raise self._failure
        return ended

    def _explained(self, value: object) -> ClusterError:
        if isinstance(value, ImportError):
            value = f"a worker cannot import seqfarm ({value})"
        if isinstance(value, str):
            return ClusterError(
                f"{value}, but the launcher has {fingerprint()}. Install the same seqfarm on both."
            )
        return self._lost(f"{type(value).__name__}: {value}".strip(": "))

    def halt(self) -> None:
        async def request() -> None:
            call = {"name": "halt", "arguments": (self._run,)}
            await self._client.run(eval, CALL, call, on_error="ignore")

        with suppress(Exception):
            self._in_background(request()).result(2)

    def close(self) -> None:
        """Leave nothing of this run on the cluster."""
        if self._futures and self._client.status == "running":
            self.halt()
        for future in self._futures.values():
            future.release()
