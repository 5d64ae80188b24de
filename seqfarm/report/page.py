"""A catalog as one HTML page that needs no network."""

import base64
import hashlib
import json
import os
import shlex
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.catalog.catalog import Catalog
from seqfarm.catalog.index import Row
from seqfarm.errors import DamagedError, InputError, NotFoundError
from seqfarm.model.constraints import missed
from seqfarm.model.display import note_of, other_peak_label, worst_words
from seqfarm.model.fields import details_of, files_of, flags_for
from seqfarm.model.metrics import scores_of
from seqfarm.report import curves
from seqfarm.text.files import whole_files
from seqfarm.values.checks import FloatArray

MAX_ENTRIES = 100_000

# Each curve gets its share of this many points, within the limits below.
_POINT_BUDGET = 1_000_000
_POINT_LIMITS = (48, 512)
# Sets are put in the page, smallest first, while each and all of them stay under these.
_SET_BYTES, _SETS_BYTES = 2**19, 2**23
_LEFT_OUT = ("others", "isl", "cisl")


def _packed(curve: FloatArray, points: int) -> str:
    """Return each bin's highest level, rounded up to 0.01 dB, as base64 of little-endian int16."""
    highest = np.maximum.reduceat(curve, curves.bin_edges(len(curve), points))
    return base64.b64encode(np.ceil(highest * 100).astype("<i2").tobytes()).decode()


def _item(catalog: Catalog, row: Row, points: int, with_set: bool) -> dict[str, Any]:
    """Return what the page shows of an entry. One that cannot be read is listed with the cause."""
    flags = f"--path {row['path']}" if files_of(row) else flags_for(row)
    item = {key: value for key, value in row.items() if key not in _LEFT_OUT}
    item |= {"details": details_of(row), "missed": missed(row), "note": note_of(row)}
    item |= {"worst": worst_words(row), "other_peak": other_peak_label(row)}
    item["command"] = f"seqfarm get {shlex.quote(catalog.location)} {flags} -o set.npy"
    try:
        entry = catalog.at(row["path"])
    except (DamagedError, NotFoundError) as error:
        return item | {"error": str(error)}
    problem, scores = entry.problem, scores_of(entry)
    drawn = curves.worst_correlations(scores)
    if problem.kind.summed:
        drawn["sum"] = curves.summed_correlation(scores)
    if problem.bands:
        drawn["spectrum"] = curves.highest_spectrum(entry.sequences)
    if with_set:
        item["set"] = base64.b64encode(
            zlib.compress(entry.sequences.astype("<c16").tobytes())
        ).decode()
    return item | {
        "source": entry.provenance.get("source"),
        "lags": problem.lags.size,
        "bands": problem.bands,
        "peak_bound": curves.peak_bound_db(problem),
        "curves": {name: _packed(curve, points) for name, curve in drawn.items()},
    }


def _carried(rows: list[Row]) -> set[int]:
    """Return the places of the rows whose sets fit in the page. Symbols compress well."""
    sizes = [row["M"] * row["N"] * (16 if row["alphabet"] == "continuous" else 2) for row in rows]
    order = np.argsort(sizes, kind="stable")
    ordered = np.array(sizes)[order]
    return set(order[(ordered <= _SET_BYTES) & (ordered.cumsum() <= _SETS_BYTES)].tolist())


def write_report(
    catalog: Catalog | str | os.PathLike[str],
    path: str | os.PathLike[str],
    rows: Iterable[Row] | None = None,
    force: bool = False,
) -> int:
    """Write the page for `rows` of `Catalog.list`, by default all; return their number."""
    catalog = catalog if isinstance(catalog, Catalog) else Catalog(catalog)
    rows = catalog.list() if rows is None else list(rows)
    if len(rows) > MAX_ENTRIES:
        raise InputError(
            f"a report holds at most {MAX_ENTRIES:,} entries, not {len(rows):,}. Filter them, "
            "such as with -M or --objective."
        )
    points = int(np.clip(_POINT_BUDGET // max(len(rows), 1), *_POINT_LIMITS))
    with whole_files([Path(path)], force) as (draft,):
        carried = _carried(rows)
        items = [_item(catalog, row, points, n in carried) for n, row in enumerate(rows)]
        draft.write_text(_page({"catalog": catalog.location, "entries": items}), "utf-8")
    return len(rows)


def _page(data: dict[str, Any]) -> str:
    """Users' text travels only as JSON with no "<" in it, and the script sets it as text."""
    assets = Path(__file__).parent / "assets"
    script = "\n".join(
        (assets / name).read_text("utf-8") for name in ("chart.js", "download.js", "table.js")
    )
    parts = {
        "SCRIPT_HASH": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "STYLE": (assets / "page.css").read_text("utf-8"),
        "SCRIPT": script,
        "DATA": json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    }
    page = (assets / "page.html").read_text("utf-8")
    for name, text in parts.items():
        page = page.replace("{{" + name + "}}", text)
    return page
