"""Each problem's own copy of its index row, so that a remote look-up need not fetch the index.

A signpost is the attributes of the problem's group. The first release neither reads nor writes
them, so they count only while the *seal* names the size of the index that is there.
"""

import json
from collections.abc import Iterable
from typing import Any

from seqfarm.catalog import layout
from seqfarm.catalog.sources import Source
from seqfarm.errors import SeqfarmError


def path_of(folder: str) -> str:
    """Return the file of a problem's signpost."""
    return f"{folder}/.zattrs"


def encode(row: dict[str, Any] | None, records: Iterable[str]) -> bytes:
    """Return a signpost. It also names the `records` of starts done, which HTTP cannot list."""
    return layout.strict_json({"entry": row, "starts": sorted(records)})


def seal(*sizes: int | None) -> bytes:
    """Return the seal for an index of any of these sizes: the one there, and the one to come."""
    return layout.strict_json({"index_bytes": sorted(set(filter(None, sizes)))})


def sealed_size(source: Source) -> int | None:
    """Return the size of the index if the signposts agree with it, and otherwise None."""
    try:
        sizes = json.loads(source.read(layout.SEAL, 2**10))["index_bytes"]
        return size if (size := source.size(layout.INDEX)) in sizes else None
    except (FileNotFoundError, ValueError, KeyError, TypeError, SeqfarmError):
        return None


def read(source: Source, folder: str) -> tuple[Any, list[str]]:
    """Return a problem's row, not yet checked, and its records. Raise ValueError if garbled."""
    try:
        document = json.loads(source.read(path_of(folder), 2**20))
        return document["entry"], [str(name) for name in document["starts"] if "/" not in name]
    except FileNotFoundError:
        return None, []
    except (KeyError, TypeError, RecursionError):
        raise ValueError(folder) from None
