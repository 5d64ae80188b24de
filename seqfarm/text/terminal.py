"""Tables of text, for a terminal and for a notebook."""

import html
import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from seqfarm.text.words import printable

_NARROWEST = 8


def in_notebook() -> bool:
    """Return whether this runs in a Jupyter kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def terminal_width() -> int | None:
    """Return the columns that output has to fit. A pipe has no limit, unless COLUMNS sets one."""
    if sys.stdout.isatty() or "COLUMNS" in os.environ:
        return shutil.get_terminal_size().columns
    return None


class Grid(NamedTuple):
    """Lines of cells under a line of headings. Columns are aligned by "<" or ">".

    The columns in `wrapping` give way in a narrow terminal, and go on in further lines.
    """

    lines: Sequence[Sequence[str]]
    alignment: str
    footer: str = ""
    wrapping: tuple[int, ...] = ()

    def _columns(self) -> dict[int, list[str]]:
        """A column with only a heading is left out."""
        columns = enumerate(zip(*self.lines, strict=True))
        return {place: [*map(printable, cells)] for place, cells in columns if any(cells[1:])}

    def __str__(self) -> str:
        return self.text(None)

    def text(self, width: int | None) -> str:
        """Return the table in at most `width` characters a line, as far as it can shrink."""
        columns = self._columns()
        sizes = {place: max(map(len, cells)) for place, cells in columns.items()}
        yielding = [place for place in self.wrapping if place in columns]
        while yielding and width and sum(sizes.values()) + 2 * (len(sizes) - 1) > width:
            widest = max(yielding, key=sizes.__getitem__)
            if sizes[widest] <= _NARROWEST:
                break
            sizes[widest] -= 1
        lines = []
        for row in zip(*columns.values(), strict=True):
            below = []
            if width and len(row[-1]) > sizes[max(sizes)]:  # a long note gets a line of its own
                below = textwrap.wrap(row[-1], width, initial_indent="  ", subsequent_indent="  ")
            parts = [
                [cell] if len(cell) <= size else textwrap.wrap(cell, size, break_on_hyphens=False)
                for cell, size in zip(
                    (*row[:-1], "" if below else row[-1]), sizes.values(), strict=True
                )
            ]
            for cells in zip_longest(*parts, fillvalue=""):
                places = zip(cells, sizes.items(), strict=True)
                padded = (f"{cell:{self.alignment[place]}{size}}" for cell, (place, size) in places)
                lines.append("  ".join(padded).rstrip())
            lines += below
        return "\n".join([*lines, *filter(None, [printable(self.footer)])])

    def html(self) -> str:
        """Every cell stays text: neither markup nor, in Jupyter, mathematics."""
        sides, tags = {"<": "left", ">": "right"}, ["th", *["td"] * (len(self.lines) - 1)]
        columns = [
            [
                f'<{t} style="text-align:{sides[self.alignment[place]]}">{html.escape(c)}</{t}>'
                for t, c in zip(tags, cells, strict=True)
            ]
            for place, cells in self._columns().items()
        ]
        rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        body = f"<table>{rows}</table>{html.escape(printable(self.footer))}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
