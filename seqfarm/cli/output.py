"""Results as tables, CSV and JSON, on stdout."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from seqfarm.cli.base import log
from seqfarm.model.fields import DECLARED, details_of
from seqfarm.text.words import decibels, number, printable

Row = Mapping[str, Any]

_ENTRY_HEADINGS = ("objective", "M", "N", "details", "cost", "above bound", "peak dB", "note")
_CSV_KEYS = (
    *("objective", "M", "N", "weights", "correlation", "alphabet", "stopbands", "cost", "excess"),
    *("bound", "bound_name", "gap", "isl", "cisl", "psl", "psl_db", "peak_auto", "peak_cross"),
    *("meets_stopbands", "construction", "path"),
    *(name for name, field in DECLARED.items() if field.format > 1),
    *("imbalance", "meets_imbalance", "key"),
)


def print_json(document: object) -> None:
    """Print strict JSON."""
    click.echo(json.dumps(document, allow_nan=False))


def print_table(lines: Sequence[Sequence[str]], alignment: str) -> None:
    """Print columns, each aligned by "<" or ">". A column with only a heading is left out."""
    columns = zip(zip(*lines, strict=True), alignment, strict=True)
    kept = [(cells, side, max(map(len, cells))) for cells, side in columns if any(cells[1:])]
    padded = [[c.ljust(w) if side == "<" else c.rjust(w) for c in cells] for cells, side, w in kept]
    click.echo("\n".join(printable("  ".join(row).rstrip()) for row in zip(*padded, strict=True)))


def note(row: Row) -> str:
    """Return what stands out about an index row."""
    from seqfarm.model.inspection import has_copies
    from seqfarm.model.metrics import missed

    remarks = (
        missed(row) and f"misses {missed(row)}".upper(),
        row["constructed"] and row["construction"],
        has_copies(row) and "shifts of each other",
    )
    return ", ".join(remark for remark in remarks if remark)


def print_entries(rows: Sequence[Row]) -> None:
    """Print index rows: each one's cost, distance to the bound, and peak over all lags."""
    lines = [
        (
            *(row["objective"], str(row["M"]), str(row["N"]), details_of(row)),
            *(number(row["cost"]), number(row["gap"]), decibels(row["psl_db"])),
            note(row),
        )
        for row in rows
    ]
    print_table([_ENTRY_HEADINGS, *lines], "<>><>>><")


def print_csv(rows: Sequence[Row]) -> None:
    """Print index rows for a spreadsheet. Text that would run as a formula gets an apostrophe."""

    def inert(value: object) -> object:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_CSV_KEYS)
    writer.writerows([inert(row[key]) for key in _CSV_KEYS] for row in rows)


def print_metrics(columns: Mapping[str, Row], found_by: str = "") -> None:
    """Print sets' metrics, given as JSON, side by side under their headings."""
    from seqfarm.model.inspection import COPIES, has_copies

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
    print_table([["problem", *columns], *table], "<" * (1 + len(columns)))
    if found_by:
        click.echo(f"{'found by':{max(len(line[0]) for line in table)}}  {printable(found_by)}")
    if has_copies(next(iter(sets))):
        log.warning("Note: %s", COPIES)
