"""The shape of a chip: rectangular, or a root raised cosine, which its matched filter squares."""

import re

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.values.checks import FloatArray
from seqfarm.values.units import NUMBER, compact


def roll_off_of(pulse: object) -> float:
    """Return the roll-off B of "rrc:B", or 0 for "rect"."""
    text = compact(pulse).lower()
    if text == "rect":
        return 0.0
    found = re.fullmatch(f"rrc:({NUMBER})", text)
    if not found or not 0 < float(found[1]) <= 1:
        raise InputError(
            'pulse must be "rect", or "rrc:B" with a roll-off B above 0 and up to 1, such as '
            f'"rrc:0.22", not {quoted(pulse)}.'
        )
    return float(found[1])


def pulse_name(pulse: object) -> str:
    """Return the one spelling of a pulse."""
    roll_off = roll_off_of(pulse)
    return f"rrc:{roll_off!r}".removesuffix(".0") if roll_off else "rect"


def raised_cosine(t: FloatArray, roll_off: float) -> FloatArray:
    """Return g(t) = sinc(t) cos(pi B t) / (1 - (2 B t)^2), in a form that has no pole."""
    taper = np.sinc(roll_off * t + 0.5) + np.sinc(roll_off * t - 0.5)
    return np.asarray(np.sinc(t) * taper * (np.pi / 4))


def root_spectrum(frequencies: FloatArray, roll_off: float) -> FloatArray:
    """Return the spectrum of the root raised cosine, at frequencies in cycles per chip."""
    slope = np.clip((np.abs(frequencies) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.where(slope < 1, np.cos(np.pi / 2 * slope), 0.0)
