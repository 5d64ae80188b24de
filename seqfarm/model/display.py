"""Sets and index rows as short tables, the same in a terminal and in a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from seqfarm.model.fields import details_of
from seqfarm.model.inspection import has_copies
from seqfarm.model.metrics import missed
from seqfarm.text.terminal import Grid
from seqfarm.text.words import decibels, number

Row = Mapping[str, Any]

_ENTRY_HEADINGS = ("objective", "M", "N", "details", "cost", "above bound", "peak dB", "note")
_SHOWN_ROWS = 20


def _note(row: Row) -> str:
    remarks = (
        missed(row) and f"misses {missed(row)}".upper(),
        row["constructed"] and row["construction"],
        has_copies(row) and "shifts of each other",
    )
    return ", ".join(remark for remark in remarks if remark)


def entries_grid(rows: Sequence[Row], footer: str = "") -> Grid:
    """Return index rows: each one's cost, distance to the bound, and peak over all lags."""
    lines = [
        (
            *(row["objective"], str(row["M"]), str(row["N"]), details_of(row)),
            *(number(row["cost"]), number(row["gap"]), decibels(row["psl_db"]), _note(row)),
        )
        for row in rows
    ]
    return Grid([_ENTRY_HEADINGS, *lines], "<>><>>><", footer)


def metrics_grid(columns: Mapping[str, Row], provenance: Row | None = None) -> Grid:
    """Return sets' metrics, given as JSON, side by side under their headings."""
    sets = columns.values()

    def stopbands(metrics: Row) -> str:
        levels = ", ".join(f"{level:.2f} dB" for level in metrics["stopband_db"])
        return f"{levels} ({'met' if metrics['meets_stopbands'] else 'MISSED'})"

    def both(metrics: Row, first: int) -> str:
        return ", ".join(map(number, metrics["even_odd_peaks"][first : first + 2]))

    def imbalance(metrics: Row) -> str:
        if metrics["imbalance"] is None:
            return ""
        return number(metrics["imbalance"]) + " (MISSED)" * (not metrics["meets_imbalance"])

    lines = {
        "cost": [number(m["cost"]) for m in sets],
        "lower bound": [f"{number(m['bound'])} ({m['bound_name']})" for m in sets],
        "above bound": [number(m["gap"]) for m in sets],
        "peak": [f"{number(m['psl'])} ({decibels(m['psl_db'])} dB)" for m in sets],
        "peak auto": [number(m["peak_auto"]) for m in sets],
        "peak cross": [number(m["peak_cross"]) for m in sets if m["M"] > 1],
        "auto even, odd": [both(m, 0) for m in sets if m["even_odd_peaks"]],
        "cross even, odd": [both(m, 2) for m in sets if m["even_odd_peaks"] and m["M"] > 1],
        "imbalance": [imbalance(m) for m in sets],
        "isl": [number(m["isl"]) for m in sets],
        "cisl": [number(m["cisl"]) for m in sets],
        "stopbands": [stopbands(m) for m in sets if m["stopband_db"]],
    }
    table = [[label, *cells] for label, cells in lines.items() if any(cells)]
    footer = (
        f"{'found by':{max(len(line[0]) for line in table)}}  {_origin(provenance)}"
        if provenance
        else ""
    )
    return Grid([["problem", *columns], *table], "<" * (1 + len(columns)), footer)


def _origin(provenance: Row) -> str:
    origin, construction = provenance.get("origin"), provenance.get("construction")
    if origin == "added":
        return f"adding {provenance.get('source') or 'a set'}"
    if provenance.get("stop_reason") == "construction":
        return f"the {construction} construction"
    began = f"from the {construction} construction" if construction else origin
    start, seed, reason, steps = map(provenance.get, ("start", "seed", "stop_reason", "iterations"))
    of_seed = "" if seed is None else f" of seed {seed}"
    return f"start {start}{of_seed} ({began}), ended by {reason} after {steps} iterations"


class Listing(list[dict[str, Any]]):
    """A plain list of index rows, which `pandas.DataFrame` takes, but which shows only its head."""

    def __getitem__(self, place: Any) -> Any:
        item = super().__getitem__(place)
        return Listing(item) if isinstance(place, slice) else item

    def grid(self, footer: str = "") -> Grid:
        more = f"... and {len(self) - _SHOWN_ROWS:,} more. " * (len(self) > _SHOWN_ROWS)
        return entries_grid(
            self[:_SHOWN_ROWS], f"{more}{footer}".strip() if self or footer else "No entries."
        )

    def __repr__(self) -> str:
        return str(self.grid())

    def _repr_html_(self) -> str:
        return self.grid().html()
