"""What real numbers stand for: signs, bits, I/Q pairs, phases or symbols.

A reading is chosen only where no other is plausible. Otherwise the error names the flag.
"""

from collections.abc import Callable, Sequence

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.values.alphabet import alphabet_levels, phasors, symbol_values
from seqfarm.values.checks import ComplexArray, FloatArray

Split = Callable[[FloatArray], Sequence[FloatArray]]

# For each way to store I/Q: the axis that it halves, how, and its description.
_PAIRINGS: dict[str, tuple[int, Split, str]] = {
    "iq": (1, lambda a: (a[:, 0::2], a[:, 1::2]), "I/Q pairs"),
    "iq-rows": (0, lambda a: (a[0::2], a[1::2]), "I/Q in alternate rows"),
    "iq-halves": (1, lambda a: np.hsplit(a, 2), "I in the left half, Q in the right"),
    "iq-stacked": (0, lambda a: np.vsplit(a, 2), "I in the top half, Q in the bottom"),
}
# Neighbouring columns, where the file itself says so; a user's "iq" tries the other pairings too.
PAIRED = "paired"
_FULL_TURN = {"radians": 2 * np.pi, "degrees": 360.0, "turns": 1.0}
KINDS = ("complex", "bits", *_PAIRINGS, *_FULL_TURN)

# A set with a few bad elements is still recognised, so that they can be pointed out.
_MOST = 0.9


def check_kind(kind: str) -> str:
    """Return the one spelling of a `--values` choice."""
    word = str(kind).strip().lower()
    if word in KINDS:
        return word
    try:
        if levels := alphabet_levels(word):
            return f"psk{levels}"
    except InputError:
        pass
    raise InputError(f"values must be one of {', '.join(KINDS)} or pskL, not {quoted(kind)}.")


def to_complex(numbers: FloatArray, kind: str | None) -> tuple[ComplexArray, str]:
    """Return a 2-D real array as elements, and a description of the reading."""
    kind = kind or _recognise(numbers)
    if kind == "complex":
        return numbers.astype(np.complex128), "real values"
    if kind in (PAIRED, *_PAIRINGS):
        return _from_pairs(numbers, kind)
    if kind in _FULL_TURN:
        return phasors(numbers / _FULL_TURN[kind]), f"phases in {kind}"
    levels = 2 if kind == "bits" else alphabet_levels(kind)
    bad = (numbers != np.rint(numbers)) | (numbers < 0) | (numbers >= levels)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"row {row + 1}, column {column + 1}: {kind} must be whole numbers from 0 to "
            f"{levels - 1}, not {numbers[row, column]:g}."
        )
    described = "bits (0 is +1)" if levels == 2 else f"symbols 0-{levels - 1} of {kind}"
    return symbol_values(levels)[numbers.astype(np.int64)], described


def _paired(numbers: FloatArray, kind: str) -> ComplexArray | None:
    axis, split, _ = _PAIRINGS[kind]
    if numbers.shape[axis] % 2:
        return None
    real, imaginary = split(numbers)
    return real + 1j * imaginary


def _full_scale(numbers: FloatArray, elements: ComplexArray) -> float:
    """Return the modulus that stands for 1: more than 1 only for fixed-point I/Q."""
    whole = (numbers == np.rint(numbers)).all()
    return max(float(np.median(np.abs(elements))), 1.0) if whole else 1.0


def _constant_pairings(numbers: FloatArray) -> list[str]:
    """Return the different ways to pair the numbers that give a constant modulus."""
    found: dict[str, ComplexArray] = {}
    for kind in _PAIRINGS:
        elements = _paired(numbers, kind)
        if elements is None or elements.size < 2:
            continue
        scale = _full_scale(numbers, elements)
        if scale > 1 and (scale < 100 or not (numbers % 15).any()):
            continue  # symbols, or degrees such as +-90
        constant = (np.abs(np.abs(elements) / scale - 1) < 0.02).mean() >= _MOST
        if constant and not any(np.array_equal(elements, other) for other in found.values()):
            found[kind] = elements
    return list(found)


def _from_pairs(numbers: FloatArray, kind: str) -> tuple[ComplexArray, str]:
    if kind == PAIRED:
        kind = "iq"
    elif kind == "iq":
        fitting = _constant_pairings(numbers)
        kind = next(iter(fitting), "iq-rows" if numbers.shape[1] % 2 else "iq")
    elements = _paired(numbers, kind)
    if elements is None:
        raise InputError(f"has shape {numbers.shape}, which does not divide into I/Q pairs.")
    scale = _full_scale(numbers, elements)
    return elements / scale, _PAIRINGS[kind][2] + (f", full scale {scale:.5g}" * (scale > 1))


def _recognise(numbers: FloatArray) -> str:
    if (np.abs(numbers) == 1).all():
        return "complex"
    pairings, bits = _constant_pairings(numbers), np.isin(numbers, (0, 1)).all()
    if bits and not (pairings and min(numbers.shape) == 2):
        return "bits"
    if bits:
        raise _unclear("bits, or I/Q pairs", "bits", pairings[0])
    if len(pairings) == 1 or (pairings and numbers.shape[1] == 2):
        return pairings[0]
    if pairings:
        raise _unclear("I/Q pairs in more than one arrangement", *pairings)
    if (np.abs(numbers) == 1).mean() >= _MOST:
        return "complex"
    return _phase_unit(numbers)


def _phase_unit(numbers: FloatArray) -> str:
    low, high, top = numbers.min(), numbers.max(), np.abs(numbers).max()
    span = f"numbers from {low:.4g} to {high:.4g}"
    fits_degrees = top <= 180 or (low >= 0 and high <= 360)
    if np.isin(numbers, (0, 1)).mean() >= _MOST:
        row, column = np.argwhere(~np.isin(numbers, (0, 1)))[0]
        span = f"bits, but for {numbers[row, column]:g} at row {row + 1}, column {column + 1}"
    elif (numbers == np.rint(numbers)).all():
        beyond_a_byte = high > 256 or low < -128
        if fits_degrees and (beyond_a_byte or (top >= 90 and not (numbers % 15).any())):
            return "degrees"
        levels = 1 << int(min(top, 65535)).bit_length()
        raise _unclear(f"whole {span}: symbols, degrees or I/Q", f"psk{levels}", "degrees", "iq")
    elif 2.05 < top <= 2 * np.pi + 1e-3:
        return "radians"
    elif top > 2 * np.pi:
        # Unwrapped radians climb in small steps, where wrapped degrees leap about.
        steps = np.abs(np.diff(numbers, axis=int(np.argmax(numbers.shape))))
        if fits_degrees and high - low > 150 and steps.size and np.median(steps) > 2 * np.pi:
            return "degrees"
        raise _unclear(f"{span}: degrees, or unwrapped radians", "degrees", "radians")
    raise _unclear(f"{span}: phases, I/Q or real values", "radians", "turns", "iq", "complex")


def _unclear(holds: str, *kinds: str) -> InputError:
    flags = [f"--values {kind}" for kind in kinds]
    return InputError(f"holds {holds}. Say which with {', '.join(flags[:-1])} or {flags[-1]}.")
