"""Readers for NumPy's and MATLAB's binary files. None of them unpickles anything."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import InputError, SeqfarmError, missing_extra, quoted, suggestion
from seqfarm.formats.reading import Hints, Raw, check_claimed_shape

Shapes = Mapping[str, tuple[int, ...]]

# An export names its set so, beside a variable that holds the release.
SET_VARIABLE = "sequences"
MARK_VARIABLE = "seqfarm"

_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into a message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except SeqfarmError:
        raise
    except Exception as error:
        raise InputError(f"is not a whole {kind} file: {quoted(error)}.") from None


def _chosen(shapes: Shapes, hints: Hints) -> str:
    """Return the variable that holds the set."""
    arrays = {name: shape for name, shape in shapes.items() if math.prod(shape) > 1}
    name = hints.variable or (SET_VARIABLE if SET_VARIABLE in arrays else None)
    if not arrays:
        raise InputError("holds no array of numbers. Take the set out of any struct or cell.")
    if name is None and len(arrays) > 1:
        listed = ", ".join(f"{quoted(name)} {shape}" for name, shape in [*arrays.items()][:12])
        raise InputError(f"holds several arrays: {listed}. Choose one with --variable NAME.")
    name = name or next(iter(arrays))
    if name not in arrays:
        raise InputError(f"has no array {quoted(name)}. {suggestion(name, arrays)}")
    check_claimed_shape(arrays[name])
    return name


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, dtype


def _npy_array(file: IO[bytes]) -> NDArray[Any]:
    shape, dtype = _npy_header(file)
    if dtype.kind not in "biufc":
        why = "pickled objects, which are never loaded" if dtype.hasobject else quoted(dtype)
        raise InputError(f"must hold numbers, not {why}. Save one numeric (M, N) array.")
    check_claimed_shape(shape)
    file.seek(0)
    return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def read_npy(path: Path, hints: Hints) -> Raw:
    """Read `numpy.save`'s format."""
    with parsing(".npy"), path.open("rb") as file:
        return Raw(_npy_array(file), ["NumPy array"])


def read_npz(path: Path, hints: Hints) -> Raw:
    """Read `numpy.savez`'s format."""
    with parsing(".npz"), zipfile.ZipFile(path) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("is a zip with no NumPy array in it. Save a spreadsheet as CSV first.")
        shapes = {}
        for name in names:
            with archive.open(f"{name}.npy") as file:
                shape, dtype = _npy_header(file)
            if dtype.kind in "biufc" or len(names) == 1:
                shapes[name] = shape
        name = _chosen(shapes, hints)
        with archive.open(f"{name}.npy") as file:
            array = _npy_array(file)
    ours = name == SET_VARIABLE and MARK_VARIABLE in names
    return Raw(array, [f"NumPy array {quoted(name)}"], layout="rows" if ours else None)


def _matlab(array: NDArray[Any], name: str, marked: bool) -> Raw:
    layout = "columns" if marked and name == SET_VARIABLE else None
    return Raw(array, [f"MATLAB variable {quoted(name)}"], layout=layout, usual_layout="columns")


def read_mat(path: Path, hints: Hints) -> Raw:
    """Read a MATLAB file up to version 7."""
    from scipy.io import loadmat, whosmat

    with parsing("MATLAB"):
        held = whosmat(path, appendmat=False)
        name = _chosen({n: shape for n, shape, kind in held if kind in _MATLAB_NUMBERS}, hints)
        array = np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])
    return _matlab(array, name, any(variable[0] == MARK_VARIABLE for variable in held))


def read_mat73(path: Path, hints: Hints) -> Raw:
    """Read a MATLAB 7.3 file, which is HDF5 with the dimensions reversed."""
    try:
        import h5py
    except ImportError:
        raise missing_extra("Reading a MATLAB 7.3 file", "mat73") from None

    def is_own_array(file: Any, name: str) -> bool:
        """Links and external storage could lead to any other file."""
        if not isinstance(file.get(name, getlink=True), h5py.HardLink):
            return False
        item = file[name]
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return False
        numeric = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
        return bool(numeric and np.bytes_(item.attrs.get("MATLAB_class", "")) != b"char")

    with parsing("MATLAB 7.3"), h5py.File(path, "r") as file:
        name = _chosen({n: file[n].shape[::-1] for n in file if is_own_array(file, n)}, hints)
        array = file[name][()].T
        if array.dtype.names:
            array = array["real"] + 1j * array["imag"]
        return _matlab(array, name, MARK_VARIABLE in file)
