"""Read a set from a user's file."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError, located, quoted
from seqfarm.formats import arrays, codes, documents, radio, tables, words
from seqfarm.formats.names import format_of
from seqfarm.formats.orient import LAYOUTS, orient
from seqfarm.formats.reading import MAX_FILE_BYTES, Hints, Loaded, Raw
from seqfarm.formats.values import PAIRED, check_kind, to_complex
from seqfarm.text.files import checked_size, read_text
from seqfarm.text.toml import known_keys
from seqfarm.values.checks import ComplexArray, as_set, choice, whole_number

# Content counts for more than the extension. The first match wins.
_SIGNATURES = (
    (b"\x93NUMPY", arrays.read_npy),
    (b"PK\x03\x04", arrays.read_npz),
    (b"MATLAB 7.3", arrays.read_mat73),
    (b"\x89HDF", arrays.read_mat73),
    (b"MATLAB 5.0", arrays.read_mat),
)
_BY_FORMAT = {"npy": arrays.read_npy, "npz": arrays.read_npz, "sigmf": radio.read_sigmf}
_LARGEST = 1e30


def load(
    path: str | os.PathLike[str],
    *,
    values: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    format: str | None = None,
    M: int | None = None,
    N: int | None = None,
) -> Loaded:
    """Return the set in a file, with notes on how it was read.

    The keywords are needed only where the file is ambiguous, and then the error names the one.

    Args:
        values: What real numbers stand for: "complex" (themselves), "bits", "iq", "iq-rows",
            "iq-halves", "iq-stacked", "radians", "degrees", "turns", or symbols of "pskL".
        layout: Sequences run along "rows" or "columns".
        variable: The array to take from a .mat or .npz file.
        decimal: "point" or "comma".
        format: A format's name, where the extension does not give it.
        M, N: The size. Raw I/Q needs one; N also trims the padding of a hex table.
    """
    hints = Hints(
        values=None if values is None else check_kind(values),
        layout=None if layout is None else choice("layout", layout, LAYOUTS),
        variable=variable,
        decimal=None if decimal is None else choice("decimal", decimal, ("point", "comma")),
        M=None if M is None else whole_number("M", M, 1),
        N=None if N is None else whole_number("N", N, 2),
    )
    file = Path(path)
    name = format_of(file, format)
    with located(file):
        raw = _read(file, name, hints)
        elements, meaning = _elements(raw, hints)
        sequences, way = orient(elements, raw, hints)
        return Loaded(as_set(sequences), [*raw.notes, *filter(None, [meaning]), way])


def load_named(given: str | os.PathLike[str] | Mapping[str, Any], folder: Path) -> ComplexArray:
    """Load a file that a setting names, alone or as `file` among the keywords of `load`."""
    table = given if isinstance(given, Mapping) else {"file": given}
    options = known_keys(table, ("file", *(load.__kwdefaults__ or ())))
    file = options.pop("file", None)
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"file must be a path in quotes, not {quoted(file)}.")
    loaded = load(folder / Path(file).expanduser(), **options)
    logging.getLogger("seqfarm").info("Read %s: %s.", file, ", ".join(loaded.notes))
    return loaded.sequences


def _read(path: Path, name: str | None, hints: Hints) -> Raw:
    checked_size(path, MAX_FILE_BYTES)
    if name in radio.RAW_TYPES:
        return radio.read_raw(path, str(name))
    with path.open("rb") as file:
        head = file.read(16)
    for signature, reader in _SIGNATURES:
        if head.startswith(signature) and name != "sigmf":
            return reader(path, hints)
    if name in _BY_FORMAT:
        return _BY_FORMAT[name](path, hints)
    if name == "mat" and b"\0" in head:
        return arrays.read_mat(path, hints)  # version 4 has no signature
    text = read_text(path)
    if name == "json" or text.lstrip().startswith("{"):
        return documents.read_json(text)
    if name in ("h", "coe", "mem") or words.has_banner(text):
        return words.read_words(text, f".{name}")
    if kind := codes.code_kind(text, name == "hex"):
        return codes.read_codes(text, kind, hints)
    return tables.read_table(text, hints)


def _elements(raw: Raw, hints: Hints) -> tuple[ComplexArray, str]:
    """Return the file's numbers as a 2-D complex array, and what they were taken for."""
    array, kind = raw.array, raw.values if raw.values == PAIRED else hints.values or raw.values
    if array.ndim == 3 and array.shape[2] == 2 and array.dtype.kind != "c":
        array, kind = array.reshape(len(array), -1), PAIRED
    array = np.atleast_2d(array.squeeze() if array.ndim > 2 else array)
    if array.ndim != 2 or array.size < 2:
        raise InputError(f"holds an array of shape {raw.array.shape}; a set is M x N, N >= 2.")
    with np.errstate(all="ignore"):
        bad = ~(np.abs(array) < _LARGEST)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"row {row + 1}, column {column + 1}: expected a finite number under {_LARGEST:g}, "
            f"found {array[row, column]}."
        )
    if array.dtype.kind != "c":
        return to_complex(array.astype(np.float64), kind)
    if hints.values not in (None, "complex"):
        raise InputError(f"holds complex numbers, which cannot be read as {hints.values}.")
    return array.astype(np.complex128), "" if raw.layout or raw.is_stream else "complex values"
