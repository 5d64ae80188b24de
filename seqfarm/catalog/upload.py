"""Copy a catalog to an object store, or bring the copy up to date.

Nothing is ever deleted, and nothing is written before all that it refers to. So a reader never
meets a row without its set, whenever the upload is killed.
"""

import os
from dataclasses import dataclass, field

from seqfarm.catalog import index, layout, signposts
from seqfarm.catalog.holdings import Holdings
from seqfarm.catalog.opening import check_format, open_source
from seqfarm.catalog.pack import problem_files, root_files
from seqfarm.catalog.sources import Location
from seqfarm.catalog.stores import Store
from seqfarm.errors import InputError, quoted
from seqfarm.model.fields import format_of
from seqfarm.model.metrics import Metrics, rank_of

_BATCH_BYTES, _BATCH_FILES = 2**26, 1000


@dataclass
class Uploaded:
    """How many problems the copy has, and what was sent.

    `kept` has the key of each problem whose copy has a better set than the catalog, and stays.
    """

    problems: int = 0
    sets: int = 0
    files: int = 0
    bytes: int = 0
    kept: list[str] = field(default_factory=list)


def upload(catalog: Location, to: str) -> Uploaded:
    """Send what the store at `to`, such as "s3://bucket/radar.zarr", lacks of a catalog."""
    to = os.fspath(to)
    if "://" not in to or to.lower().startswith("http") or to.lower().endswith(".zip"):
        raise InputError(
            f"upload needs a folder in a store, such as s3://bucket/radar.zarr, not {quoted(to)}. "
            "`seqfarm merge` copies to a local folder."
        )
    holdings, store, done = Holdings(open_source(catalog)), Store(to), Uploaded()
    there = store.everything()

    def send(files: dict[str, bytes]) -> None:
        for wave in range(3):
            store.write({path: data for path, data in files.items() if _wave(path) == wave})
        there.update((path, len(data)) for path, data in files.items())
        done.sets += sum(path.endswith(layout.CHUNK) for path in files)
        done.files, done.bytes = done.files + len(files), done.bytes + sum(map(len, files.values()))

    version = max(map(format_of, index.current_rows(holdings.source).values()), default=1)
    empty = b"".join(index.encode({}))
    if ".zattrs" not in there and there.keys() <= {*root_files(1), layout.INDEX}:
        send(root_files(version) | {layout.INDEX: empty})
    if check_format(store) < version:
        send({".zattrs": root_files(version)[".zattrs"]})
    rows, sealed = index.current_rows(store), signposts.sealed_size(store)
    before, batch = dict(rows), dict[str, bytes]()
    for folder in sorted(holdings.folders | (set() if sealed else rows.keys())):
        row, files = problem_files(holdings, folder) if folder in holdings.folders else (None, {})
        post = signposts.path_of(folder)
        if folder in rows and (row is None or _rank(rows[folder]) < _rank(row)):
            done.kept += [rows[folder]["key"]] * bool(row)
            row, files = rows[folder], {} if sealed else {post: signposts.encode(rows[folder], [])}
        news = {path: data for path, data in files.items() if there.get(path) != len(data)}
        if row and files and (news or row != rows.get(folder) or not sealed):
            batch, rows[folder] = batch | news | {post: files[post]}, row
        if len(batch) > _BATCH_FILES or sum(map(len, batch.values())) > _BATCH_BYTES:
            send(batch)
            batch = {}
    send(batch)
    if rows != before or not sealed:
        listed = b"".join(index.encode(rows))
        send({layout.SEAL: signposts.seal(sealed, len(listed))})
        send({layout.INDEX: listed})
    done.problems = len(rows)
    return done


def _wave(path: str) -> int:
    """An array appears with its .zarray, and a signpost or the root's format only after that."""
    folder, _, name = path.rpartition("/")
    last = name == ".zattrs" and (not folder or layout.PROBLEM_FOLDER.fullmatch(folder))
    return 2 if last or folder.startswith(layout.STARTS) else int(name == ".zarray")


def _rank(row: index.Row) -> tuple[object, ...]:
    return rank_of(Metrics.from_json(row), row["path"])
