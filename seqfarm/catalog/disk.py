"""Durable, atomic changes to a catalog's folder, with no locks.

Everything is built in a staging folder, synced, and renamed into place. Modes come from the
umask alone, so a folder shared by a group stays writable by it.
"""

import errno
import hashlib
import os
import secrets
import shutil
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from seqfarm.catalog import layout
from seqfarm.errors import StorageError
from seqfarm.text.files import patiently

_HOST = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def owned_name(prefix: str) -> str:
    """Return a unique name that tells which process made it."""
    return f"{prefix}@{_HOST}-{os.getpid()}-{secrets.token_hex(6)}"


def is_abandoned(path: Path, after_seconds: float) -> bool:
    """Return whether the process that made `path` is dead, or silent for so long."""
    host, _, rest = path.name.rpartition("@")[2].partition("-")
    try:
        if host == _HOST and os.name == "posix":
            with suppress(PermissionError, ValueError):
                os.kill(int(rest.partition("-")[0]), 0)
        return time.time() - path.stat().st_mtime > after_seconds
    except (ProcessLookupError, FileNotFoundError):
        return True


@contextmanager
def storage_errors(root: Path) -> Iterator[None]:
    """Turn a refusal by the file system into a message."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"cannot write to the catalog {root}: {error.strerror or error}. "
            "Everything stored so far is intact."
        ) from error


def sync_folder(folder: Path) -> None:
    """Make a folder's entries survive a power cut. SMB and FUSE mounts may have no way to."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF):
                raise
        finally:
            os.close(descriptor)


def write_file(path: Path, data: bytes) -> None:
    """Write a new file, durably."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Rename durably."""
    _replace(source, target)
    sync_folder(target.parent)


def move(source: Path, target: Path) -> None:
    """Rename, with patience for a file that someone has open."""

    def attempt() -> None:
        try:
            os.replace(source, target)
        except PermissionError:
            if target.is_dir() and any(target.iterdir()):  # so Windows says that it exists
                raise FileExistsError(errno.EEXIST, "File exists", str(target)) from None
            raise

    patiently(attempt)


def _replace(source: Path, target: Path) -> None:
    """On NFS a rename can report failure after it has succeeded."""
    inode = source.stat().st_ino
    try:
        move(source, target)
    except OSError:
        if not (target.exists() and target.stat().st_ino == inode):
            raise


def replace_file(root: Path, path: str, data: bytes) -> None:
    """Replace a derived file whole. After a power cut, it may be the old one."""
    draft = root / layout.STAGING / owned_name("file")
    draft.parent.mkdir(exist_ok=True)
    try:
        write_file(draft, data)
        _replace(draft, root / path)
    finally:
        with suppress(OSError):
            draft.unlink()


class Staging:
    """A private folder in which to build things, on the catalog's own file system."""

    def __init__(self, root: Path, prefix: str) -> None:
        self.root = root
        self.path = root / layout.STAGING / owned_name(prefix)
        self.path.mkdir(parents=True)

    def _fresh(self) -> Path:
        return self.path / secrets.token_hex(6)

    def place_file(self, path: str, data: bytes) -> None:
        """Create or replace a file."""
        draft = self._fresh()
        write_file(draft, data)
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        rename(draft, self.root / path)

    def place_folder(self, path: str, files: Mapping[str, bytes]) -> None:
        """Create a folder with its files, unless another writer has just done so."""
        draft = self._fresh()
        draft.mkdir()
        for name, data in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            write_file(draft / name, data)
        for folder in {(draft / name).parent for name in files}:
            sync_folder(folder)
        try:
            rename(draft, self.root / path)
        except OSError:
            if draft.exists() and (self.root / path / next(iter(files))).exists():
                return
            raise

    def discard(self, path: str) -> None:
        """Remove a folder, so that readers see all of it or none. One that is in use stays."""
        trash = self._fresh()
        with suppress(FileNotFoundError, PermissionError):
            move(self.root / path, trash)
        shutil.rmtree(trash, ignore_errors=True)


@contextmanager
def staged(root: Path, folder: str | None = None) -> Iterator[Staging]:
    """Yield a stage. Name the problem's `folder` if its sets may change.

    The stage's name then tells the index which problem to look at again, even after a kill.
    """
    with storage_errors(root):
        stage = Staging(root, layout.token(folder) if folder else "")
        try:
            yield stage
        finally:
            with suppress(OSError):
                _retire(root, stage.path)


def _retire(root: Path, stage: Path) -> None:
    """Empty a stage, and leave its name for the index."""
    marker = root / layout.CHANGED / stage.name
    marker.parent.mkdir(exist_ok=True)
    move(stage, marker)
    for leftover in marker.iterdir():
        shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
    if not layout.folder_of(stage.name):
        marker.rmdir()


def clear_leftovers(root: Path, after_seconds: float = 3600) -> None:
    """Retire the stages of writers that were killed."""
    for stage in list((root / layout.STAGING).glob("*")):
        with suppress(OSError):
            if not is_abandoned(stage, after_seconds):
                continue
            if stage.is_file():
                stage.unlink()
            else:
                _retire(root, stage)
