"""The cores that the search in this thread may use."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


class _Granted(threading.local):
    count = 1
    helpers: ThreadPoolExecutor | None = None


_granted = _Granted()


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Let `on_every_core` use so many threads, this one included."""
    with ThreadPoolExecutor(max(count - 1, 1)) as helpers:
        before = _granted.count, _granted.helpers
        _granted.count, _granted.helpers = count, helpers
        try:
            yield
        finally:
            _granted.count, _granted.helpers = before


def granted_cores() -> int:
    return _granted.count


def on_every_core(work: Callable[[int], None], count: int) -> None:
    """Run work(0) to work(count - 1) side by side, and wait for all."""
    helpers = _granted.helpers
    others = [helpers.submit(work, number) for number in range(1, count)] if helpers else []
    try:
        work(0)
    finally:
        for other in others:
            other.result()
