"""The index: one row for each problem's best set, derived from the sets and replaced atomically.

Writers leave a marker for each problem that they change, and a refresh reads only those again.
Two refreshes must not overwrite each other's news, and there are no locks. So each one first
creates the draft that it will rename into place, and then deletes every other draft. A rename
that succeeds proves that no other refresh has finished since this one read the index.
"""

import errno
import gc
import json
import os
import random
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import MISSING, fields
from typing import Any

from seqfarm.catalog import disk, layout, signposts
from seqfarm.catalog.record import Record, read_record, read_records
from seqfarm.catalog.sources import Folder, Source, problem_folders
from seqfarm.errors import DamagedError, ForbiddenError
from seqfarm.model.fields import DECLARED, FIELDS, format_of, key_of, variant_of
from seqfarm.model.metrics import Metrics
from seqfarm.model.problem import Problem
from seqfarm.model.weights import MAX_RANGES, weighted_ranges

Row = dict[str, Any]

# The columns that earlier releases did not write, with their values for those rows.
_ADDED = {name: field.default for name, field in DECLARED.items() if field.format > 1}
_ADDED |= {f.name: f.default for f in fields(Metrics) if f.default is not MISSING}
_ROW_KEYS = {*FIELDS, *Metrics.__dataclass_fields__, "zone", "construction", "others"} - {*_ADDED}
_ROWS_A_PART = 200
# An earlier release's rows are made anew from their sets, unless there are more than this.
_MOST_REMADE = 2000
# How long another writer's refresh is left in peace.
_COURTESY_SECONDS = 30


def row_for(records: list[Record]) -> Row:
    """Return the row of a problem, given its records best first."""
    best, zone = records[0], []
    if not best.problem.unweighted and not (weights := best.problem.weight_vector()).all():
        ranges = weighted_ranges(weights)
        zone = sorted(sorted(ranges, key=lambda span: span[0] - span[1])[:MAX_RANGES])
    return {
        **best.problem.fields(),
        **best.metrics.to_json(),
        "zone": [list(span) for span in zone],
        "construction": best.provenance.get("construction"),
        "key": best.problem.key,
        "constructed": best.constructed,
        "path": best.path,
        "others": [record.name for record in records[1:]],
    }


def set_paths(row: Row) -> list[str]:
    """Return the paths of the sets that a row lists, best first."""
    folder = row["path"].rpartition("/")[0]
    return [row["path"], *(f"{folder}/{name}" for name in row["others"])]


def _parsed(text: str) -> Any:
    """Parse with the collector paused: its passes over a growing heap would be superlinear."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        return json.loads(text)
    finally:
        if enabled:
            gc.enable()


def _checked(source: Source, row: Row) -> Row:
    """No path in a row may leave the catalog."""
    sound = layout.SET_PATH.fullmatch(row["path"]) and row.keys() >= _ROW_KEYS
    if not (sound and all(map(layout.SET_NAME.fullmatch, row["others"]))):
        raise DamagedError(
            f"{source.location}: the index row for {row['path']!r:.80} does not describe "
            "a set inside the catalog."
        )
    return row


def stored_rows(source: Source) -> dict[str, Row]:
    """Return the index as stored, by problem folder."""
    try:
        rows = _parsed(source.read(layout.INDEX).decode())["entries"]
        return {row["path"].rpartition("/")[0]: _checked(source, row) for row in rows}
    except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        raise DamagedError(f"{source.location}: the index is missing or unreadable.") from None


class RemoteRows:
    """Finds one problem's row: by its signpost if those can be trusted, or else in the index."""

    def __init__(self, source: Source) -> None:
        self._source, self.sealed_size = source, signposts.sealed_size(source)
        self._rows: dict[str, Row] = {}

    def get(self, folder: str) -> Row | None:
        if self.sealed_size:
            with suppress(ValueError, KeyError, TypeError, ForbiddenError):
                row = signposts.read(self._source, folder)[0]
                return _checked(self._source, row) if row else None
        if folder not in self._rows:
            self._rows = stored_rows(self._source)
        return self._rows.get(folder)


def _read_again(source: Source, rows: dict[str, Row], folders: Iterable[str]) -> dict[str, Row]:
    for folder in folders:
        if records := read_records(source, folder)[0]:
            rows[folder] = row_for(records)
        else:
            rows.pop(folder, None)
    return rows


def walked_rows(source: Source) -> dict[str, Row]:
    """Return what the index should hold, from the sets themselves."""
    return _read_again(source, {}, problem_folders(source))


def _markers(source: Source) -> set[str]:
    # Markers move from staging to changed, so this order misses none.
    return set(source.names(layout.STAGING) + source.names(layout.CHANGED))


def _with_added_columns(row: Row) -> Row:
    same_peak = {"peak_in_use": row["psl"], "peak_in_use_db": row["psl_db"]}
    return _ADDED | same_peak | {"key": key_of(row), "constructed": False} | row


def _has_only_psl(row: Row) -> bool:
    """Return whether the peak in use of a row is its `psl`."""
    same = variant_of(row).keys() <= set(Problem.ALONE) - {"weights"}
    return same and row["objective"] != "complementary"


