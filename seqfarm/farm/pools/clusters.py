"""Starting a local Dask cluster, joining an existing one, and leaving either quietly."""

import asyncio
import json
import logging
import os
import re
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster

from seqfarm.errors import ClusterError, InputError, quoted
from seqfarm.farm.pools.keys import temporary_keys

log = logging.getLogger("seqfarm")

CONNECT_SECONDS = 15
LOOPBACK = "127.0.0.1"
_DASK_LOGS = ("distributed", "distributed.client", "tornado", "asyncio")
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# Dask's profiler and spilling only cost time here, and a paused worker would never go on.
SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.allowed-failures": 1,
    "distributed.admin.system-monitor.gil.enabled": False,
    # Its housekeeping timers would take some percent of a small machine.
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.scheduler.active-memory-manager.start": False,
}


def _log_level() -> int:
    return logging.INFO if log.isEnabledFor(logging.DEBUG) else logging.CRITICAL


def scheduler_options(dashboard: str | None) -> dict[str, Any]:
    """Dask serves HTTP even with no dashboard, by default on every interface."""
    return {"dashboard": bool(dashboard), "dashboard_address": dashboard or f"{LOOPBACK}:0"}


@contextmanager
def own_cluster_settings(dashboard: str | None) -> Iterator[int]:
    """Apply `SETTINGS`, and yield the level at which Dask should log."""
    routes: dict[str, Any] = {} if dashboard else {"distributed.scheduler.http.routes": []}
    with dask.config.set(SETTINGS | routes):
        yield _log_level()


@contextmanager
def client_of(cluster: Any, dashboard: str | None) -> Iterator[Any]:
    """Yield a client. It is closed before its cluster, or both print tracebacks."""
    client = None
    try:
        client = Client(cluster, set_as_default=False)
        log.debug("Scheduler: %s", cluster.scheduler_address)
        if dashboard:
            port = cluster.scheduler.http_server.port
            log.info("Dashboard: http://%s:%d/status", dashboard.rpartition(":")[0], port)
        yield client
    finally:
        with _hushed():
            for part in filter(None, (client, cluster)):
                with suppress(Exception):
                    part.close(timeout=30)


@contextmanager
def _hushed() -> Iterator[None]:
    previous = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(previous)


@contextmanager
def _main_not_imported_again() -> Iterator[None]:
    """Spare scripts the `if __name__ == "__main__"` guard: workers need nothing from them."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to workers too. They inherit this mask, and leave it to us."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def local(workers: int, memory: int, dashboard: str | None) -> Iterator[Any]:
    """Yield a client of single-threaded worker processes on loopback.

    They use TLS with keys held in memory, or any other user of the machine could run code on them.
    """
    with (
        own_cluster_settings(dashboard) as level,
        _main_not_imported_again(),
        tempfile.TemporaryDirectory(prefix="seqfarm-", ignore_cleanup_errors=True) as scratch,
        dask.config.set({"temporary-directory": scratch}),
    ):
        try:
            with _children_deaf_to_ctrl_c():
                cluster = LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    memory_limit=memory,
                    host=LOOPBACK,
                    protocol="tls://",
                    security=temporary_keys(),
                    scheduler_kwargs=scheduler_options(dashboard),
                    worker_dashboard_address=None,
                    silence_logs=level,
                    env=ONE_THREAD,
                )
        except (OSError, RuntimeError) as error:
            raise ClusterError(f"cannot start local workers: {error}") from error
        with client_of(cluster, dashboard) as client:
            try:
                yield client
            finally:
                with _hushed(), suppress(Exception):
                    cluster.sync(_end_promptly, list(cluster.workers.values()))


async def _end_promptly(nannies: list[Any]) -> None:
    """Workers hold nothing of value by now, and one that is compiling would keep us waiting."""
    await asyncio.gather(*(nanny.close(timeout=0.2) for nanny in nannies), return_exceptions=True)


def _address_in(path: Path) -> str:
    """The scheduler may be starting at this moment, as under dask-mpi, so wait a little."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(path.read_text())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                cause = error.strerror if isinstance(error, OSError) else "it names no address"
                raise ClusterError(f"cannot use the scheduler file {path}: {cause}.") from None
            time.sleep(0.2)


@contextmanager
def existing(address: str | None, file: str | os.PathLike[str] | None) -> Iterator[Any]:
    """Yield a client of someone else's cluster, with TLS as Dask's own configuration has it."""
    address = _address_in(Path(file)) if file is not None else address
    if not re.fullmatch(r"(\w+://)?[\w.:\[\]-]+:\d{1,5}", address or ""):
        raise InputError(f"scheduler must look like tcp://host:8786, not {quoted(address)}.")
    with _dask_log_held():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise ClusterError(
                f"cannot reach the scheduler at {address}: {error.__cause__ or error}. "
                "A tls:// scheduler needs its keys in Dask's distributed.comm.tls settings."
            ) from None
        try:
            yield client
        finally:
            with _hushed(), suppress(Exception):
                client.close(timeout=5)


@contextmanager
def _dask_log_held() -> Iterator[None]:
    """Dask logs a lost connection, with a traceback, from its own thread and before we notice."""
    loggers = [logging.getLogger(name) for name in _DASK_LOGS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(_log_level())
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
