"""Changes to a catalog. Any number of writers may work at once, and any may be killed.

A set is pruned only after `keep` better ones have been read back whole, and starts are recorded
as done only after their sets are stored.
"""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from seqfarm.catalog import checkpoints, disk, index, layout, signposts
from seqfarm.catalog.ledger import Ledger, read_ledger, record_name, write_ledger
from seqfarm.catalog.opening import STARTER, check_format
from seqfarm.catalog.record import Entry, Record, read_entry, read_records, set_names
from seqfarm.catalog.sources import Folder
from seqfarm.errors import DamagedError, InputError
from seqfarm.model.fields import format_of
from seqfarm.model.inspection import nearly_equal
from seqfarm.text.files import probe_writable


def writable_folder(location: str | os.PathLike[str]) -> Folder:
    """Check, without writing, that a catalog is at `location` or may be made there."""
    text = os.fspath(location)
    path = Path(text).expanduser()
    packed = text == STARTER or text.endswith(".zip") or os.path.exists(path)
    if "://" in text or (packed and not os.path.isdir(path)):
        raise InputError(
            f"{text} is not a folder, so sets cannot be stored in it. "
            "`seqfarm merge FROM --into FOLDER` copies a zip or a URL into one, and "
            "`seqfarm upload` copies one to a store."
        )
    if not text.strip():
        raise InputError("the catalog's path is empty.")
    source = Folder(path)
    check_format(source)
    return source


def check_writable(location: str | os.PathLike[str]) -> None:
    """Refuse a catalog that this user cannot write, and leave nothing in it."""
    root = writable_folder(location).root
    with disk.storage_errors(root):
        for place in (root, root / layout.STAGING, root / layout.SETS):
            nearest = next(folder for folder in (place, *place.parents) if folder.exists())
            probe_writable(nearest)


