"""Ctrl-C and SIGTERM during a run: the first asks it to stop, and a second Ctrl-C exits."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def caught_signals() -> Iterator[threading.Event]:
    """Yield an event that either signal sets. Outside the main thread it is never set."""
    stop = threading.Event()

    def handle(number: int, frame: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            os._exit(130)  # safe at any moment: the catalog survives a kill
        stop.set()

    main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
