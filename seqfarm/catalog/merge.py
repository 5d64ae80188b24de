"""Combine catalogs."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from seqfarm.catalog import index
from seqfarm.catalog.ledger import Ledger, read_ledger
from seqfarm.catalog.record import Entry, damaged, read_entry, read_record, set_names
from seqfarm.catalog.sources import Source, open_source, problem_folders
from seqfarm.catalog.writer import Writer
from seqfarm.errors import DamagedError

Location = str | os.PathLike[str]


@dataclass
class Merged:
    """How many problems were seen and sets copied, and a message for each damaged set left out."""

    problems: int = 0
    stored: int = 0
    damaged: list[str] = field(default_factory=list)


class Holdings:
    """Reads a catalog a problem at a time, with or without listings."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._rows = {} if source.listable else index.stored_rows(source)

    @cached_property
    def folders(self) -> set[str]:
        return set(problem_folders(self.source)) | set(self._rows)

    def _paths(self, folder: str) -> list[str]:
        if row := self._rows.get(folder):
            return [row["path"], *(f"{folder}/{name}" for name in row["others"])]
        return [f"{folder}/{name}" for name in set_names(self.source, folder)]

    def read(self, folder: str) -> tuple[list[Entry], Ledger, dict[str, DamagedError]]:
        """Return a problem's whole sets, its ledger, and by path what is wrong with the rest.

        Starts count as done only if none of the sets that they gave is damaged.
        """
        while True:
            ledger, paths = read_ledger(self.source, folder)[0], self._paths(folder)
            entries, faults = [], {}
            for path in paths:
                try:
                    entries.append(read_entry(self.source, read_record(self.source, path)))
                except DamagedError as error:
                    faults[path] = error
                except FileNotFoundError:
                    faults[path] = damaged(self.source, path, "a file of it is missing")
            if not faults:
                return sorted(entries, key=lambda entry: entry.rank), ledger, {}
            if paths == self._paths(folder):
                return entries, Ledger(ledger.keep, ledger.pinned), faults


def merge(sources: Location | Iterable[Location], into: Location) -> Merged:
    """Copy the best sets of `sources`, and their record of starts done, into a catalog folder.

    The order of `sources` does not matter, and merging again changes nothing.
    """
    locations = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    holdings = [Holdings(open_source(location)) for location in locations]
    writer, merged = Writer(into), Merged()
    for folder in sorted(set().union(*(held.folders for held in holdings))):
        entries, news = [], Ledger()
        for held in holdings:
            found, ledger, faults = held.read(folder)
            unpinned = sum(entry.name not in ledger.pinned for entry in found)
            entries += found
            news |= ledger | Ledger(keep=ledger.keep or unpinned)
            merged.damaged += map(str, faults.values())
        # Of two copies of one set, the same one wins whatever the order.
        entries.sort(key=lambda entry: entry.attributes()["attributes_checksum"])
        merged.problems += bool(entries)
        merged.stored += len(writer.publish(folder, entries, news))
    writer.refresh_index()
    return merged
