"""Readers for NumPy's files. They unpickle nothing."""

import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import InputError, SeqfarmError, quoted
from seqfarm.formats.reading import Hints, Reading, check_claimed_shape
from seqfarm.formats.variables import MARK_VARIABLE, Variable, proposed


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


def read_npy(path: Path, hints: Hints) -> list[Reading]:
    """Read `numpy.save`'s format."""
    with parsing(".npy"), path.open("rb") as file:
        return [Reading(_npy_array(file), ("NumPy array",))]


def read_npz(path: Path, hints: Hints) -> Iterator[Reading]:
    """Read `numpy.savez`'s format."""
    with parsing(".npz"), zipfile.ZipFile(path) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("is a zip with no NumPy array in it, and no .xlsx workbook.")

        def load(name: str) -> NDArray[Any]:
            with archive.open(f"{name}.npy") as file:
                return _npy_array(file)

        variables = {}
        for name in names:
            with archive.open(f"{name}.npy") as file:
                shape, dtype = _npy_header(file)
            if dtype.kind in "biufc" or len(names) == 1:
                variables[name] = Variable(shape, partial(load, name))
        ours = "rows" if MARK_VARIABLE in names else None
        like = Reading(np.empty(0))
        if ours and "problem" in names:
            with suppress(ValueError), archive.open("problem.npy") as file:
                check_claimed_shape(_npy_header(file)[0])
                file.seek(0)
                like = like.but(
                    problem=json.loads(str(np.lib.format.read_array(file, allow_pickle=False)))
                )
        yield from proposed(variables, hints, "NumPy array", like, ours)
