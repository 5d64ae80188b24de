"""Pictures of one set.

Each function takes an `Entry`, a `Result`, or an (M, N) array with its `problem`. It draws on
`ax`, or on a new figure, and returns the axes. Long sequences are drawn by their envelope.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from seqfarm.errors import InputError
from seqfarm.model.doppler import lag_axis, shifted_magnitudes
from seqfarm.model.metrics import meets, missed
from seqfarm.model.problem import Problem, set_and_problem
from seqfarm.model.stopbands import stopband_depths
from seqfarm.model.weights import weighted_ranges
from seqfarm.report import curves
from seqfarm.report.figures import BLUE, GREEN, ORANGE, RED, axes_for, finish
from seqfarm.values.balance import imbalance_of, is_within
from seqfarm.values.checks import ComplexArray, FloatArray, real_number, whole_number

_POINTS = 1200
_LOWEST_DB = -200.0
_DOPPLER_ROWS = 81


def _title(sequences: ComplexArray, problem: Problem) -> str:
    met = {
        "meets_stopbands": meets(stopband_depths(sequences, problem.bands), problem),
        "meets_imbalance": is_within(imbalance_of(sequences), problem.max_imbalance),
    }
    return f"misses {missed(met)}: ".upper() * bool(missed(met)) + str(problem)


def _draw(ax: Axes, x: np.ndarray, y: FloatArray, label: str, colour: str) -> None:
    marker = "." if len(y) <= 130 else ""
    ax.plot(*curves.envelope(x, y, _POINTS), color=colour, label=label, lw=0.9, marker=marker)


def _shade_zone(ax: Axes, problem: Problem) -> None:
    weights = problem.weight_vector()
    if not weights.all():
        ranges = weighted_ranges(np.concatenate([weights[:0:-1], weights]))
        spans = [(first - len(weights) + 0.5, last - first + 1) for first, last in ranges]
        ax.broken_barh(
            spans, (0, 1), transform=ax.get_xaxis_transform(), fc=GREEN, alpha=0.15, label="zone"
        )


def _fit_levels(ax: Axes, drawn: list[FloatArray], problem: Problem) -> None:
    """Show the zone's floor, but let no stray null squeeze the sidelobes together."""
    zone = problem.weight_vector() > 0
    typical = max(min(np.percentile(curve[zone], 25) for curve in drawn), _LOWEST_DB)
    ax.set_ylim(min(typical, -20 * np.log10(problem.N)) - 8, max(3, -0.03 * typical))


def plot_correlations(
    source: Any,
    problem: Problem | None = None,
    ax: Axes | None = None,
    pair: tuple[int, int] | None = None,
) -> Axes:
    """Draw the highest auto- and cross-correlation at each lag, with the zone and the peak's bound.

    They are the highest in use: over the problem's shifts, even and odd, and with fixed sequences.
    `pair` = (i, j), counted from 1, draws that one correlation instead, at rest.
    """
    sequences, problem = set_and_problem(source, problem)
    ax, lags = axes_for(ax), lag_axis(problem.N, problem.periodic)
    levels = curves.worst_correlations(sequences, problem)
    if pair is None:
        for (kind, curve), colour in zip(levels.items(), (BLUE, ORANGE), strict=False):
            sidelobe = curve[kind == "auto" :].max()
            peak = f"peak {sidelobe:.1f} dB" if sidelobe > -250 else "all zero"
            name = "autocorrelation" if len(levels) == 1 else f"highest {kind}"
            _draw(ax, lags, curve[np.abs(lags)], f"{name}, {peak}", colour)
    else:
        i, j = (whole_number("pair", number, 1, problem.M) - 1 for number in pair)
        one = shifted_magnitudes(sequences[i : i + 1], sequences[j], 0, problem.periodic)[0]
        _draw(ax, lags, curves.decibels(one, problem.N), f"sequences {i + 1} and {j + 1}", BLUE)
    _shade_zone(ax, problem)
    if bound := curves.peak_bound_db(problem):
        label = f"{bound[1]} bound on the peak, {bound[0]:.1f} dB"
        ax.axhline(bound[0], color="black", ls="--", lw=1, label=label)
    _fit_levels(ax, list(levels.values()), problem)
    ax.set_xlim(lags[0] - 0.5, lags[-1] + 0.5)
    return finish(ax, _title(sequences, problem), "lag", "correlation (dB relative to N)")


