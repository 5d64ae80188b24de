"""`seqfarm list` and `get`."""

from typing import TYPE_CHECKING, Any

import click

from seqfarm.cli import options, output
from seqfarm.cli.base import command, log
from seqfarm.cli.options import FILTERS, PROBLEM, TABLE_READING, Flags, Group, flag
from seqfarm.errors import InputError

if TYPE_CHECKING:
    from seqfarm.catalog.catalog import Catalog
    from seqfarm.catalog.record import Entry

CHOICE = Group(
    flag("--rank", "R", "0 is the best set (default), 1 the next, and so on.", int),
    flag("--path", "PATH", "The set's path from `list --json`, in place of problem flags."),
)
WRITING = Group(
    flag("--format", "NAME", "The format, or a raw type such as ci16_be."),
    flag("--bits", "WIDTH", "Bits a word (default 16), or used of a sample.", int),
    flag("--words", "KIND", "iq (default) or phase, in .h, .coe, .mem and .mif."),
    flag("--sample-rate", "HZ", "The sample rate to record in SigMF.", float),
    flag("--sample-type", "TYPE", "SigMF's samples: cf32 (default), ci16, cu8, ..."),
    flag("--samples-per-chip", "COUNT", "Hold each element for so many samples.", int),
    flag("--pad-to", "COUNT", "Pad each sequence with zeros to a multiple of this.", int),
)


@command("list", "starter -M 4 -N 64-512 --peak-below -20 --sort psl_db", "radar.zarr --csv")
@options.catalog_argument
@FILTERS
@TABLE_READING
@click.option("--sort", metavar="KEYS", default="", help="Such as psl_db or M,-N; - sorts down.")
@click.option("--limit", metavar="COUNT", type=click.IntRange(0), help="Print only the first.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@options.as_json
def list_entries(catalog: str, sort: str, as_csv: bool, as_json: bool, **flags: Any) -> None:
    """Filter, sort and print a catalog's entries.

    CATALOG is a folder, a zip, a URL such as https:// or s3://, or "starter".
    """
    from seqfarm.catalog.catalog import Catalog

    if as_csv and as_json:
        raise InputError("choose one of --csv and --json.")
    rows = Catalog(catalog).list(sort=sort or (), **options.filters_from(flags))[: flags["limit"]]
    if as_json:
        output.print_json(rows)
    elif as_csv:
        output.print_csv(rows)
    elif rows:
        output.print_entries(rows)
    else:
        log.info("No entries%s.", " pass the filters" * bool(FILTERS.given(flags)))


def chosen_entry(catalog: "Catalog", flags: Flags, reading: Flags) -> "Entry":
    """Return the set that the `PROBLEM` and `CHOICE` flags name. `reading` is for --beside."""
    if flags["path"] is None:
        return catalog.get(options.problem_from(flags, reading), flags["rank"] or 0)
    if PROBLEM.given(flags) or flags["rank"] is not None:
        raise InputError("--path names one set by itself; leave out problem flags and --rank.")
    return catalog.at(flags["path"])


@command(
    "get",
    "starter -M 4 -N 256 --objective psl -o set.npy",
    "radar.zarr -M 3 -N 256 --weights 51-80 -o rom.coe --words phase --bits 10",
)
@options.catalog_argument
@PROBLEM
@TABLE_READING
@CHOICE
@click.option(
    "-o", "--output", "file", metavar="FILE", help="Export; the extension picks the format."
)
@WRITING
@options.force
@options.as_json
def get(catalog: str, file: str | None, force: bool, as_json: bool, **flags: Any) -> None:
    """Show a stored set, or export it.

    Formats: .npy .npz .mat .csv .tsv .txt .json .sigmf .sigmf-meta .cf32 .ci16 .ci8 .cu16 .cu8
    .phase .h .coe .mem .mif .hex
    """
    from seqfarm.catalog.catalog import Catalog
    from seqfarm.model.metrics import missed

    for name in WRITING.given(flags) if file is None else ():
        raise InputError(f"--{name.replace('_', '-')} is for an export; name a file with -o.")
    entry = chosen_entry(Catalog(catalog), flags, TABLE_READING.given(flags))
    document, columns = entry.to_json(), {str(entry.problem): entry.metrics.to_json()}
    if file is not None:
        from seqfarm.report.export import export

        done = export(entry, file, force=force, **WRITING.given(flags))
        document["files"] = [str(path) for path in done.paths]
        if done.quantised:
            document["quantised"] = columns["after quantisation"] = done.quantised.to_json()
        log.info("Wrote %s.", " and ".join(document["files"]))
    if as_json:
        output.print_json(document)
    else:
        output.print_metrics(columns, entry.provenance)
    for name, metrics in columns.items():
        if missed(metrics):
            log.warning("Warning: the set misses its %s (%s).", missed(metrics), name)
