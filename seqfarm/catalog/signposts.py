"""Each problem's own copy of its index row, so that a remote look-up need not fetch the index.

A signpost is the attributes of the problem's group. Release 0.1.0 neither reads nor writes
them, so they count only while the *seal* names the size of the index that is there.
"""

import json
from collections.abc import Iterable
from typing import Any

from seqfarm.catalog import layout
from seqfarm.catalog.sources import Source
from seqfarm.errors import DamagedError, ForbiddenError


def path_of(folder: str) -> str:
    """Return the file of a problem's signpost."""
    return f"{folder}/.zattrs"


def encode(row: dict[str, Any] | None, records: Iterable[str]) -> bytes:
    """Return a signpost. It also names the `records` of starts done, which HTTP cannot list."""
    return layout.strict_json({"entry": row, "starts": sorted(records)})


def seal(*sizes: int | None, uploading: bool = False) -> bytes:
    """Return the seal for an index of any of these sizes: the one there, and the one to come."""
    document = {"index_bytes": sorted(set(filter(None, sizes)))}
    return layout.strict_json(document | {"uploading": True} if uploading else document)


def is_uploading(source: Source) -> bool:
    """Return whether an upload to this copy has begun, and not finished."""
    try:
        return "uploading" in json.loads(source.read(layout.SEAL, 2**10))
    except (FileNotFoundError, ValueError, TypeError, DamagedError, ForbiddenError):
        return False


def sealed_size(source: Source) -> int | None:
    """Return the size of the index if the signposts agree with it, and otherwise None."""
    try:
        sizes = json.loads(source.read(layout.SEAL, 2**10))["index_bytes"]
        return size if (size := source.size(layout.INDEX)) in sizes else None
    except (FileNotFoundError, ValueError, KeyError, TypeError, DamagedError, ForbiddenError):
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


def listed_names(source: Source, folder: str) -> list[str]:
    """Return what a folder holds, for a source that cannot list it. Only records are known so."""
    token = folder.removeprefix(f"{layout.STARTS}/")
    problem = layout.folder_of(token) if token != folder else None
    try:
        return read(source, problem)[1] if problem else []
    except (ValueError, ForbiddenError):
        return []
