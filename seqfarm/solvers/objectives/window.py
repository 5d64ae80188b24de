"""Where each weighted lag lies in an inverse transform.

Aperiodic lag k lies at k mod L, and a highest weighted lag K needs only L >= N + K. Periodic
lags are aperiodic ones folded, r(k) + r(k - N), unless the FFT takes N itself. Odd lags,
r(k) - r(k - N), take the place of r(k - N).
"""

from typing import NamedTuple

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import Plan, fft_length, forward, inverse
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    filled,
    load,
    padded,
    pair,
    planes,
    power,
    real,
    spread,
    store,
    total,
    widen,
)
from seqfarm.values.checks import FloatArray


class Window(NamedTuple):
    """A buffer for one correlation, and its weights by position. `fold` is N, or 0 for none."""

    lags: Array
    auto: Array
    cross: Array
    fold: int
    odd: bool


def window_length(problem: Problem) -> int:
    """Return the shortest transform that keeps every weighted lag apart."""
    N = problem.N
    if problem.periodic:
        return (
            N
            if fft_length(N) == N and problem.correlation == "periodic"
            else fft_length(N + padded(N))
        )
    return fft_length(N + int(np.flatnonzero(problem.weight_vector())[-1]))


def make_window(
    problem: Problem, weights: FloatArray, dtype: type, length: int, cross_factor: float = 1.0
) -> Window:
    """Lay out `weights`, one for each distance from lag 0."""
    period = problem.N if problem.periodic else length
    distances = np.flatnonzero(weights)
    cross = np.zeros(length)
    cross[distances] = cross[-distances % period] = weights[distances]
    auto = np.append(0.0, cross[1:])
    if odd := problem.correlation == "even-odd":
        auto[-period:], cross[-period:] = auto[:period], cross[:period]
    laid_out = filled(auto, dtype), filled(cross * cross_factor, dtype)
    return Window(planes((), length, dtype), *laid_out, period if period < length else 0, odd)


@kernel
def _add_and_subtract(lags: Array, wrapped: int, count: int) -> None:
    """The last vector reaches into the spare room, which must not carry anything over."""
    store(lags, wrapped + count, pair(spread(lags, 0.0), spread(lags, 0.0)))
    for k in range(0, count, WIDTH):
        ahead, behind = load(lags, k), load(lags, wrapped + k)
        store(lags, k, ahead + behind)
        store(lags, wrapped + k, ahead - behind)


@kernel
def to_lags(plan: Plan, window: Window) -> None:
    """Turn the cross-spectrum in `window.lags` into correlations."""
    lags, wrapped = window.lags, plan.length - window.fold
    inverse(plan, lags)
    if window.odd:
        _add_and_subtract(lags, wrapped, window.fold)
    for k in range(0, 0 if window.odd else window.fold, WIDTH):
        store(lags, k, load(lags, k) + load(lags, wrapped + k))


@kernel
def from_lags(plan: Plan, window: Window) -> None:
    """Apply the adjoint of `to_lags`."""
    lags, wrapped = window.lags, plan.length - window.fold
    if window.odd:
        _add_and_subtract(lags, wrapped, window.fold)
    for k in range(0, 0 if window.odd else window.fold, WIDTH):
        store(lags, wrapped + k, load(lags, k))
    forward(plan, lags, lags)


@kernel
def weigh(lags: Array, weights: Array, length: int) -> float:
    """Return sum w abs(r)^2, and leave w r in `lags`."""
    energy = widen(spread(lags, 0.0))
    for k in range(0, length, WIDTH):
        sidelobes, weight = load(lags, k), load(weights, k)
        energy += widen(power(sidelobes) * weight)
        store(lags, k, sidelobes * weight)
    return float(total(energy))


@kernel
def weigh_sum(plan: Plan, window: Window, spectra: Array) -> float:
    """Return the weighted energy of the summed autocorrelation, and turn `spectra` into its pull.

    The window comes in holding the summed power spectrum over L.
    """
    to_lags(plan, window)
    value = weigh(window.lags, window.auto, plan.length)
    from_lags(plan, window)
    for m in range(len(spectra)):
        for f in range(0, plan.length, WIDTH):
            store(spectra[m], f, load(spectra[m], f) * real(load(window.lags, f)))
    return value
