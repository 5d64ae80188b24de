"""Ctrl-C, SIGTERM and hang-ups in a run: the first asks it to stop, and a second Ctrl-C exits."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def caught_signals() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether any of them has come. Outside the main thread none ever does."""
    # No `threading.Event`: a handler can interrupt itself, and would then wait for its own lock.
    received: list[int] = []

    def handle(number: int, frame: object) -> None:
        if received and number == signal.SIGINT:
            os._exit(130)  # safe at any moment: the catalog survives a kill
        received.append(number)

    main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)  # under nohup it stays ignored
    previous = {number: signal.signal(number, handle) for number in numbers if main}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
