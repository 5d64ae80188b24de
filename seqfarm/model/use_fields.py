"""Reading the fields that tell how a set will be used."""

import hashlib
import os
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

import numpy as np

from seqfarm.errors import InputError, located, quoted
from seqfarm.text.files import plain
from seqfarm.values.checks import ComplexArray, as_set, check_size, real_number

MAX_DOPPLER = 16
CROSS_WEIGHTS = (1e-6, 1e6)

_NUMBER = r"((?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,3})?)"
_PREFIXES = {
    "G": 9,
    "M": 6,
    "k": 3,
    "K": 3,
    "": 0,
    "m": -3,
    "u": -6,
    "\u00b5": -6,
    "\u03bc": -6,
    "n": -9,
}
_QUANTITY = re.compile(rf"{_NUMBER}([{''.join(_PREFIXES)}]?)([hH][zZ]|s)")


def number_from(name: str, value: object) -> float:
    """Return a number that is not negative, which a flag gives as text."""
    if isinstance(value, str) and re.fullmatch(f"[+-]?{_NUMBER}", text := plain(value).strip()):
        value = float(text)
    return real_number(name, value) + 0.0


def doppler_from(value: object, N: float = np.inf) -> float:
    """Return cycles over a sequence, given so or as a shift times a duration."""
    if isinstance(value, str) and re.search("[a-df-zA-DF-Z*]", value):
        factors = re.split("[*x\u00d7]", "".join(plain(value).split()))
        found = [match for match in map(_QUANTITY.fullmatch, factors) if match]
        if len(factors) != 2 or sorted(match[3].lower() for match in found) != ["hz", "s"]:
            raise InputError(
                "max_doppler must be cycles over a sequence, such as 0.25, or a shift times the "
                f'duration of a sequence, such as "5kHz*50us", not {quoted(value)}.'
            )
        first, second = (Fraction(m[1]) * Fraction(10) ** _PREFIXES[m[2]] for m in found)
        value = float(min(first * second, Fraction(10**99)))
    cycles, most = float(f"{number_from('max_doppler', value):.12g}"), min(MAX_DOPPLER, N / 2)
    if cycles > most:
        limit = f"{most:g} cycles a sequence" + ", which is N / 2" * (most < MAX_DOPPLER)
        raise InputError(
            f"max_doppler must be at most {limit}, not {cycles:g}. A receiver covers a wider range "
            "with a bank of filters: give the shift that is left within one."
        )
    return cycles


def imbalance_from(value: object) -> float | None:
    """Return the limit on a sequence's sum, if there is one."""
    return None if str(value).lower() == "none" else number_from("max_imbalance", value)


def cross_weight_from(value: object) -> float:
    """Return the factor on cross-correlations."""
    factor = number_from("cross_weight", value)
    if factor and not CROSS_WEIGHTS[0] <= factor <= CROSS_WEIGHTS[1]:
        raise InputError(f"cross_weight must be 0, or from 1e-6 to 1e6, not {factor:g}.")
    return factor


def fixed_from(value: object, folder: Path = Path(), N: int | None = None) -> ComplexArray | None:
    """Return the sequences of an array, a file, or a table with the keywords of `load`."""
    if value is None or (isinstance(value, str) and value.strip().lower() in ("", "none")):
        return None
    if is_beside_name(value):
        raise InputError(
            f"beside {quoted(value)} only names sequences that are stored with an entry. Fetch "
            "that by its path, or give the sequences."
        )
    if isinstance(value, str | os.PathLike | Mapping):
        from seqfarm.formats.load import load_named  # which a plain look-up need not import

        with located("beside"):
            value = load_named(
                value.removeprefix("@") if isinstance(value, str) else value, folder, N
            )
    return as_set(getattr(value, "sequences", value), "beside")


def beside_from(value: object, M: int, N: int) -> ComplexArray | None:
    """Return a read-only copy of the fixed sequences, if they suit a set of this size."""
    fixed = fixed_from(value, N=N)
    if fixed is None:
        return None
    if fixed.shape[1] != N:
        hint = " Transpose it." if len(fixed) == N else ""
        raise InputError(f"beside has sequences of length {fixed.shape[1]}, but N = {N}.{hint}")
    with located("with those of beside"):
        check_size(M + len(fixed), N)
    if not 0.5 <= (largest := np.abs(fixed).max()) <= 2:
        raise InputError(f"beside must be scaled to modulus 1, but its largest is {largest:.4g}.")
    fixed = fixed + 0.0
    fixed.flags.writeable = False
    return fixed


def is_beside_name(value: object) -> bool:
    """Return whether `value` is what `beside_name` returns."""
    return isinstance(value, str) and bool(re.fullmatch(r"\d+-[0-9a-f]{20}", value))


def beside_name(fixed: ComplexArray | None) -> str | None:
    """Return the number of fixed sequences, and a name made from their content."""
    if fixed is None:
        return None
    digest = hashlib.sha256((fixed + 0.0).astype("<c16").tobytes())
    return f"{len(fixed)}-{digest.hexdigest()[:20]}"
