"""A set on an alphabet, with the correlations of one open row kept up to date.

Opening row m computes r_jm for every partner j by FFT, so memory stays O(MN) and rounding never
builds up. Changing x_m(n) by d then adds conj(d) x_j(n + k) to each r_jm(k), and also
d conj(x_m(n - k)) to r_mm(k). Lag k lies at position k + K, for the highest weighted lag K.
"""

from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import Plan, fft_length, forward, inverse, make_plan
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    conj,
    filled,
    load,
    padded,
    pair,
    planes,
    rounded,
    spread,
    store,
)
from seqfarm.values.alphabet import symbol_values


class Board(NamedTuple):
    """A track is a sequence delayed by K, with zeros or (if periodic) copies on both sides.

    `mirror` is the open row's track, reversed and conjugated. If `summed`, a row's only partner
    is itself, and its lags are the sum of all autocorrelations.
    """

    plan: Plan
    symbols: Array
    alphabet: Array
    points: Array
    point_spectra: Array
    tracks: Array
    track_spectra: Array
    mirror: Array
    lags: Array
    scratch: Array
    reach: int
    span: int
    periodic: bool
    summed: bool
    whole: bool


def make_board(problem: Problem) -> Board:
    """Return an empty board."""
    M, N, summed = problem.M, problem.N, problem.sees_only_the_sum
    reach = int(np.flatnonzero(problem.weight_vector())[-1])
    span = padded(2 * reach + 1)
    length = fft_length(N + reach * (2 if problem.periodic else 1))

    def buffer(*rows: int, size: int = length) -> Array:
        return planes(rows, size, np.float32)

    return Board(
        plan=make_plan(length, np.float32),
        symbols=np.zeros((M, N), np.int32),
        alphabet=symbol_values(problem.levels).astype(np.complex64),
        points=buffer(M),
        point_spectra=buffer(M),
        tracks=buffer(M, size=max(length, N + span)),
        track_spectra=buffer(M),
        mirror=buffer(size=N + span),
        lags=buffer(1 if summed else M, size=span),
        scratch=buffer(),
        reach=reach,
        span=span,
        periodic=problem.periodic,
        summed=summed,
        whole=problem.levels in (2, 4),
    )


def lag_weights(problem: Problem, board: Board, weights: Array) -> Array:
    """Lay out a weight for each distance: row 0 for cross-correlations, row 1 for auto."""
    cross = weights[np.abs(np.arange(-board.reach, board.reach + 1))]
    if problem.periodic and 2 * board.reach == problem.N:
        cross[0] = 0  # lag -N/2 is lag N/2
    auto = np.where(np.arange(len(cross)) == board.reach, 0, cross)
    return np.stack([filled(cross, np.float32), filled(auto, np.float32)])


@kernel
def partner(board: Board, m: int, slot: int) -> int:
    """Return the row whose correlation with the open row m is in `lags[slot]`."""
    return m if board.summed else slot


@kernel
def _write(board: Board, m: int, n: int) -> None:
    """Copy one symbol's value to the row's points and track, and to the mirror."""
    N, value = board.symbols.shape[1], board.alphabet[board.symbols[m, n]]
    board.points[m, 0, n], board.points[m, 1, n] = value.real, value.imag
    end, place = N + 2 * board.reach, n + board.reach
    for copy in range(place % N, end, N) if board.periodic else range(place, place + 1, 1):
        board.tracks[m, 0, copy], board.tracks[m, 1, copy] = value.real, value.imag
        board.mirror[0, end - 1 - copy], board.mirror[1, end - 1 - copy] = value.real, -value.imag


@kernel
def _transform(board: Board, m: int) -> None:
    forward(board.plan, board.points[m], board.point_spectra[m])
    forward(board.plan, board.tracks[m], board.track_spectra[m])


@kernel
def lay_out(board: Board) -> None:
    """Derive everything from `symbols`."""
    for m in range(len(board.symbols)):
        for n in range(board.symbols.shape[1]):
            _write(board, m, n)
        _transform(board, m)


@kernel
def open_row(board: Board, m: int) -> None:
    """Compute the mirror and the lags of row m."""
    end, length = board.symbols.shape[1] + 2 * board.reach, board.plan.length
    for place in range(end):
        board.mirror[0, end - 1 - place] = board.tracks[m, 0, place]
        board.mirror[1, end - 1 - place] = -board.tracks[m, 1, place]
    tracks, points, scratch = board.track_spectra, board.point_spectra, board.scratch
    for slot in range(len(board.lags)):
        for f in range(0, length, WIDTH):
            product = load(tracks[slot], f) * conj(load(points[slot if board.summed else m], f))
            for j in range(1, len(points) if board.summed else 0):
                product += load(tracks[j], f) * conj(load(points[j], f))
            store(scratch, f, product * (1.0 / length))
        inverse(board.plan, scratch)
        for t in range(0, board.span, WIDTH):
            store(
                board.lags[slot], t, rounded(load(scratch, t)) if board.whole else load(scratch, t)
            )


@kernel
def change_of(board: Board, m: int, n: int, symbol: int) -> Any:
    """Return, in every lane, what x_m(n) gains by becoming `symbol`."""
    change = board.alphabet[symbol] - board.alphabet[board.symbols[m, n]]
    return pair(spread(board.lags, change.real), spread(board.lags, change.imag))


@kernel
def changed_lags(board: Board, m: int, n: int, change: Any, slot: int, t: int) -> Any:
    """Return the lags from position t of one partner, as they would be after a change."""
    j = partner(board, m, slot)
    lags = load(board.lags[slot], t) + conj(change) * load(board.tracks[j], n + t)
    if j == m:
        lags += change * load(board.mirror, board.symbols.shape[1] - 1 - n + t)
    return lags


@kernel
def apply_change(board: Board, m: int, n: int, symbol: int) -> None:
    """Set one symbol of the open row."""
    change = change_of(board, m, n, symbol)
    for slot in range(len(board.lags)):
        for t in range(0, board.span, WIDTH):
            store(board.lags[slot], t, changed_lags(board, m, n, change, slot, t))
    board.symbols[m, n] = symbol
    _write(board, m, n)
    _transform(board, m)
