"""A catalog as one zip file, which Zarr readers open as it is."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from seqfarm.catalog import index, layout
from seqfarm.catalog.holdings import Holdings
from seqfarm.catalog.ledger import ledger_folder, record_name
from seqfarm.catalog.record import Record
from seqfarm.catalog.sources import Location, open_source
from seqfarm.model.fields import format_of
from seqfarm.text.files import whole_files


def pack(catalog: Location, output: Location, force: bool = False) -> int:
    """Write every set, the index and the record of starts done; return the number of problems.

    A damaged set stops it. The same catalog always gives the same bytes.
    """
    holdings, rows = Holdings(open_source(catalog)), dict[str, index.Row]()
    with whole_files([Path(output)], force) as (draft,), zipfile.ZipFile(draft, "w") as archive:
        for path, data in _members(holdings, rows):
            member = zipfile.ZipInfo(path)
            member.external_attr = 0o664 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return len(rows)


def _members(holdings: Holdings, rows: dict[str, index.Row]) -> Iterator[tuple[str, bytes]]:
    from seqfarm.catalog import encode

    yield from ((f"{layout.UPKEEP}/{name}", data) for name, data in encode.upkeep_files().items())
    for folder in sorted(holdings.folders):
        entries, ledger, faults = holdings.read(folder)
        for fault in faults.values():
            raise fault
        if not entries:
            continue
        rows[folder] = index.row_for(list[Record](entries))
        for entry in entries:
            for name, data in encode.set_files(entry).items():
                yield f"{entry.path}/{name}", data
        yield f"{ledger_folder(folder)}/{record_name(ledger.encode())}", ledger.encode()
    yield from ((path, encode.group_files()[".zgroup"]) for path in layout.group_files_of(rows))
    yield layout.INDEX, b"".join(index.encode(rows))
    version = max(map(format_of, rows.values()), default=1)
    yield ".zattrs", layout.strict_json({layout.FORMAT_KEY: version})
