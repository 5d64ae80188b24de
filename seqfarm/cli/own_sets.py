"""`seqfarm evaluate` and `add`."""

import os
from typing import TYPE_CHECKING, Any

import click

from seqfarm.cli import options, output
from seqfarm.cli.base import command, log
from seqfarm.cli.options import PROBLEM, READING, Flags
from seqfarm.errors import InputError, NotFoundError, located
from seqfarm.text.words import decibels, number

if TYPE_CHECKING:
    from seqfarm.formats.reading import Loaded
    from seqfarm.model.problem import Problem


def read_set(file: str, flags: Flags) -> tuple["Loaded", "Problem"]:
    """Load a file by the `READING` and `PROBLEM` flags, and say how it was read."""
    from seqfarm.formats.load import load

    size, reading = {"M": flags["M"], "N": flags["N"]}, READING.given(flags)
    try:
        loaded = load(file, **size, **reading)
    except InputError as error:
        if not (reading and flags["beside"]):
            raise
        try:  # the flags may be for the file of --beside alone
            loaded = load(file, **size)
        except InputError:
            raise error from None
    log.info("Read %s: %s.", file, ", ".join(loaded.notes))
    shape = dict(zip("MN", loaded.sequences.shape, strict=True))
    return loaded, options.problem_from(flags, reading, shape)


@command(
    "evaluate",
    "codes.csv --correlation periodic",
    "mine.mat --objective psl --catalog starter --doppler 0.25",
)
@click.argument("file")
@PROBLEM
@READING
@click.option(
    "--catalog",
    metavar="CATALOG",
    envvar="SEQFARM_CATALOG",
    help="Show this catalog's best set beside it.",
)
@click.option(
    "--doppler",
    metavar="CYCLES",
    type=float,
    help="Also show the peak under a shift of so many cycles a sequence.",
)
@options.as_json
def evaluate(
    file: str, catalog: str | None, doppler: float | None, as_json: bool, **flags: Any
) -> None:
    """Score a set of your own, beside the lower bound."""
    from seqfarm.model.doppler import doppler_peak, weighted_doppler_peak
    from seqfarm.model.inspection import findings
    from seqfarm.model.metrics import evaluate

    loaded, problem = read_set(file, flags)
    shifted = None if doppler is None else doppler_peak(loaded.sequences, doppler, problem.periodic)
    weighted = weighted_doppler_peak(loaded.sequences, shifted.shift, problem) if shifted else {}
    best = _catalog_best(catalog, problem) if catalog else None
    metrics = evaluate(loaded.sequences, problem).to_json()
    warnings = findings(loaded.sequences, problem, loaded.rounding)
    for warning in warnings:
        log.warning("Warning: %s", warning)
    if as_json:
        extra = {
            "read_as": loaded.notes,
            "warnings": loaded.doubts + warnings,
            "catalog_best": best,
        }
        extra["doppler"] = shifted._asdict() | weighted if shifted else None
        output.print_json(problem.fields() | metrics | extra)
        return
    columns = {str(problem): metrics} | ({f"best in {catalog}": best} if best else {})
    output.print_metrics(columns)
    if shifted:
        click.echo(
            f"Under a Doppler shift of {shifted.shift:g} cycles a sequence, the peak is "
            f"{_peak(shifted.psl, shifted.psl_db, shifted.growth_db)}; "
            f"the main lobe is at {decibels(shifted.mainlobe_db)} dB."
        )
        if not (problem.unweighted and problem.on_the_bench):
            click.echo(f"With the problem's weights, the peak is {_peak(*weighted.values())}.")


def _peak(peak: Any, level: float | None, growth: float | None) -> str:
    change = "" if growth is None else f", a change of {growth:+.2f} dB"
    return f"{number(peak)} ({decibels(level)} dB){change}"


def _catalog_best(location: str, problem: "Problem") -> Any:
    from seqfarm.catalog.catalog import Catalog

    try:
        catalog = Catalog(location)
    except NotFoundError:
        if location == os.environ.get("SEQFARM_CATALOG"):
            return None  # a default that no run has made yet
        raise
    try:
        return catalog.get(problem).to_json()
    except NotFoundError as miss:
        log.info("%s", miss)
        return None


@command("add", 'radar.zarr mine.mat --objective psl --source "lab notebook"')
@click.argument("paths", nargs=-1, required=True, metavar="[CATALOG] FILE")
@PROBLEM
@READING
@click.option("--source", metavar="TEXT", help="Where the set came from; by default its file name.")
@options.as_json
def add(paths: tuple[str, ...], source: str | None, as_json: bool, **flags: Any) -> None:
    """Store a set of your own in a catalog.

    It is ranked like any other set, but never pruned.
    """
    from seqfarm.catalog.catalog import Catalog, snapped
    from seqfarm.model.inspection import findings

    if len(paths) > 2:
        raise click.UsageError("Give a CATALOG and one FILE.")
    location, file = options.catalog_or_default(paths[0] if len(paths) == 2 else None), paths[-1]
    loaded, problem = read_set(file, flags)
    source = os.path.basename(file) if source is None else source
    with located(file):
        checked = snapped(loaded.sequences, problem)
    warnings = findings(checked, problem)
    for warning in warnings:
        log.warning("Warning: %s", warning)
    catalog = Catalog(location, create=True)
    entry = catalog.add(loaded.sequences, problem, source, warnings=loaded.doubts + warnings)
    rank = [record.checksum for record in catalog.records(problem)].index(entry.checksum)
    if as_json:
        output.print_json(entry.to_json() | {"rank": rank})
        return
    output.print_metrics({str(problem): entry.to_json()})
    click.echo(f"Stored in {location} at rank {rank}{' (the best)' * (rank == 0)}.")
