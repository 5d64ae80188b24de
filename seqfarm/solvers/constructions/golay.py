"""Binary Golay pairs of length 2^a 10^b 26^c, and complementary sets made of them."""

import numpy as np

from seqfarm.model.checks import FloatArray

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
    return np.array([a, b])


def golay_set(M: int, N: int, variant: int = 0) -> FloatArray | None:
    """Return M / 2 pairs, a complementary set. Different pairs keep cross-correlations down."""
    if M % 2 or _factors(N) is None:
        return None
    pairs = (golay_pair(N, variant * M + index) for index in range(M // 2))
    return np.concatenate([pair for pair in pairs if pair is not None])
