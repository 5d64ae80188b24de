"""Binary Golay pairs of length 2^a 10^b 26^c, and complementary sets made of them."""

import itertools

import numpy as np

from seqfarm.values.checks import FloatArray

_VARIANTS_APART = 10**8

# Every known binary pair descends from these kernels.
_KERNELS = {
    26: ("++++-++--+-+-+--+-+++--+++", "++++-++--+-+++++-+---++---"),
    10: ("++-+-+--++", "++-+++++--"),
    2: ("++", "+-"),
}


def signs(text: str) -> FloatArray:
    """Return "+-" text as 1 and -1."""
    return np.array([1.0 if sign == "+" else -1.0 for sign in text])


def _factors(N: int) -> list[int] | None:
    factors = []
    for length in _KERNELS:
        while N % length == 0:
            factors.append(length)
            N //= length
    return factors if N == 1 else None


def golay_pair(N: int, variant: int = 0) -> FloatArray | None:
    """Return a (2, N) pair by Turyn's product, or None. `variant` picks among the many."""
    factors = _factors(N)
    if factors is None:
        return None
    random = np.random.default_rng(variant)
    a, b = np.ones((2, 1))
    for length in random.permutation(factors):
        c, d = (signs(text) * random.choice([1, -1]) for text in _KERNELS[length])
        if random.random() < 0.5:
            (a, b), (c, d) = (c, d), (a, b)
        # At each place one of these two is zero, so the product stays binary.
        half_sum, half_difference = (c + d) / 2, (c - d) / 2
        a, b = (
            np.kron(half_sum, a) + np.kron(half_difference, b[::-1]),
            np.kron(half_sum, b) - np.kron(half_difference, a[::-1]),
        )
    # Reversing either sequence, or alternating the signs of both, keeps a pair complementary.
    pair = np.array([sequence[:: random.choice([1, -1])] for sequence in (a, b)])
    return np.asarray(pair * random.choice([1.0, -1.0]) ** np.arange(N))


def golay_set(M: int, N: int, variant: int = 0) -> FloatArray | None:
    """Return M / 2 pairs, a complementary set. Different pairs keep cross-correlations down."""
    if M % 2 or _factors(N) is None:
        return None
    pairs: list[FloatArray] = []
    seen: set[bytes] = set()
    for tried in itertools.count():
        pair = golay_pair(N, variant * _VARIANTS_APART + tried)
        assert pair is not None
        names = {(sequence * sequence[0] > 0).tobytes() for sequence in pair}
        # Short lengths have few pairs, so in the end a repeat must do.
        if seen.isdisjoint(names) or tried > 16 + M:
            pairs.append(pair)
            seen |= names
        if 2 * len(pairs) == M:
            break
    return np.concatenate(pairs)
