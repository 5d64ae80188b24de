"""Unfinished starts, saved so that a lost launcher costs only their last slice."""

import io
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.catalog import layout
from seqfarm.catalog.disk import staged
from seqfarm.catalog.ledger import read_ledger
from seqfarm.catalog.sources import Source
from seqfarm.model.checkpoint import Checkpoint
from seqfarm.version import __version__


def _place(folder: str) -> str:
    return f"{layout.CHECKPOINTS}/{layout.token(folder)}"


def _path(folder: str, effort_key: str, starts: range) -> str:
    return f"{_place(folder)}/{effort_key}-{starts.start}-{starts.stop}.npz"


def saved_starts(source: Source, folder: str, effort_key: str) -> list[range]:
    """Return the starts that have a checkpoint."""
    pattern = re.compile(rf"{effort_key}-(\d+)-(\d+)\.npz")
    found = filter(None, map(pattern.fullmatch, source.names(_place(folder))))
    return [range(int(match[1]), int(match[2])) for match in found]


def save(root: Path, folder: str, effort_key: str, checkpoint: Checkpoint) -> None:
    """Create or replace the checkpoint of these starts."""
    state = np.frombuffer(json.dumps([__version__, checkpoint.state]).encode(), np.uint8)
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {"state": state, **checkpoint.arrays}
    np.savez(buffer, **arrays)
    # If `drop` has just taken its folder, or the old one is held open, this one is skipped.
    with staged(root) as stage, suppress(FileNotFoundError, PermissionError):
        stage.place_file(_path(folder, effort_key, checkpoint.starts), buffer.getvalue())


def load(source: Source, folder: str, effort_key: str, starts: range) -> Checkpoint | None:
    """Return a checkpoint, or None if it is gone, damaged or from another release."""
    try:
        data = io.BytesIO(source.read(_path(folder, effort_key, starts)))
        with np.load(data, allow_pickle=False) as archive:
            arrays = dict(archive)
        version, state = json.loads(arrays.pop("state").tobytes())
    except Exception:  # whatever is wrong with it, it costs only the work that it held
        return None
    usable = version == __version__ and isinstance(state, dict)
    return Checkpoint(starts, state, arrays) if usable else None


def drop(source: Source, root: Path, folder: str, effort_key: str, done: range) -> None:
    """Delete the checkpoints of starts that are now done."""
    with suppress(OSError):
        for starts in saved_starts(source, folder, effort_key):
            if starts.start in done:
                (root / _path(folder, effort_key, starts)).unlink(missing_ok=True)
        (root / _place(folder)).rmdir()


def drop_stale(source: Source, root: Path) -> None:
    """Delete checkpoints that outlived their starts, as a kill between the two steps leaves."""
    for folder in filter(None, map(layout.folder_of, source.names(layout.CHECKPOINTS))):
        ledger = read_ledger(source, folder)[0]
        for effort_key, _ in ledger.work:
            for done in ledger.done(effort_key, ledger.keep):
                drop(source, root, folder, effort_key, done)