class Writer:
    """Opens the catalog at `location`, or makes it, and clears what killed writers left."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.source = writable_folder(location)
        self.root = self.source.root
        if not (check_format(self.source) and (self.root / "index" / ".zgroup").exists()):
            self.make_skeleton()
        disk.clear_leftovers(self.root)
        checkpoints.drop_stale(self.source, self.root)

    def make_skeleton(self) -> None:
        """Write the root and its groups. The format number comes last, and marks them complete."""
        from seqfarm.catalog import encode

        with disk.staged(self.root) as stage:
            for name, data in encode.upkeep_files().items():
                stage.place_file(f"{layout.UPKEEP}/{name}", data)
            for path in layout.ROOT_GROUP_FILES:
                stage.place_file(path, encode.group_files()[".zgroup"])
            index.refresh(self.source)
            if not check_format(self.source):
                stage.place_file(".zattrs", layout.strict_json({layout.FORMAT_KEY: 1}))

    def raise_format(self, stage: disk.Staging, version: int) -> None:
        """Do this before storing what needs it, so that an earlier release refuses by name."""
        if version > 1 and check_format(self.source) < version:
            attributes = json.loads(self.source.read(".zattrs")) | {layout.FORMAT_KEY: version}
            stage.place_file(".zattrs", layout.strict_json(attributes))

    def publish(
        self, folder: str, entries: Sequence[Entry], news: Ledger, distinct: bool = False
    ) -> list[Entry]:
        """Store those of one problem's `entries` that rank high enough, and return them.

        `news` says how many sets to keep, which are pinned, and which starts are now done.
        With `distinct`, a timed search's set gives way to a better one that is nearly the same.
        """
        known, files = read_ledger(self.source, folder)
        ledger = known | news
        held = self._intact(folder)
        ranked = sorted({e.name: e for e in [*entries, *held]}.values(), key=lambda e: e.rank)
        limit = ledger.keep or len(ranked)
        kept = {e.name for e in (_distinct(ranked) if distinct else ranked)[:limit]} | ledger.pinned
        there = {entry.name for entry in held}
        fresh = [entry for entry in ranked if entry.name in kept - there]
        beaten = [record for record in held if record.name not in kept]
        if not (fresh or beaten or ledger != known):
            return []
        with disk.staged(self.root, folder) as stage:
            if ledger.pinned != known.pinned:
                # The pin comes first, or another writer could prune the set on sight.
                pins = Ledger(pinned=ledger.pinned)
                write_ledger(stage, folder, pins, [])
                files.append(record_name(pins.encode()))
            for entry in fresh:
                self._place(stage, entry)
            if ledger != known:
                write_ledger(stage, folder, ledger, files)
            self._prune(stage, folder, limit, distinct)
        return fresh

    def _intact(self, folder: str) -> list[Entry]:
        """Return the problem's sets that read back whole, best first."""
        intact = []
        for record in read_records(self.source, folder)[0]:
            with suppress(DamagedError, FileNotFoundError):
                intact.append(read_entry(self.source, record))
        return intact

    def _place(self, stage: disk.Staging, entry: Entry) -> None:
        from seqfarm.catalog import encode

        folder = entry.path.rpartition("/")[0]
        self.raise_format(stage, format_of(entry.problem.fields()))
        if entry.name in set_names(self.source, folder):
            if any(record.name == entry.name for record in self._intact(folder)):
                return
            self.set_aside(entry.path)
        for group in layout.groups_down_to(folder):
            if not (self.root / group).exists():
                stage.place_folder(group, encode.group_files())
        stage.place_folder(entry.path, encode.set_files(entry))

    def _prune(self, stage: disk.Staging, folder: str, limit: int, distinct: bool) -> None:
        """Look again, since other writers may have stored or pinned sets meanwhile.

        Remote readers go by the signpost, so it must stop naming a set before that goes.
        """
        intact, ledger = self._intact(folder), read_ledger(self.source, folder)[0]
        best = (_distinct(intact) if distinct else intact)[: max(limit, ledger.keep)]
        kept: list[Record] = [e for e in intact if e in best or e.name in ledger.pinned]
        if kept and (self.root / signposts.path_of(folder)).exists():
            index.post(self.source, folder, index.row_for(kept))
        beaten = [entry for entry in intact if entry not in kept]
        for entry in beaten:
            stage.discard(entry.path)
        if beaten:  # a refresh or another writer may have posted an older row meanwhile
            index.post(self.source, folder, index.row_for(kept))

    def set_aside(self, path: str) -> None:
        """Move a damaged set to where no reader looks, and nothing deletes it."""
        folder, _, name = path.rpartition("/")
        target = self.root / layout.DAMAGED / disk.owned_name(f"{layout.token(folder)}~{name}")
        with disk.staged(self.root, folder):
            target.parent.mkdir(exist_ok=True)
            if os.path.lexists(self.root / path):
                disk.move(self.root / path, target)

    def refresh_index(self, check: Iterable[str] = (), wait: bool = True) -> None:
        """Bring the index up to date, and mend the rows of the problems in `check` if stale.

        Unless told to `wait`, it leaves the work to any other writer that is at it.
        """
        if not wait and self.source.names(layout.DRAFTS):
            return
        try:
            stale = self._stale(check)
        except DamagedError:
            index.refresh(self.source, rebuild=True)
            return
        news = any(map(self.source.names, (layout.CHANGED, layout.STAGING, layout.DRAFTS)))
        if stale or news or not signposts.sealed_size(self.source):
            index.refresh(self.source, stale)

    def _stale(self, folders: Iterable[str]) -> list[str]:
        rows = index.stored_rows(self.source)
        return [f for f in folders if _listed(rows.get(f)) != set_names(self.source, f)]


def _distinct(ranked: list[Entry]) -> list[Entry]:
    """Leave out each set of a timed search that is nearly the same as a better one."""
    kept: list[Entry] = []
    for entry in ranked:
        timed = "time_limit" in entry.provenance
        if not (timed and any(nearly_equal(entry.sequences, other.sequences) for other in kept)):
            kept.append(entry)
    return kept


def _listed(row: index.Row | None) -> list[str]:
    return sorted([row["path"].rpartition("/")[2], *row["others"]]) if row else []
