"""Binary families: Barker, m-sequences, Gold, Kasami, Weil, and a periodic zero-zone set."""

import math
from itertools import islice

import numpy as np

from seqfarm.model.correlation import smooth_length
from seqfarm.solvers.constructions.golay import golay_pair, signs
from seqfarm.values.checks import FloatArray

_PIECE_ELEMENTS = 2**22
_BARKER = ("+-", "++-", "++-+", "+++-+", "+++--+-", "+++---+--+-", "+++++--++-+-+")


def barker(N: int) -> FloatArray | None:
    """Return the Barker code of length N, whose aperiodic peak is 1."""
    return next((signs(code) for code in _BARKER if len(code) == N), None)


def m_sequence(N: int) -> FloatArray | None:
    """Return a maximal-length shift-register sequence, if N = 2^n - 1."""
    if N < 3 or N & (N + 1):
        return None
    from scipy.signal import max_len_seq  # slow to import, and few problems get here

    return np.asarray(1.0 - 2.0 * max_len_seq(N.bit_length())[0])


def _family(first: FloatArray, decimation: int, M: int) -> FloatArray:
    """Return `first`, then its products with M - 1 shifts of its decimation."""
    N = len(first)
    # Decimated from the wrong phase, a short Kasami component is constant.
    decimated = (first[(np.arange(N) * decimation + phase) % N] for phase in range(N))
    second = next(sequence for sequence in decimated if sequence.min() < 0)
    return np.array([first, *(first * np.roll(second, shift) for shift in range(M - 1))])


def gold(M: int, N: int) -> FloatArray | None:
    """Return M <= N + 2 Gold codes, for N = 2^n - 1 with n not a multiple of 4.

    Their periodic peak is 1 + 2^((n + 2) // 2).
    """
    degree = N.bit_length()
    first = m_sequence(N) if degree % 4 and degree > 2 and M <= N + 2 else None
    if first is None:
        return None
    decimation = 3 if degree % 2 else 5
    codes = _family(first, decimation, min(M, N + 1))
    return np.vstack([codes, codes[0] * codes[1]]) if M == N + 2 else codes


def kasami(M: int, N: int) -> FloatArray | None:
    """Return M <= 2^(n/2) codes of the small Kasami set, n even. Their peak is 1 + 2^(n/2)."""
    degree = N.bit_length()
    size = 2 ** (degree // 2)
    first = m_sequence(N) if degree % 2 == 0 and degree > 2 and size >= M else None
    return None if first is None else _family(first, size + 1, M)


def legendre(N: int) -> FloatArray | None:
    """Return the Legendre sequence of an odd prime N."""
    if N < 3 or any(N % divisor == 0 for divisor in range(2, math.isqrt(N) + 1)):
        return None
    sequence = -np.ones(N)
    sequence[np.arange(N) ** 2 % N] = 1
    return sequence


def legendre_piece(N: int, peak: bool) -> FloatArray | None:
    """Return the stretch of a repeated Legendre sequence with the least sum of C^2, or of C^4.

    Rotated by about 0.22 and extended by about 6%, its merit factor tends to 6.34. Short ones
    scatter widely, so many near that are tried. Extending leaves one high sidelobe, so for a
    `peak` the period is near N.
    """
    tries, length = _PIECE_ELEMENTS // N, smooth_length(2 * N)
    sizes = sorted(
        range(int(N / 1.15), N + 60), key=lambda size: abs(size * (1 if peak else 1.055) - N)
    )
    found = (base for base in map(legendre, sizes) if base is not None)
    bases, least, best = list(islice(found, max(1, min(12, tries // 100)))), math.inf, None
    for base in bases:
        shifts = np.linspace(0.13, 0.31, max(1, tries // len(bases)) + 2)[1:-1] * len(base)
        codes = base[(np.unique(shifts.astype(int))[:, None] + np.arange(N)) % len(base)]
        squares = (
            np.rint(np.fft.irfft(np.abs(np.fft.rfft(codes, length)) ** 2, length)[:, 1:N]) ** 2
        )
        sums = (squares**2 if peak else squares).sum(axis=1)
        if sums.min() < least:
            least, best = sums.min(), codes[sums.argmin()]
    return best


def weil(M: int, N: int) -> FloatArray | None:
    """Return M <= (N - 1) / 2 Weil codes of prime length. Their peak is at most 5 + 2 sqrt(N)."""
    base = legendre(N) if 2 * M < N else None
    if base is None:
        return None
    return np.array([base * np.roll(base, -shift) for shift in range(1, M + 1)])


def binary_zone(M: int, N: int) -> FloatArray | None:
    """Return a binary set whose periodic sidelobes vanish up to lag N / 2S.

    S is M rounded up to a power of two. A Golay pair and its mate make a 2 x 2 array of blocks.
    Each round doubles the rows, the blocks a row and their length, keeping the rows mutually
    orthogonal complementary sets. A row's blocks, end to end, are one sequence.
    """
    size = 1 << (M - 1).bit_length()
    divisor = max(4, size * size // 2)
    pair = golay_pair(N // divisor) if M > 1 and N % divisor == 0 else None
    if pair is None:
        return None
    blocks = np.array([pair, [pair[1, ::-1], -pair[0, ::-1]]])
    if size == 2:
        blocks = np.hstack([blocks, blocks * [[-1], [1]]])
    while len(blocks) < size:
        same, turned = np.dstack([blocks, blocks]), np.dstack([-blocks, blocks])
        blocks = np.concatenate([np.hstack([same, turned]), np.hstack([turned, same])])
    return blocks.reshape(size, N)[:M]
