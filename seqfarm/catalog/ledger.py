"""Which starts of a problem are done, in records that any number of writers can merge.

Records are immutable files named by their content. A writer stores the union of all that it
read and its own news, and only then deletes what it read, so nothing is ever forgotten.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from seqfarm.catalog import layout
from seqfarm.catalog.disk import Staging
from seqfarm.catalog.layout import ledger_folder
from seqfarm.catalog.record import read_records, set_names
from seqfarm.catalog.sources import Source
from seqfarm.errors import DamagedError
from seqfarm.model.metrics import Rank
from seqfarm.text.files import patiently

# What a start reached is remembered for this many of the lowest start numbers.
SAMPLED_STARTS = 256


# Stands for the best set of time whose work lies in a checkpoint, and has not been scored yet.
NO_SET_YET = Rank(True, 1e300, 1e300, "")


def union(ranges: Iterable[range]) -> list[range]:
    """Return sorted, disjoint ranges that cover the same numbers."""
    merged: list[range] = []
    for span in sorted(filter(None, ranges), key=lambda span: span.start):
        if merged and span.start <= merged[-1].stop:
            span = range(merged[-1].start, max(span.stop, merged.pop().stop))
        merged.append(span)
    return merged


def without(wanted: range, done: list[range]) -> list[range]:
    """Return the parts of `wanted` outside `done`, which is sorted and disjoint."""
    gaps, first = [], wanted.start
    for span in done:
        gaps.append(range(first, min(span.start, wanted.stop)))
        first = max(first, span.stop)
    return [gap for gap in (*gaps, range(first, wanted.stop)) if gap]


class Work(NamedTuple):
    """Starts done under one effort and `keep`, the best set they gave, and a sample of excesses."""

    starts: list[range]
    best: Rank
    excesses: dict[int, float]

    def __or__(self, other: "Work") -> "Work":
        both = sorted([*self.excesses.items(), *other.excesses.items()], reverse=True)
        sample = dict(sorted(dict(both).items())[:SAMPLED_STARTS])
        return Work(union(self.starts + other.starts), min(self.best, other.best), sample)


@dataclass(frozen=True)
class Ledger:
    """`keep` is the most sets ever asked for. `pinned` names users' own, which are never pruned."""

    keep: int = 0
    pinned: frozenset[str] = frozenset()
    work: dict[tuple[str, int], Work] = field(default_factory=dict)

    def __or__(self, other: "Ledger") -> "Ledger":
        work = dict(self.work)
        for key, theirs in other.work.items():
            work[key] = work.get(key, theirs) | theirs
        return Ledger(max(self.keep, other.keep), self.pinned | other.pinned, work)

    def done(self, effort_key: str, keep: int = 1) -> list[range]:
        """Return the starts done with these settings, whose `keep` best or more were stored."""
        return union(
            span
            for (key, kept), work in self.work.items()
            if key == effort_key and kept >= keep
            for span in work.starts
        )

    def encode(self) -> bytes:
        work = [
            {
                "effort": effort,
                "keep": keep,
                "starts": [[span.start, span.stop] for span in work.starts],
                "best": work.best,
                "excesses": sorted(work.excesses.items()),
            }
            for (effort, keep), work in sorted(self.work.items())
        ]
        return layout.strict_json({"keep": self.keep, "pinned": sorted(self.pinned), "work": work})

    @classmethod
    def decode(cls, data: bytes) -> "Ledger":
        document = json.loads(data)
        work = {
            (item["effort"], item["keep"]): Work(
                [range(*span) for span in item["starts"]],
                Rank(*item["best"]),
                dict(item["excesses"]),
            )
            for item in document["work"]
        }
        return cls(document["keep"], frozenset(document["pinned"]), work)


def record_name(data: bytes) -> str:
    """Return the file name of a ledger record."""
    return f"{hashlib.sha256(data).hexdigest()[:24]}.json"


def read_ledger(source: Source, folder: str) -> tuple[Ledger, list[str]]:
    """Return the union of a problem's records, and the files read.

    A damaged record, and work whose best set is gone with none as good in its place, count for
    nothing: those starts are simply run again.
    """
    while True:
        ledger, names = Ledger(), source.names(ledger_folder(folder))
        try:
            for name in names:
                with suppress(DamagedError, ValueError, KeyError, TypeError):
                    data = source.read(f"{ledger_folder(folder)}/{name}")
                    if name == record_name(data):
                        ledger |= Ledger.decode(data)
        except FileNotFoundError:
            if names != source.names(ledger_folder(folder)):
                continue
        return _backed(ledger, source, folder), names


def _backed(ledger: Ledger, source: Source, folder: str) -> Ledger:
    if not source.listable:  # its records are posted only after their sets
        return ledger
    present = set_names(source, folder) if ledger.work else []
    if all(layout.set_name(work.best.checksum) in present for work in ledger.work.values()):
        return ledger
    records = read_records(source, folder)[0]
    work = {
        key: work
        for key, work in ledger.work.items()
        if work.best == NO_SET_YET or (records and records[0].rank <= work.best)
    }
    return Ledger(ledger.keep, ledger.pinned, work)


def write_ledger(stage: Staging, folder: str, ledger: Ledger, replaces: list[str]) -> None:
    """Store `ledger`, then delete the records that it sums up."""
    data = ledger.encode()
    name, place = record_name(data), ledger_folder(folder)
    stage.place_file(f"{place}/{name}", data)
    for old in set(replaces) - {name}:
        with suppress(FileNotFoundError, PermissionError):  # one that stays is read again
            patiently((stage.root / place / old).unlink)
