"""Readers for MATLAB's files, down into their structs and cells."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import missing_extra
from seqfarm.formats.arrays import parsing
from seqfarm.formats.reading import Hints, Reading, check_claimed_shape
from seqfarm.formats.variables import MARK_VARIABLE, SET_VARIABLE, Variable, inside, proposed

_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_HEADER = 128
_LIKE = Reading(np.empty(0), usual_layout="columns")


def _file(data: bytes) -> Any:
    return io.BytesIO(data)


def _one_by_one(data: bytes) -> Iterator[bytes]:
    """Yield each variable as a file of its own: SciPy fails on any file that holds an object."""
    if not data.startswith(b"MATLAB"):  # version 4 has none
        yield data
        return
    place = _HEADER
    while place < len(data):
        size = data[place + 4 : place + 8]
        end = place + 8 + int.from_bytes(size, "little" if data[126:128] == b"IM" else "big")
        if end > len(data):
            raise EOFError("it ends inside a variable")
        yield data[:_HEADER] + data[place:end]
        place = end


def read_mat(path: Path, hints: Hints) -> Iterator[Reading]:
    """Read a MATLAB file up to version 7."""
    from scipy.io import loadmat, whosmat

    def load(part: bytes, name: str, simple: bool = False) -> Any:
        value = loadmat(_file(part), variable_names=[name], simplify_cells=simple)[name]
        return _as_lists(value) if simple else np.asarray(value)

    with parsing("MATLAB"):
        data, variables, held = path.read_bytes(), {}, []
        for part in _one_by_one(data):
            with suppress(*([] if part is data else [TypeError, AttributeError, ValueError])):
                held += [(part, *about) for about in whosmat(_file(part))]
        names = {name for _, name, _, _ in held}
        for part, name, shape, kind in held:
            if kind in _NUMBERS and not name.startswith("__"):
                variables[name] = Variable(shape, partial(load, part, name))
            elif kind in ("struct", "cell") and (hints.variable or SET_VARIABLE) not in names - {
                name
            }:
                with suppress(TypeError, AttributeError, ValueError):
                    variables |= dict(inside(name, load(part, name, simple=True)))
        ours = "columns" if MARK_VARIABLE in names else None
        yield from proposed(variables, hints, "MATLAB variable", _LIKE, ours)


def _as_lists(value: Any) -> Any:
    """Return cells as lists."""
    if isinstance(value, dict):
        return {key: _as_lists(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    return [*map(_as_lists, value)] if isinstance(value, list) else value


def read_mat73(path: Path, hints: Hints) -> Iterator[Reading]:
    """Read a MATLAB 7.3 file, which is HDF5 with the dimensions reversed."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("Reading a MATLAB 7.3 file", "mat73") from None

    def is_own_array(item: Any) -> bool:
        """External storage could lead to any other file."""
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return False
        numeric = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
        text = np.bytes_(item.attrs.get("MATLAB_class", "")) == b"char"
        return bool(numeric and not text and "MATLAB_object_decode" not in item.attrs)

    def load(item: Any) -> NDArray[Any]:
        check_claimed_shape(item.shape)
        array = item[()].T
        return np.asarray(array["real"] + 1j * array["imag"] if array.dtype.names else array)

    variables: dict[str, Variable] = {}

    def visit(place: str, item: Any) -> None:
        """Visiting follows no link."""
        name = place.replace("/", ".")
        if place.startswith("#"):
            return
        if is_own_array(item):
            variables[name] = Variable(item.shape[::-1], partial(load, item), "/" in place)
        elif (
            isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) and item.size < 1e4
        ):
            cells = [item.file[reference] for reference in item[()].ravel()]
            if all(map(is_own_array, cells)):
                check_claimed_shape((sum(cell.size for cell in cells),))
                variables.update(inside(name, [*map(load, cells)]))

    with parsing("MATLAB 7.3"), h5py.File(path, "r") as file:
        file.visititems(visit)
        ours = "columns" if MARK_VARIABLE in file else None
        yield from proposed(variables, hints, "MATLAB variable", _LIKE, ours)
