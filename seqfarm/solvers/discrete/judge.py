"""What the open row of a board costs: as it is, after a change, and to first order.

The smooth cost is the sum over its sidelobes of (u abs(r)^2)^h. For energies u = w and h = 1.
For peaks u = w^2 over the squared starting peak, and 2h is the p of an l_p norm.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from seqfarm.model.problem import Problem
from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.fft import forward, inverse
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    conj,
    highest,
    larger,
    load,
    pair,
    planes,
    power,
    spread,
    store,
    total,
    widen,
)
from seqfarm.solvers.discrete.board import (
    Board,
    change_of,
    changed_lags,
    lag_weights,
    partner_of,
)


class Judge(NamedTuple):
    """`smooth` and `top` hold each pair's smooth cost and its highest u abs(r)^2."""

    weights: Array
    half_p: int
    smooth: Array
    top: Array
    gradient: Array


def make_judge(problem: Problem, board: Board) -> Judge:
    """Return a judge whose largest u is 1."""
    half_p = 1
    if problem.kind.peak:
        # The more sidelobes there are, the further out in their tail the peak lies.
        sidelobes = problem.M * len(board.points) * np.count_nonzero(problem.weight_vector())
        half_p = max(2, round(math.log(sidelobes) / 2.3))
    smooth, top = np.zeros((2, 1, 1) if board.summed else (2, problem.M, len(board.points)))
    gradient = planes((), board.plan.length, np.float32)
    return Judge(
        lag_weights(problem, board, 2 if problem.kind.peak else 1), half_p, smooth, top, gradient
    )


@kernel
def _raised(base: Any, exponent: int) -> Any:
    result = base
    for _ in range(exponent - 1):
        result *= base
    return result


@kernel
def record_row(board: Board, judge: Judge, m: int) -> float:
    """Enter the open row's pairs in the tables, and return its smooth cost."""
    row, cost = 0 if board.summed else m, 0.0
    for slot in range(len(board.lags)):
        _, view, j = partner_of(board, m, slot)
        top, weights = spread(board.lags, 0.0), judge.weights[int(j == m)]
        terms = widen(top)
        for t in range(0, board.span, WIDTH):
            level = power(load(board.lags[slot], t)) * load(weights, t)
            top = larger(level, top)
            terms += widen(_raised(level, judge.half_p))
        smooth, most = total(terms) * board.shares[view], highest(top)
        cost += smooth * (1 if j == m else 2)
        j = 0 if board.summed else j
        smooth *= 1 if j < len(judge.smooth) else 2  # a fixed row has no entries of its own
        if view:
            smooth, most = smooth + judge.smooth[row, j], max(most, judge.top[row, j])
        judge.smooth[row, j], judge.top[row, j] = smooth, most
        if j < len(judge.smooth):
            judge.smooth[j, row], judge.top[j, row] = smooth, most
    return cost


@kernel
def cost_after(board: Board, judge: Judge, m: int, n: int, symbol: int) -> float:
    """Return the open row's smooth cost if x_m(n) were `symbol`."""
    cost = 0.0
    for slot in range(len(board.lags)):
        _, view, j = partner_of(board, m, slot)
        change, weights = change_of(board, m, n, symbol, slot), judge.weights[int(j == m)]
        terms = spread(board.lags, 0.0)
        for t in range(0, board.span, WIDTH):
            level = power(changed_lags(board, n, change, slot, t))
            terms += _raised(level * load(weights, t), judge.half_p)
        cost += total(terms) * board.shares[view] * (1 if j == m else 2)
    return cost


@kernel
def row_gradient(board: Board, judge: Judge, m: int, factor: float) -> None:
    """Write factor * d cost / d conj(x_m) to `judge.gradient`."""
    scratch, length = board.scratch, board.plan.length
    factor *= 2 * judge.half_p / length
    zero = pair(spread(scratch, 0.0), spread(scratch, 0.0))
    for slot in range(len(board.lags)):
        place, view, j = partner_of(board, m, slot)
        track, share = board.track_spectra[place], board.shares[view] * factor
        for t in range(board.span, length, WIDTH):
            store(scratch, t, zero)
        for t in range(0, board.span, WIDTH):
            lags, slope = load(board.lags[slot], t), load(judge.weights[int(j == m)], t)
            level = power(lags) * slope
            for _ in range(judge.half_p - 1):
                slope *= level
            store(scratch, t, lags * (slope * share))
        forward(board.plan, scratch, scratch)
        for f in range(0, length, WIDTH):
            pull = load(track, f) * conj(load(scratch, f))
            store(judge.gradient, f, load(judge.gradient, f) + pull if slot else pull)
    inverse(board.plan, judge.gradient)
