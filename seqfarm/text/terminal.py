"""Tables of text, for a terminal and for a notebook."""

import html
import sys
from collections.abc import Sequence
from typing import NamedTuple

from seqfarm.text.words import printable


def in_notebook() -> bool:
    """Return whether this runs in a Jupyter kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Grid(NamedTuple):
    """Lines of cells under a line of headings. Columns are aligned by "<" or ">"."""

    lines: Sequence[Sequence[str]]
    alignment: str
    footer: str = ""

    def _columns(self) -> list[tuple[Sequence[str], str]]:
        """A column with only a heading is left out."""
        columns = zip(zip(*self.lines, strict=True), self.alignment, strict=True)
        return [([*map(printable, cells)], side) for cells, side in columns if any(cells[1:])]

    def __str__(self) -> str:
        sized = [(cells, side, max(map(len, cells))) for cells, side in self._columns()]
        padded = [[f"{cell:{side}{width}}" for cell in cells] for cells, side, width in sized]
        rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join([*rows, *filter(None, [printable(self.footer)])])

    def html(self) -> str:
        """Every cell stays text: neither markup nor, in Jupyter, mathematics."""
        sides, tags = {"<": "left", ">": "right"}, ["th", *["td"] * (len(self.lines) - 1)]
        columns = [
            [
                f'<{t} style="text-align:{sides[side]}">{html.escape(c)}</{t}>'
                for t, c in zip(tags, cells, strict=True)
            ]
            for cells, side in self._columns()
        ]
        rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        body = f"<table>{rows}</table>{html.escape(printable(self.footer))}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
