"""Pictures of a catalog. Each function draws on `ax`, or on a new figure, and returns the axes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from seqfarm.catalog.index import Row
from seqfarm.errors import NotFoundError
from seqfarm.model.fields import details_of
from seqfarm.model.metrics import TIE
from seqfarm.model.problem import Problem
from seqfarm.report.figures import BLUE, COLOURS, RED, axes_for, finish
from seqfarm.values.checks import choice

METRICS = {"psl_db": "peak sidelobe (dB relative to N)", "excess": "excess", "gap": "cost - bound"}

_MOST_FAMILIES = 16
# A peak this low is rounding noise, and would squeeze every real one into a line.
_PERFECT = 1e-4
_MARKERS = "os^Dv"


def plot_starts(
    excesses: Sequence[float], problem: Problem | None = None, ax: Axes | None = None
) -> Axes:
    """Draw what each start reached, best first, as `Catalog.start_excesses` gives it.

    A curve that still falls steeply at its left end says that more starts would help.
    """
    if not len(excesses):
        raise NotFoundError(f"no starts are recorded for {problem or 'this problem'}.")
    ax, ordered = axes_for(ax), np.sort(excesses)
    if ordered[-1] > 100 * ordered[0] and ordered[-1] > TIE:
        ordered = np.maximum(ordered, TIE / 100)
        ax.set_yscale("log")
    label = f"{len(ordered)} starts, best {min(excesses):.6g}"
    ax.plot(np.arange(1, len(ordered) + 1), ordered, "o-", color=BLUE, ms=4, lw=0.8, label=label)
    median = float(np.median(ordered))
    ax.axhline(median, color=RED, ls="--", lw=1, label=f"median {median:.6g}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    offset = problem.offset if problem else 0
    y_label = f"excess (cost - {offset:,.0f})" if offset else "cost"
    return finish(ax, str(problem or "Starts"), "starts, best first", y_label)


def _family(row: Row) -> str:
    """Name everything about a problem but its length."""
    return f"{row['objective']} M={row['M']} {details_of(row)}".strip().replace("$", "")


def plot_quality(rows: Iterable[Row], metric: str = "psl_db", ax: Axes | None = None) -> Axes:
    """Draw a metric against N for rows of `Catalog.list`, a line for each family of problems."""
    metric, families = choice("metric", metric, METRICS), defaultdict[str, list[Row]](list)
    perfect = 0
    for row in sorted(rows, key=lambda row: (row["objective"], row["M"], row["N"])):
        if metric == "psl_db" and row["psl"] < _PERFECT:
            perfect += 1
        else:
            families[_family(row)].append(row)
    if not families:
        raise NotFoundError(f"no entry with a finite {metric} passes the filters.")
    ax, longest = axes_for(ax), sorted(families, key=lambda name: -len(families[name]))
    shown = [name for name in families if name in longest[:_MOST_FAMILIES]]
    floor = -np.inf if metric == "psl_db" else TIE
    for index, name in enumerate(shown):
        points = np.array([(row["N"], max(row[metric], floor)) for row in families[name]])
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index // len(COLOURS)]
        ax.plot(*points.T, color=colour, marker=marker, ms=4, lw=1, label=name)
    if missed := [row for name in shown for row in families[name] if not row["meets_stopbands"]]:
        points = np.array([(row["N"], max(row[metric], floor)) for row in missed])
        ax.plot(*points.T, "x", color="red", ms=10, label="misses its stopbands")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter(ScalarFormatter())
    ax.set_yscale("linear" if metric == "psl_db" else "log")
    title = "Quality against length"
    if len(shown) < len(families):
        title += f"; {len(shown)} of {len(families)} families, filter to see others"
    if perfect:
        title += f"; {perfect} without sidelobes left out"
    return finish(ax, title, "N", METRICS[metric])
