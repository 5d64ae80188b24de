"""Delimited text: sets read from any table of numbers, and written as I/Q columns."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seqfarm.formats.reading import Hints, Raw
from seqfarm.formats.values import PAIRED
from seqfarm.text.table import parse_table
from seqfarm.values.checks import ComplexArray

_IN_PHASE = re.compile(r"(?<![a-z])(i|re|real|in.?phase)(?![a-z])")
_QUADRATURE = re.compile(r"(?<![a-z])(q|im|imag\w*|quad\w*)(?![a-z])")


def read_table(text: str, hints: Hints) -> Raw:
    """Read a table, less any row or column that only numbers the others."""
    table = parse_table(text, hints.decimal)
    values, header = table.values, [name.lower() for name in table.header]
    raw = Raw(values, ["text", *table.notes])
    numbered_symbols = (hints.values or "").startswith("psk")
    if _numbers_the_rest(values.T, numbered_symbols) and not _IN_PHASE.search("".join(header[:1])):
        values, header = values[:, 1:], header[1:]
        raw.notes.append("numbering column skipped")
    if _numbers_the_rest(values, numbered_symbols):
        values = values[1:]
        raw.notes.append("numbering row skipped")
    raw.array = values if values.imag.any() else values.real
    if not values.imag.any():
        raw.values = _named_unit(header)
        if (order := _named_pairs(header)) and hints.values in (None, "iq"):
            raw.array, raw.values, raw.layout = values.real[:, order], PAIRED, "columns"
    return raw


def _numbers_the_rest(rows: NDArray[np.complex128], numbered_symbols: bool) -> bool:
    """Return whether the first row counts from 0 or 1, and cannot be data like the others."""
    first, rest = rows[0], rows[1:]
    if not rest.size or first[0] not in (0, 1) or (np.diff(first) != 1).any():
        return False
    if len(first) > 2:
        return not numbered_symbols or bool(first[-1].real > np.abs(rest).max())
    on_circle = np.abs(np.abs(rest) - 1).max() < 0.02 and rest.size > 4
    in_bits = np.isin(rest, (0, 1)).all() and first[-1] == 2
    return len(first) == 2 and bool(on_circle or in_bits)


def _named_pairs(header: list[str]) -> list[int]:
    """Return the columns in the order I, Q, I, Q, if their names say that they are such."""
    real = [column for column, name in enumerate(header) if _IN_PHASE.search(name)]
    imaginary = [column for column, name in enumerate(header) if _QUADRATURE.search(name)]
    if len(real) != len(imaginary) or sorted(real + imaginary) != [*range(len(header))]:
        return []
    # Where the rest of the names match, as in "i2" and "q2", they say which belong together.
    partners = {_QUADRATURE.sub("", header[column]): column for column in imaginary}
    rests = [_IN_PHASE.sub("", header[column]) for column in real]
    if sorted(rests) == sorted(partners):
        imaginary = [partners[rest] for rest in rests]
    return [column for pair in zip(real, imaginary, strict=True) for column in pair]


def _named_unit(header: list[str]) -> str | None:
    """Return the unit of phase that the column names give."""
    for unit, pattern in (("degrees", r"deg|°"), ("radians", r"(?<![a-z])rad(?!ar|io)")):
        if header and all(re.search(pattern, name) for name in header):
            return unit
    return None


def write_table(path: Path, sequences: ComplexArray, delimiter: str) -> None:
    """Write one row an element, under the header i1, q1, i2, q2, ... It reads back exactly."""
    names = (f"{part}{m}" for m in range(1, len(sequences) + 1) for part in "iq")
    with path.open("w", newline="\n") as file:
        file.write(delimiter.join(names) + "\n")
        for elements in np.ascontiguousarray(sequences.T).view(np.float64):
            file.write(delimiter.join(map(repr, elements.tolist())) + "\n")
