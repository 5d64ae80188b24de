"""Alphabets: continuous phase, or the L-th roots of unity."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import InputError, quoted
from seqfarm.values.checks import ComplexArray

MAX_LEVELS = 65536
_NAMED = {"continuous": 0, "binary": 2, "bpsk": 2, "qpsk": 4}


def alphabet_levels(name: object) -> int:
    """Return the number of symbols, or 0 for continuous phase."""
    text = name.strip().lower() if isinstance(name, str) else ""
    if text in _NAMED:
        return _NAMED[text]
    found = re.fullmatch(r"psk-?(\d{1,6})|(\d{1,6})-?psk", text)
    levels = int(found[1] or found[2]) if found else 0
    if not 2 <= levels <= MAX_LEVELS:
        raise InputError(
            f'alphabet must be "continuous", "binary", "qpsk" or "pskL" with L from 2 to '
            f"{MAX_LEVELS}, not {quoted(name)}."
        )
    return levels


def alphabet_name(levels: int) -> str:
    """Return the one name of an alphabet."""
    return next((name for name, count in _NAMED.items() if count == levels), f"psk{levels}")


def phasors(steps: NDArray[Any], per_turn: int = 1) -> ComplexArray:
    """Return exp(2 pi i steps / per_turn), with 1, i, -1 and -i exact."""
    values: ComplexArray = np.exp(2j * np.pi * steps / per_turn)
    on_axis = 4 * steps % per_turn == 0
    values[on_axis] = np.round(values[on_axis]) + 0.0
    return values


def symbol_values(levels: int) -> ComplexArray:
    """Return the alphabet's symbols, in order of phase from 1."""
    return phasors(np.arange(levels), levels)


def nearest_symbols(sequences: ComplexArray, levels: int) -> NDArray[np.int64]:
    """Return the number k of the symbol nearest to each element."""
    return np.rint(np.angle(sequences) * (levels / (2 * np.pi))).astype(np.int64) % levels


def project(sequences: ComplexArray, levels: int = 0) -> ComplexArray:
    """Return the nearest set of modulus 1 on the alphabet. A zero becomes 1."""
    if levels:
        return symbol_values(levels)[nearest_symbols(sequences, levels)]
    modulus = np.abs(sequences)
    if modulus.all():
        return sequences * (1 / modulus)
    return np.asarray(np.exp(1j * np.angle(sequences)))


def distance_from_alphabet(sequences: ComplexArray, levels: int = 0) -> float:
    """Return how far the worst element lies from the alphabet."""
    return float(np.abs(sequences - project(sequences, levels)).max())