def plot_complementary(source: Any, problem: Problem | None = None, ax: Axes | None = None) -> Axes:
    """Draw the sum of the autocorrelations, beside the highest single one."""
    sequences, problem = set_and_problem(source, problem)
    ax, lags = axes_for(ax), lag_axis(problem.N, problem.periodic)
    summed = curves.summed_correlation(sequences, problem)
    single = curves.worst_correlations(sequences, problem)
    _draw(ax, lags, single["auto"][np.abs(lags)], "highest single autocorrelation", ORANGE)
    _draw(ax, lags, summed[np.abs(lags)], "sum of the autocorrelations", BLUE)
    _shade_zone(ax, problem)
    _fit_levels(ax, [summed], problem)
    ax.set_xlim(lags[0] - 0.5, lags[-1] + 0.5)
    return finish(
        ax, _title(sequences, problem), "lag", "correlation (dB relative to its main lobe)"
    )


def plot_spectrum(source: Any, problem: Problem | None = None, ax: Axes | None = None) -> Axes:
    """Draw the highest power spectrum of any sequence, with the stopbands' limits."""
    sequences, problem = set_and_problem(source, problem)
    ax, spectrum = axes_for(ax), curves.highest_spectrum(sequences)
    label = "spectrum" if problem.M == 1 else f"highest of the {problem.M} spectra"
    _draw(ax, np.arange(len(spectrum)) / len(spectrum), spectrum, label, BLUE)
    depths = stopband_depths(sequences, problem.bands)
    verdict = "stopband, met" if meets(depths, problem) else "stopband, MISSED"
    for index, (low, high, level_db) in enumerate(problem.bands):
        ax.axvspan(low, high, color=RED, alpha=0.1, lw=0)
        ax.hlines(level_db, low, high, color=RED, label="" if index else verdict)
    lowest = min([np.percentile(spectrum, 2), *(band.level_db - 6 for band in problem.bands)])
    ax.set(xlim=(0, 1), ylim=(max(lowest, -210) - 3, spectrum.max() + 3))
    return finish(
        ax, _title(sequences, problem), "frequency (cycles per sample)", "|X(f)|² / N (dB)"
    )


def plot_ambiguity(
    source: Any,
    problem: Problem | None = None,
    ax: Axes | None = None,
    pair: tuple[int, int] | None = None,
    doppler: float | None = None,
) -> Axes:
    """Draw the ambiguity function of sequence 1, or of `pair` = (i, j), counted from 1.

    It spans `doppler` cycles a sequence each way; 4 by default.
    """
    sequences, problem = set_and_problem(source, problem)
    N, ax = problem.N, axes_for(ax)
    i, j = (whole_number("pair", number, 1, problem.M) - 1 for number in pair or (1, 1))
    reach = min(4.0, N / 2) if doppler is None else real_number("doppler", doppler, positive=True)
    if reach > N / 2:
        raise InputError(f"doppler must be at most N / 2 = {N / 2:g} cycles, not {reach:g}.")
    lags, shifts = lag_axis(N, problem.periodic), np.linspace(-reach, reach, _DOPPLER_ROWS)
    # Few enough columns that each covers whole pixels, so that the image drops no peak.
    firsts = curves.bin_edges(len(lags), 401)
    cuts = (shifted_magnitudes(sequences[[i]], sequences[j], s, problem.periodic) for s in shifts)
    levels = curves.decibels(np.array([np.maximum.reduceat(cut[0], firsts) for cut in cuts]), N)
    edge = reach * _DOPPLER_ROWS / (_DOPPLER_ROWS - 1)
    image = ax.imshow(
        levels,
        extent=(lags[0] - 0.5, lags[-1] + 0.5, -edge, edge),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        vmin=-10 * np.log10(N) - 20,
        vmax=0,
    )
    ax.figure.colorbar(image, ax=ax, label="dB relative to N")
    for side in (-1, 1) if 0 < problem.max_doppler < reach else ():
        ax.axhline(side * problem.max_doppler, color="white", ls="--", lw=0.8)
    which = f"sequence {i + 1}" if i == j else f"sequences {i + 1} and {j + 1}"
    return finish(
        ax,
        f"Ambiguity of {which}: {_title(sequences, problem)}",
        "lag",
        "Doppler (cycles per sequence)",
    )
