"""Combine catalogs."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from seqfarm.catalog.holdings import Holdings
from seqfarm.catalog.ledger import Ledger
from seqfarm.catalog.opening import open_source
from seqfarm.catalog.sources import Location
from seqfarm.catalog.writer import Writer


@dataclass
class Merged:
    """How many problems were seen and sets copied, and a message for each damaged set left out."""

    problems: int = 0
    stored: int = 0
    damaged: list[str] = field(default_factory=list)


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
