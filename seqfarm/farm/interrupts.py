"""Ctrl-C and SIGTERM during a run: the first asks it to stop, and a second Ctrl-C exits."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def caught_signals() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether either signal has come. Outside the main thread none ever does."""
    # No `threading.Event`: a handler can interrupt itself, and would then wait for its own lock.
    received: list[int] = []

    def handle(number: int, frame: object) -> None:
        if received and number == signal.SIGINT:
            os._exit(130)  # safe at any moment: the catalog survives a kill
        received.append(number)

    main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
