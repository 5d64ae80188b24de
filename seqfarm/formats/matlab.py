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
from seqfarm.formats.samples import full_scale
from seqfarm.formats.variables import MARK_VARIABLE, PARTS, SET_VARIABLE, Variable, inside, proposed

_NUMBERS = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_HEADER = 128
_SPARSE_PARTS = ("data", "ir", "jc")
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
        if simple:
            return _as_lists(value)
        return np.asarray(value.toarray() if hasattr(value, "toarray") else value)  # if sparse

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
        ours, like = "columns" if MARK_VARIABLE in names else None, _LIKE
        for part, name, _, kind in held:
            if ours and (name, kind) == ("problem", "struct"):
                like = like.but(problem=_plain_fields(load(part, name, simple=True)))
        yield from proposed(variables, hints, "MATLAB variable", like, ours)


def _plain_fields(struct: dict[str, Any]) -> dict[str, Any]:
    """Undo what MATLAB's format does to fields: None is empty, and whole numbers are floats."""
    filled = {key: value for key, value in struct.items() if np.size(value)}
    return {k: int(v) if isinstance(v, float) and v.is_integer() else v for k, v in filled.items()}


def _as_lists(value: Any) -> Any:
    """Return cells as lists."""
    if isinstance(value, dict):
        return {key: _as_lists(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    return [*map(_as_lists, value)] if isinstance(value, list) else value


def read_mat73(path: Path, hints: Hints) -> Iterator[Reading]:
    """Read a MATLAB 7.3 file, which is HDF5 with the dimensions reversed, or any other HDF5."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("Reading a MATLAB 7.3 or HDF5 file", "mat73") from None

    def is_own_array(item: Any) -> bool:
        """External storage could lead to any other file."""
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return False
        numeric = item.dtype.kind in "biufc" or _complex_parts(item.dtype)
        text = np.bytes_(item.attrs.get("MATLAB_class", "")) == b"char"
        # An empty variable is stored as its dimensions.
        stand_in = "MATLAB_object_decode" in item.attrs or "MATLAB_empty" in item.attrs
        return bool(numeric and not text and not stand_in)

    def load(item: Any) -> NDArray[Any]:
        check_claimed_shape(item.shape)
        array = np.asarray(item[()].T)
        if not (parts := _complex_parts(array.dtype)):
            return array
        samples = np.asarray(array[parts[0]] + 1j * array[parts[1]], np.complex128)
        return samples if array.dtype[0].kind == "f" else samples / full_scale(samples.copy())[0]

    def load_sparse(group: Any, shape: tuple[int, int]) -> NDArray[Any]:
        """`jc` says where each column's `data` begins, and `ir` gives the row of each value."""
        values, rows, firsts = (load(group[part]).ravel() for part in _SPARSE_PARTS)
        dense = np.zeros(shape, values.dtype)
        columns = np.repeat(np.arange(shape[1]), np.diff(firsts).astype(np.int64))
        dense[rows[: len(columns)], columns] = values[: len(columns)]
        return dense

    variables: dict[str, Variable] = {}

    def visit(place: str, item: Any) -> None:
        """Visiting follows no link."""
        name = place.replace("/", ".")
        if place.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            links = [item.get(part, getlink=True) for part in _SPARSE_PARTS]
            own = all(isinstance(link, h5py.HardLink) for link in links)
            if own and all(is_own_array(item[part]) for part in _SPARSE_PARTS):
                shape = (int(item.attrs["MATLAB_sparse"]), item["jc"].size - 1)
                variables[name] = Variable(shape, partial(load_sparse, item, shape), "/" in place)
        elif is_own_array(item):
            variables[name] = Variable(item.shape[::-1], partial(load, item), "/" in place)
        elif (
            isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) and item.size < 1e4
        ):
            cells = [item.file[reference] for reference in item[()].ravel()]
            if all(map(is_own_array, cells)):
                check_claimed_shape((sum(cell.size for cell in cells),))
                variables.update(inside(name, [*map(load, cells)]))

    with parsing("MATLAB 7.3 or HDF5"), h5py.File(path, "r") as file:
        file.visititems(visit)
        ours = "columns" if MARK_VARIABLE in file else None
        kind = "MATLAB variable" if file.userblock_size else "HDF5 data set"
        yield from proposed(variables, hints, kind, _LIKE, ours)


def _complex_parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """Return the fields of a compound type that are I and Q, if it is just those."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in (*PARTS, ("r", "i")):
        if len(dtype.names or ()) == 2 and names.keys() == {real, imaginary}:
            return names[real], names[imaginary]
    return None
