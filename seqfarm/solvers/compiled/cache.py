"""Where compiled code is kept between runs."""

import hashlib
import os
import stat
import sys
import tempfile
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba
from numba.core import codegen, config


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
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


@cache
def processor() -> tuple[str, str]:
    """Return the name and the features of what code is compiled for. Numba's settings count."""
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    return config.CPU_NAME or llvm.get_host_cpu_name(), features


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
