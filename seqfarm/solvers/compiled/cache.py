"""Where compiled code is kept between runs."""

import hashlib
import os
import stat
import sys
import tempfile
from functools import cache
from pathlib import Path

import numba

from seqfarm.solvers.compiled.internals import processor
from seqfarm.text.files import probe_writable


@cache
def cache_folder() -> Path | None:
    """Return a private, writable folder for this build of the kernels, or None if there is none.

    It is node-local by default, because Numba's cache is not safe on NFS and the install may be
    read-only.
    """
    chosen = os.environ.get("SEQFARM_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    user = os.getuid() if hasattr(os, "getuid") else "user"
    for base in [chosen] if chosen else ["/var/tmp", tempfile.gettempdir()]:
        top = Path(base) / f"seqfarm-{user}"
        try:
            top.mkdir(mode=0o700, parents=bool(chosen), exist_ok=True)
            if _is_private(top):
                folder = top / _build_name()
                folder.mkdir(exist_ok=True)
                probe_writable(folder)
                return folder
        except OSError:
            continue
    return None


def is_cold() -> bool:
    """Return whether no solver has been compiled for this build yet."""
    folder = cache_folder()
    return folder is None or not any(folder.rglob("*.nbi"))


def _is_private(folder: Path) -> bool:
    """The cache holds code that gets run, so nobody else may be able to write it."""
    if not hasattr(os, "getuid"):
        return True
    status = folder.lstat()
    return (
        stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
    )


def _build_name() -> str:
    """Hash every solver source: Numba notices a change only in a function's own file."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor()}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
