"""What a Dask worker runs.

It is called by name, through the expression `CALL`, and tasks travel as bytes. So the scheduler
needs no seqfarm, and no bytecode is sent, which only one minor version of Python could run.
"""

import pickle
import socket
from contextlib import suppress

from distributed import get_worker

from seqfarm.farm.task import run_task
from seqfarm.solvers.compiled.turns import COMPILING
from seqfarm.version import fingerprint

CALL = f"getattr(__import__('importlib').import_module('{__name__}'), name)(*arguments)"
COMPILING_METRIC = "seqfarm_compiling"

_halted: set[str] = set()


def perform(expected: str, run: str, task: bytes) -> bytes | str:
    """Return a task's outcomes, or as text why this worker must not run it."""
    if fingerprint() != expected:
        return f"a worker on {socket.gethostname()} has seqfarm {fingerprint()}"
    if run in _halted:
        return pickle.dumps([])
    with suppress(ValueError):
        get_worker().metrics.setdefault(COMPILING_METRIC, lambda worker: COMPILING.is_set())
    return pickle.dumps(run_task(pickle.loads(task), lambda: run in _halted))


def halt(run: str) -> None:
    """Ask this process's tasks of a run to return what they have."""
    _halted.add(run)
