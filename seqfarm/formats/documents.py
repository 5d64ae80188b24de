"""Files that hold a set together with its problem and metrics: .npz, .mat and JSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from seqfarm.errors import InputError
from seqfarm.formats.reading import Hints, Reading
from seqfarm.formats.variables import MARK_VARIABLE, SET_VARIABLE, inside, proposed
from seqfarm.values.checks import ComplexArray
from seqfarm.version import __version__

About = dict[str, Any]


def write_npz(path: Path, sequences: ComplexArray, about: About) -> None:
    """Write the (M, N) set, and each part of `about` as JSON text, which needs no pickle."""
    texts = {key: json.dumps(value) for key, value in about.items()}
    arrays: dict[str, Any] = {SET_VARIABLE: sequences, MARK_VARIABLE: __version__, **texts}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _matlab_value(value: Any) -> Any:
    """MATLAB computes badly with integer classes, and has [] for None."""
    if isinstance(value, dict):
        return {key: _matlab_value(item) for key, item in value.items()}
    if value is None:
        return np.zeros((0, 0))
    return float(value) if type(value) is int and abs(value) < 2**53 else value


def write_mat(path: Path, sequences: ComplexArray, about: About) -> None:
    """Write the set as N x M, with M, N, and a struct for each part of `about`."""
    from scipy.io import savemat

    M, N = sequences.shape
    variables = _matlab_value({"M": M, "N": N} | {k: v for k, v in about.items() if v})
    variables |= {SET_VARIABLE: sequences.T, MARK_VARIABLE: __version__}
    savemat(path, variables, appendmat=False)


def write_json(path: Path, sequences: ComplexArray, about: About) -> None:
    """Write the set as M lists of N [real, imaginary] pairs."""
    pairs = np.stack([sequences.real, sequences.imag], axis=-1).tolist()
    document = {MARK_VARIABLE: __version__, **about, SET_VARIABLE: pairs}
    path.write_text(json.dumps(document, allow_nan=False) + "\n")


def read_json(text: str, hints: Hints) -> Iterator[Reading]:
    """Read what `write_json` writes, or lists of numbers, alone or under any keys."""
    try:
        document = json.loads(text)
        variables = dict(inside("", _with_arrays(document)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}.") from None
    if not variables:
        raise InputError("must hold lists of numbers, each as long as the others.")
    ours = "rows" if isinstance(document, dict) and MARK_VARIABLE in document else None
    alike = {name: variable._replace(nested=False) for name, variable in variables.items()}
    return proposed(alike, hints, "JSON", Reading(np.empty(0)), ours)


def _with_arrays(value: Any) -> Any:
    """Nested lists of numbers are one array, whichever way its sequences run."""
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        keys = [key for key in value[0] if all(isinstance(v, dict) and key in v for v in value)]
        return {key: _with_arrays([record[key] for record in value]) for key in keys}
    try:
        return np.array(value)
    except ValueError:
        return None