def current_rows(source: Source, again: set[str] | None = None) -> dict[str, Row]:
    """Return the index, brought up to date in memory.

    The problems in `again` are read anew, and it gains all others that are.
    """
    marked = set() if again is None else again
    marked |= set(filter(None, map(layout.folder_of, _markers(source) if source.listable else ())))
    try:
        rows = stored_rows(source)
        old = [folder for folder, row in rows.items() if "peak_in_use" not in row]
        for folder in old:
            row = rows[folder] = _with_added_columns(rows[folder])
            derived = _has_only_psl(row) and (len(old) > _MOST_REMADE or not source.listable)
            if source.listable and not (derived and not row["construction"]):
                marked.add(folder)
            elif not derived:
                with suppress(DamagedError, FileNotFoundError):
                    row |= read_record(source, row["path"]).metrics.to_json()
        return _read_again(source, rows, marked)
    except DamagedError:
        if not source.listable:
            raise
        rows = walked_rows(source)
        marked.update(rows)
        return rows


def _place(folder: str, row: Row) -> tuple[str, int, int, str]:
    """Plainer problems come first, for readers that match only some of the fields."""
    extras = row["key"].count("=") - (row["weights"] != "all")
    return folder.rpartition("/")[0], format_of(row) if extras > 2 else 1, extras, folder


def encode(rows: dict[str, Row]) -> Iterator[bytes]:
    """Yield the attributes of the `index` group, in parts, so that no second copy is held."""
    folders = sorted(rows, key=lambda folder: _place(folder, rows[folder]))
    yield b'{"entries":['
    for first in range(0, len(folders), _ROWS_A_PART):
        part = [rows[folder] for folder in folders[first : first + _ROWS_A_PART]]
        yield b"," * bool(first) + layout.strict_json(part)[1:-1]
    yield b"]}"


def refresh(source: Folder, also: Iterable[str] = (), rebuild: bool = False) -> None:
    """Bring the stored index up to date, reading the problems in `also` again too."""
    root, also = source.root, set(also)
    news = _markers(source)
    with disk.storage_errors(root):
        (root / layout.DRAFTS).mkdir(exist_ok=True)
        pause, patience = 0.02, time.monotonic() + 4 * _COURTESY_SECONDS
        while True:
            drafts = (root / layout.DRAFTS / name for name in source.names(layout.DRAFTS))
            busy = not all(disk.is_abandoned(draft, _COURTESY_SECONDS) for draft in drafts)
            if (not busy or time.monotonic() > patience) and _attempt(source, also, rebuild):
                return
            time.sleep(random.uniform(0, pause))
            pause = min(2 * pause, 5)
            if news and not (also or rebuild) and news.isdisjoint(_markers(source)):
                return  # another writer's refresh took them in


def post(source: Folder, folder: str, row: Row | None) -> None:
    """Write a problem's signpost. Another writer may prune what it names, so look again after."""
    while True:
        records = source.names(layout.ledger_folder(folder))
        path, data = signposts.path_of(folder), signposts.encode(row, records)
        with suppress(FileNotFoundError):  # the problem has no group
            if source.size(path) != len(data) or source.read(path) != data:
                disk.replace_file(source.root, path, data)
        named = {path.rpartition("/")[2] for path in set_paths(row)} if row else set()
        if not named <= set(source.names(folder)):
            row = _read_again(source, {}, [folder]).get(folder)
        elif records == source.names(layout.ledger_folder(folder)):
            return


def _attempt(source: Folder, also: set[str], rebuild: bool) -> bool:
    root = source.root
    draft = root / layout.DRAFTS / disk.owned_name("")
    try:
        with draft.open("xb") as file:
            if not _delete_rivals(source, draft.name):
                raise FileExistsError
            finished = source.names(layout.CHANGED)
            before = signposts.sealed_size(source)
            anew = rebuild or not before  # an earlier release may have written any row
            rows = walked_rows(source) if anew else current_rows(source, also)
            file.writelines(encode(rows))
            # A failed attempt leaves what it wrote in `also`, so the next writes that again.
            for folder in also | rows.keys() if anew else also:
                post(source, folder, rows.get(folder))
            disk.replace_file(root, layout.SEAL, signposts.seal(before, file.tell()))
            file.flush()
            os.fsync(file.fileno())
        disk.rename(draft, root / layout.INDEX)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE) and not draft.exists():
            return False  # a rival has deleted the draft
        with suppress(OSError):
            draft.unlink()
        if isinstance(error, FileExistsError):
            return False
        raise
    for name in finished:
        shutil.rmtree(root / layout.CHANGED / name, ignore_errors=True)
    return True


def _delete_rivals(source: Folder, own: str) -> bool:
    """Windows does not delete a draft while its writer has it open; that one then goes first."""
    for name in set(source.names(layout.DRAFTS)) - {own}:
        rival = source.root / layout.DRAFTS / name
        try:
            rival.unlink(missing_ok=True)
        except PermissionError:
            if disk.is_abandoned(rival, 20 * _COURTESY_SECONDS):
                raise
            return False
    return True
