"""One binary code, with all that it takes to cost every flip at once.

With S(z) the code and S~ its reverse, it keeps the correlation C = S S~, the convolution Q = S S
and the cubic H = S S S~. Changing a chip changes each by shifted copies of the lower ones, and the
energy's change is a sum of their entries. So a move and all N of its successors take O(N) in all.

Chips lie at places 1 to L. Every number is whole, and exact in single precision.
"""

from typing import Any, NamedTuple

import numpy as np

from seqfarm.solvers.compiled.emit import WIDTH
from seqfarm.solvers.compiled.kernels import kernel
from seqfarm.solvers.compiled.lanes import (
    Array,
    evens,
    highest,
    larger,
    load,
    padded,
    spread,
    store,
    total,
    widen,
    zeros,
)


class Code(NamedTuple):
    """`size` is the places, padded to vectors. Arrays that reach below 0 begin at -2 `size`.

    Attributes:
        used: The places whose gains are needed. Nothing is kept up to date beyond their reach.
        chips, mirror: s(i) and s(-i).
        thirds: s(3 j - L - 1), which a skew-symmetric move needs.
        lags: C(k), from -`size`.
    """

    length: int
    size: int
    used: int
    chips: Array
    mirror: Array
    thirds: Array
    lags: Array
    convolution: Array
    cubic: Array


def make_code(length: int, skew: bool) -> Code:
    """Return a code whose chips are all 0."""
    size = padded(length + 2)
    return Code(
        length,
        size,
        padded(length // 2 + 1) if skew else size,
        *(zeros((n * size + WIDTH,), np.float32) for n in (4, 4, 1, 2, 2, 1)),
    )


@kernel
def chip(code: Code, place: int) -> float:
    """Return the chip at a place, which is 0 outside the code."""
    return float(code.chips[2 * code.size + place])


@kernel
def change(code: Code, p: int, by: float) -> None:
    """Add `by` to the chip at place p."""
    size, zero, square = code.size, 2 * code.size, by * by
    for j in range(0, code.used, WIDTH):
        first = load(code.convolution, j + p) + load(code.lags, size + j - p) * 2.0
        second = load(code.chips, zero + j) * 2.0 + load(code.mirror, zero + j - 2 * p)
        store(code.cubic, j, load(code.cubic, j) + first * by + second * square)
    for m in range(0, size + code.used, WIDTH):
        both = load(code.chips, size + m + p) + load(code.mirror, size + m - p)
        store(code.lags, m, load(code.lags, m) + both * by)
        store(
            code.convolution,
            m,
            load(code.convolution, m) + load(code.chips, zero + m - p) * (2 * by),
        )
    code.cubic[p] += by * square
    code.convolution[2 * p] += square
    code.lags[size] += square
    code.chips[zero + p] += by
    code.mirror[zero - p] += by
    third = np.uint32(p + code.length + 1)
    if third % np.uint32(3) == 0:
        code.thirds[third // np.uint32(3)] += by


@kernel
def energy_and_peak(code: Code) -> tuple[float, float]:
    """Return the sum and the largest of C(k)^2 over k < 0."""
    top = spread(code.lags, 0.0)
    energy = widen(top)
    for k in range(0, code.size, WIDTH):
        square = load(code.lags, k) * load(code.lags, k)
        energy, top = energy + widen(square), larger(square, top)
    return total(energy), highest(top)


@kernel
def _at_doubles(values: Array, first: int) -> Any:
    return evens(load(values, first), load(values, first + WIDTH))


@kernel
def flip_gains(code: Code, j: int) -> Any:
    """Return by how much the energy falls if the chip at j, j + 1, ... is flipped."""
    pull = load(code.chips, 2 * code.size + j) * load(code.cubic, j)
    return (pull - _at_doubles(code.convolution, 2 * j) - (2.0 * code.length - 2)) * 4.0


@kernel
def pair_gains(code: Code, j: int, signs: Array) -> Any:
    """The same for skew-symmetry, where the opposite chip flips too; `signs` is their product."""
    far = _at_doubles(code.lags, code.size + 2 * j - code.length - 1)
    across = (far * 2.0 + np.float64(code.convolution[code.length + 1])) * load(signs, j)
    third = load(code.chips, 2 * code.size + j) * load(code.thirds, j) * load(signs, j)
    return flip_gains(code, j) * 2.0 - across * 8.0 + third * 32.0 + 32.0


@kernel
def _cube_after(code: Code, here: int, k: int, turn: Any) -> Any:
    pair = load(code.chips, here + k) + load(code.chips, here - k)
    lag = pair * turn + code.lags[code.size + k]
    return lag * lag * larger(lag, lag * -1.0)


@kernel
def cubes_after(code: Code, j: int) -> Any:
    """Return the sum of |C(k)|^3 if the chip at j, j + 1, ... is flipped.

    It leads to low peaks twice as quickly as the fourth power does.
    """
    here = 2 * code.size + j
    turn, even = load(code.chips, here) * -2.0, spread(code.lags, 0.0)
    odd = even
    for k in range(1, code.length, 2):  # two sums, so that neither waits for the other
        even += _cube_after(code, here, k, turn)
        odd += _cube_after(code, here, k + 1, turn)
    return even + odd
