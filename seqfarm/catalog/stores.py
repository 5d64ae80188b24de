"""A catalog or its zip in an object store, or any other store of fsspec."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, cast

import fsspec

from seqfarm.catalog.sources import DOCUMENT_LIMIT, Source, Zip
from seqfarm.errors import InputError, NotFoundError, StorageError, missing_extra


class Store:
    """Credentials and endpoints come from the store's own settings, such as AWS_PROFILE."""

    listable = False

    def __init__(self, url: str) -> None:
        self.location = url.rstrip("/")
        try:
            self.files, root = fsspec.url_to_fs(
                url, use_listings_cache=False, skip_instance_cache=True
            )
        except ImportError as error:
            needs = InputError(f"{url} needs another package: {error}.")
            raise missing_extra("An S3 store", "s3") if url.startswith("s3") else needs from None
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"cannot open {url}: {error}.") from None
        self.root = root.rstrip("/")

    @contextmanager
    def _errors(self, action: str) -> Iterator[None]:
        """Each store raises errors of its own, such as for missing credentials."""
        try:
            yield
        except Exception as error:
            if isinstance(error, FileNotFoundError) and action == "read":
                raise
            raise StorageError(f"cannot {action} {self.location}: {error}") from None

    def _key(self, path: str) -> str:
        return f"{self.root}/{path}".rstrip("/")

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes:
        with self._errors("read"):
            return bytes(self.files.cat_file(self._key(path))[:limit])

    def names(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError), self._errors("read"):
            keys = self.files.ls(self._key(folder), detail=False)
            return sorted(key.rstrip("/").rpartition("/")[2] for key in keys)
        return []

    def size(self, path: str) -> int | None:
        with suppress(FileNotFoundError), self._errors("read"):
            return int(self.files.size(self._key(path)))
        return None

    def opened(self) -> IO[bytes]:
        """Return the location itself, as a file that is fetched a part at a time."""
        with self._errors("read"):
            return cast(IO[bytes], self.files.open(self.root, block_size=2**16))

    def everything(self) -> dict[str, int]:
        """Return the size of every file, by its path."""
        with self._errors("list"):
            found = self.files.find(self.root, detail=True)
            return {key[len(self.root) + 1 :]: about["size"] for key, about in found.items()}

    def write(self, files: Mapping[str, bytes]) -> None:
        """Store files, in any order."""
        keyed = {self._key(path): data for path, data in files.items()}
        with self._errors("write to"):
            for folder in () if self.files.async_impl else set(map(os.path.dirname, keyed)):
                self.files.makedirs(folder, exist_ok=True)
            if keyed:
                self.files.pipe(keyed)


def open_store(url: str) -> Source:
    """Open a folder or a zip."""
    store = Store(url)
    try:
        if url.lower().endswith(".zip"):
            return Zip(url, store.opened())
        store.read(".zattrs")
    except FileNotFoundError:
        if url.lower().endswith(".zip") or not store.names(""):
            raise NotFoundError(f"there is no catalog at {url}.") from None
    return store
