"""Correlations under a Doppler shift, given in cycles over the length of a sequence."""

import math
from typing import NamedTuple

import numpy as np

from seqfarm.errors import InputError, quoted
from seqfarm.model.conditions import turn
from seqfarm.model.correlation import Sidelobes, smooth_length
from seqfarm.model.objectives import OBJECTIVES
from seqfarm.model.problem import Problem
from seqfarm.values.checks import ComplexArray, FloatArray


class DopplerPeak(NamedTuple):
    """The peak sidelobe under `shift`, its growth over no shift, and the main lobe's loss.

    A figure in dB that would be infinite is None.
    """

    shift: float
    psl: float
    psl_db: float | None
    growth_db: float | None
    mainlobe_db: float | None


def shifted_magnitudes(
    sequences: ComplexArray, reference: ComplexArray, shift: float, periodic: bool
) -> FloatArray:
    """Return abs(sum_n x_i(n + k) conj(reference(n)) exp(2 pi i shift n / N)) for each row i.

    Lags run as `lag_axis` gives them.
    """
    N = len(reference)
    length = N if periodic else smooth_length(2 * N - 1)
    turned = reference * turn(shift, N)
    lags = np.fft.ifft(np.fft.fft(sequences, length) * np.fft.fft(turned, length).conj())
    return np.abs(lags[:, lag_axis(N, periodic)])


def lag_axis(N: int, periodic: bool) -> np.ndarray:
    """Return every lag once, in rising order."""
    return np.arange(N) - N // 2 if periodic else np.arange(1 - N, N)


def _peaks(sequences: ComplexArray, shift: float, periodic: bool) -> tuple[float, float]:
    """Return the highest sidelobe and the lowest main lobe."""
    peak, main, centre = 0.0, math.inf, lag_axis(sequences.shape[1], periodic) == 0
    for j, reference in enumerate(sequences):
        magnitudes = shifted_magnitudes(sequences, reference, shift, periodic)
        main = min(main, float(magnitudes[j, centre][0]))
        magnitudes[j, centre] = 0
        peak = max(peak, float(magnitudes.max()))
    return peak, main


def doppler_peak(sequences: ComplexArray, shift: float, periodic: bool = False) -> DopplerPeak:
    """Return how a set fares when its echo turns by `shift` cycles from first to last element."""
    N = sequences.shape[1]
    if not abs(shift) <= N / 2:
        raise InputError(
            f"doppler must be from {-N / 2:g} to {N / 2:g} cycles a sequence, not {quoted(shift)}."
        )
    (peak, main), (still, full) = (_peaks(sequences, each, periodic) for each in (shift, 0.0))
    ratios = ((peak, N), (peak, still), (main, full))
    return DopplerPeak(shift, peak, *(_decibels(value, against, N) for value, against in ratios))


def weighted_doppler_peak(
    sequences: ComplexArray, shift: float, problem: Problem
) -> dict[str, float | None]:
    """Return the peak of the problem's own weighted sidelobes at plus or minus `shift`."""
    peak, still = (
        OBJECTIVES["psl"].cost(
            Sidelobes(sequences, problem.conditions(((abs(each), 1.0),))),
            problem.weight_vector(),
            problem.cross_weight,
        )
        for each in (shift, 0.0)
    )
    return {
        "weighted_psl": peak,
        "weighted_psl_db": _decibels(peak, problem.N, problem.N),
        "weighted_growth_db": _decibels(peak, still, problem.N),
    }


def _decibels(value: float, against: float, N: int) -> float | None:
    return 20 * math.log10(value / against) if min(value, against) > 1e-12 * N else None
