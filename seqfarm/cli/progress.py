"""A run's progress on stderr: a bar on a terminal, and a plain line now and then elsewhere."""

import logging
import os
import sys
import time
from typing import TYPE_CHECKING, Any

from seqfarm.cli.base import log
from seqfarm.text.words import counted, number

if TYPE_CHECKING:
    from seqfarm.farm.progress import Progress

_REDRAW_SECONDS = 0.2
_FIRST_LINE_SECONDS = 5.0
_LONGEST_GAP_SECONDS = 60.0


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


class Reporter:
    """Call it with each `Progress`, and close it at the end."""

    def __init__(self) -> None:
        self._began = self._working_since = time.monotonic()
        self._due = self._began + _FIRST_LINE_SECONDS
        self._waiting: str | None = None
        self._drawn = 0.0
        self._bar: Any = None
        if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
            from tqdm import tqdm

            # A terminal that reports no size would get no bar.
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            self._bar = tqdm(
                ncols=columns - 1,
                nrows=2,
                total=1.0,
                bar_format="{percentage:3.0f}% |{bar}| {desc}",
                leave=False,
            )

    def __call__(self, progress: "Progress") -> None:
        now = time.monotonic()
        if progress.waiting and not progress.fraction:
            self._working_since = now
        if self._bar is not None:
            self._bar.set_description_str(self._state(progress, now), refresh=False)
            self._bar.n = progress.saved
            if now - self._drawn > _REDRAW_SECONDS:
                self._drawn = now
                self._bar.refresh()
        elif now >= self._due or (progress.waiting or self._waiting) != self._waiting:
            elapsed, self._waiting = now - self._began, progress.waiting or self._waiting
            self._due = now + min(max(elapsed / 2, _FIRST_LINE_SECONDS), _LONGEST_GAP_SECONDS)
            percent = int(100 * progress.saved)
            log.info("[%s] %d%%, %s", _clock(elapsed), percent, self._state(progress, now))

    def _state(self, progress: "Progress", now: float) -> str:
        parts = [f"{progress.starts_done:,}/{progress.starts:,} starts"]
        parts.append(progress.waiting or counted(progress.slots, "worker"))
        if progress.fraction and not progress.waiting:
            left = (now - self._working_since) * (1 / progress.fraction - 1)
            parts.append(f"{_clock(left)} left")
        if progress.lost:
            parts.append(f"{progress.lost:,} lost and {progress.replaced:,} replaced")
        if progress.compiling:
            parts.append("compiling")
        if best := progress.best:
            parts.append(f"best of {best.problem}: {number(best.cost)}")
        return ", ".join(parts)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
