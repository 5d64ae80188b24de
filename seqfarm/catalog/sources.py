"""Read-only access to a catalog's files, in a folder, in a zip, or at a URL.

`read` raises FileNotFoundError for a missing file, and never returns more than `limit` bytes.
"""

import errno
import io
import json
import os
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Protocol

from seqfarm.catalog import layout
from seqfarm.errors import DamagedError, InputError, NotFoundError, StorageError, missing_extra
from seqfarm.resources import bundled

Location = str | os.PathLike[str]

STARTER = "starter"
DOCUMENT_LIMIT = 2**31
_GONE = (errno.ENOENT, errno.ESTALE, errno.ENOTDIR, errno.EISDIR)
_HTTP_SECONDS = 30


class Source(Protocol):
    """`listable` is False where `names` can tell nothing, so that the index must serve."""

    location: str
    listable: bool

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes: ...

    def names(self, folder: str) -> list[str]: ...


class Folder:
    """A catalog on a file system. Links that lead out of it are not followed."""

    listable = True

    def __init__(self, root: Path) -> None:
        self.location = str(root)
        self.root = Path(os.path.realpath(root))
        self._prefix = os.path.join(self.root, "")

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes:
        real = os.path.realpath(self._prefix + path)
        if not real.startswith(self._prefix):
            raise DamagedError(f"{self.location}: {path} is a link that leads out of the catalog.")
        try:
            with open(real, "rb") as file:
                return file.read(min(limit, os.fstat(file.fileno()).st_size))
        except OSError as error:
            if error.errno in _GONE:
                raise FileNotFoundError(path) from None
            raise StorageError(f"cannot read {self.location}/{path}: {error.strerror}.") from None

    def names(self, folder: str) -> list[str]:
        try:
            return sorted(os.listdir(self._prefix + folder))
        except OSError as error:
            if error.errno in _GONE:
                return []
            raise StorageError(f"cannot list {self.location}/{folder}: {error.strerror}.") from None


class Zip:
    """A packed catalog, or a catalog's folder zipped with any other tool."""

    listable = True

    def __init__(self, location: str, file: Path | IO[bytes]) -> None:
        self.location = location
        try:
            self._archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, OSError) as error:
            raise InputError(f"{location} is not a catalog folder or zip: {error}.") from None
        members = self._archive.namelist()
        roots = [name for name in members if name.rpartition("/")[2] == ".zattrs"]
        self._prefix = min(roots, key=len, default=".zattrs").removesuffix(".zattrs")
        self._children: dict[str, set[str]] = defaultdict(set)
        for member in members:
            folder, _, name = member.removeprefix(self._prefix).rstrip("/").rpartition("/")
            while name and name not in self._children[folder]:
                self._children[folder].add(name)
                folder, _, name = folder.rpartition("/")

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes:
        try:
            with self._archive.open(self._prefix + path) as member:
                return member.read(limit)
        except KeyError:
            raise FileNotFoundError(path) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise DamagedError(f"{self.location}: {path} is damaged: {error}.") from None

    def names(self, folder: str) -> list[str]:
        return sorted(self._children.get(folder, ()))


class Web:
    """A catalog's folder behind a static HTTP server."""

    listable = False

    def __init__(self, url: str) -> None:
        try:
            import aiohttp
            import fsspec
        except ImportError:
            raise missing_extra("Reading a catalog over HTTP", "http") from None
        self.location = url.rstrip("/")
        timeout = aiohttp.ClientTimeout(sock_connect=_HTTP_SECONDS, sock_read=_HTTP_SECONDS)
        self._files = fsspec.filesystem("http", client_kwargs={"timeout": timeout})
        self._failures = (aiohttp.ClientError, OSError)

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes:
        url = f"{self.location}/{path}".rstrip("/")
        try:
            return bytes(self._files.cat_file(url)[:limit])
        except FileNotFoundError:
            raise
        except self._failures as error:
            raise StorageError(f"cannot fetch {url}: {error or 'timed out'}.") from None

    def names(self, folder: str) -> list[str]:
        return []


def open_source(location: str | os.PathLike[str]) -> Source:
    """Open a catalog and check its format. "starter" names the one that comes with seqfarm."""
    text = os.fspath(location)
    path = Path(text).expanduser()
    source: Source
    if text.startswith(("http://", "https://")):
        source = Web(text)
        if text.endswith(".zip"):
            try:
                source = Zip(text, io.BytesIO(source.read("")))
            except FileNotFoundError:
                raise NotFoundError(f"there is no catalog at {text}.") from None
    elif os.path.isdir(path):
        source = Folder(path)
    elif os.path.exists(path):
        source = Zip(text, path)
    elif text == STARTER:
        source = Zip(text, bundled("catalogs") / "starter.zip")
    else:
        raise NotFoundError(f"there is no catalog at {text}.")
    check_format(source)
    return source


def check_format(source: Source) -> int:
    """Return a catalog's format, or 0 for a place where one may be made; refuse the rest.

    The root's attributes are written last, so a catalog that is being made has none yet.
    """
    names = set(source.names(""))
    try:
        version = json.loads(source.read(".zattrs", 2**20))[layout.FORMAT_KEY]
    except FileNotFoundError:
        ours = {layout.UPKEEP, layout.SETS, "index", ".zgroup"}
        begun = names <= ours and set(source.names(layout.UPKEEP)) <= _UPKEEP_NAMES
        if isinstance(source, Folder) and (not names or (layout.UPKEEP in names and begun)):
            return 0
        version = None
    except (ValueError, KeyError, TypeError):
        version = None
    if type(version) is not int or version < 1:
        held = f" It holds: {', '.join(sorted(names)[:4])}." if names else ""
        raise InputError(
            f"{source.location} is not a seqfarm catalog: its .zattrs has no "
            f'"{layout.FORMAT_KEY}".{held}'
        )
    if version > layout.FORMAT:
        raise InputError(
            f"{source.location} has {layout.FORMAT_KEY} {version}, but this seqfarm reads up to "
            f"format {layout.FORMAT}. Upgrade seqfarm."
        )
    return version


_UPKEEP_NAMES = {".zarray", ".zattrs"} | {
    path.rpartition("/")[2]
    for path in (layout.STAGING, layout.CHANGED, layout.DRAFTS, layout.STARTS, layout.CHECKPOINTS)
}


def problem_folders(source: Source, folder: str = layout.SETS) -> Iterator[str]:
    """Yield the folder of every problem, by walking."""
    if folder.count("/") == 4:
        if layout.PROBLEM_FOLDER.fullmatch(folder):
            yield folder
        return
    for name in source.names(folder):
        if not name.startswith("."):
            yield from problem_folders(source, f"{folder}/{name}")
