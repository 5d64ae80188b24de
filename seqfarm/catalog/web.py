"""A catalog's folder or zip behind a static HTTP server. The usual proxy settings hold."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from urllib.parse import urlsplit

import requests

from seqfarm.catalog import layout, signposts
from seqfarm.catalog.sources import DOCUMENT_LIMIT, Source, Zip
from seqfarm.errors import InputError, NotFoundError, StorageError

_PATIENCE_SECONDS = 30
_MISSING = (404, 410)


class Web:
    """What a folder holds is known from signposts alone. A URL's query goes with each request."""

    listable = False

    def __init__(self, url: str) -> None:
        try:
            self._parts = urlsplit(url)
        except ValueError as error:
            raise InputError(f"{url} is not a URL: {error}.") from None
        self.location, self._session = (
            url if self._parts.query else url.rstrip("/"),
            requests.Session(),
        )
        self._signpost = lru_cache(maxsize=1)(lambda folder: signposts.read(self, folder))

    @contextmanager
    def _asked(self, method: str, path: str) -> Iterator[requests.Response]:
        place = f"{self._parts.path.rstrip('/')}/{path}" if path else self._parts.path
        url = self._parts._replace(path=place).geturl()
        plain = {"Accept-Encoding": "identity"} if method == "HEAD" else {}
        try:
            with self._session.request(
                method, url, headers=plain, stream=True, timeout=_PATIENCE_SECONDS
            ) as answer:
                if answer.status_code in _MISSING:
                    raise FileNotFoundError(path)
                yield answer
        except requests.RequestException as error:
            cause: BaseException = error
            while cause.__context__:
                cause = cause.__context__
            way = " through the proxy" * isinstance(error, requests.exceptions.ProxyError)
            raise StorageError(f"cannot fetch {url}{way}: {cause}.") from None

    def read(self, path: str, limit: int = DOCUMENT_LIMIT) -> bytes:
        with self._asked("GET", path) as answer:
            if not answer.ok:
                status = f"{answer.status_code} {answer.reason}"
                raise StorageError(f"cannot fetch {answer.url}: the server says {status}.")
            data = bytearray()
            for part in answer.iter_content(min(limit, 2**20)):
                data += part
                if len(data) >= limit:
                    break
            return bytes(data[:limit])

    def size(self, path: str) -> int | None:
        with suppress(FileNotFoundError, KeyError, ValueError), self._asked("HEAD", path) as answer:
            return int(answer.headers["Content-Length"]) if answer.ok else None
        return None

    def names(self, folder: str) -> list[str]:
        token = folder.removeprefix(f"{layout.STARTS}/")
        with suppress(ValueError, StorageError):
            if token != folder and (problem := layout.folder_of(token)):
                return self._signpost(problem)[1]
        return []

    def has(self, path: str, start: bytes = b"") -> bool:
        """Return whether a file can be fetched, and begins so."""
        with suppress(FileNotFoundError, StorageError):
            return self.read(path, len(start) or 1).startswith(start)
        return False


def open_web(url: str) -> Source:
    """Open a folder or a zip, or say what stands in the way."""
    web = Web(url)
    is_zip = urlsplit(url).path.lower().endswith(".zip")
    if not is_zip and web.has(".zattrs", b"{"):
        return web
    try:
        if is_zip or web.has("", b"PK"):
            return Zip(url, io.BytesIO(web.read("")))
        if web.has(layout.SEAL, b"{") or web.has(f"{layout.SETS}/"):
            raise StorageError(
                f"the server of {url} hides files whose names begin with a dot, which Zarr needs. "
                "Have it serve them (on GitHub Pages, with a file .nojekyll), or serve a zip from "
                "`seqfarm pack`."
            )
        web.read(".zattrs", 1)
    except FileNotFoundError:
        aside = " A server that hides dot-files may say the same." * (not is_zip)
        raise NotFoundError(
            f"there is no catalog at {url}: the server says 404 Not Found.{aside}"
        ) from None
    return web
