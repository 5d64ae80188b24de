"""Taking turns at compiling, so that the processes of one machine compile each entry once."""

import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

log = logging.getLogger("seqfarm")

# Set while this process compiles.
COMPILING = threading.Event()

# A holder that is suspended, not dead, is waited for only so long.
_PATIENCE_SECONDS = 60.0


class _Busy(BaseException):
    """Another process is compiling this entry. It passes by the handlers of failed compiles."""


class _Waiting(threading.local):
    waits = True


_this_thread = _Waiting()


def prepare_in_turn(
    needed: Callable[[], None], later: Callable[[], Iterable[Callable[[], None]]]
) -> None:
    """Call `needed`. While another process compiles for it, compile what is needed `later`."""
    if not _done_without_waiting(needed):
        for prepare in later():
            _done_without_waiting(prepare)
        needed()


def _done_without_waiting(prepare: Callable[[], None]) -> bool:
    _this_thread.waits = False
    try:
        prepare()
    except _Busy:
        return False
    finally:
        _this_thread.waits = True
    return True


@contextmanager
def turn(lock: Path) -> Iterator[None]:
    """Hold a file's lock, which the system frees if the holder dies.

    Where the file system has no locks, go on without: that costs only time.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                file = stack.enter_context(lock.open("a"))
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError):
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    # Loading from the cache holds the lock too, but only for a moment.
                    if not _this_thread.waits and not any(lock.parent.rglob(f"*{lock.stem}*.nbi")):
                        raise _Busy
                    time.sleep(0.02)
        yield


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Mark the time in which an entry is really compiled, and not loaded."""
    log.debug("Compiling %s.", name)
    collecting = gc.isenabled()
    gc.disable()  # its passes over the compiler's many objects would take an eighth of the time
    COMPILING.set()
    try:
        yield
    finally:
        COMPILING.clear()
        if collecting:
            gc.enable()
