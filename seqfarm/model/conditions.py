"""The sidelobes of a problem, modelled once, for the metrics, the kernels and the tabu search.

A sidelobe is the correlation of a sequence with a *partner*: a sequence of the set or a fixed one,
turned by a Doppler shift. Periodic ones add the wrapped part, and odd ones subtract it.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from seqfarm.values.checks import ComplexArray

# The signs with which each kind of correlation takes in the wrapped part.
WRAPS = {"aperiodic": (0,), "periodic": (1,), "even-odd": (1, -1)}

# Doppler shifts from 0 up, each with the share that it and its negative have in a sum.
Shifts = tuple[tuple[float, float], ...]
STILL: Shifts = ((0.0, 1.0),)

_COARSE_STEP = 0.25


class Partner(NamedTuple):
    """Row `source` turned by `shift`, which the first `rows` rows are correlated with.

    Rows are the set's sequences, then the fixed ones. Each correlation counts `auto` times for the
    source itself and `cross` times for another, since it also stands for its mirror image.
    """

    source: int
    shift: float
    rows: int
    auto: float
    cross: float


class Conditions(NamedTuple):
    """Which sidelobes there are."""

    correlation: str = "aperiodic"
    shifts: Shifts = STILL
    beside: ComplexArray | None = None

    @property
    def wraps(self) -> tuple[int, ...]:
        return WRAPS[self.correlation]

    @property
    def periodic(self) -> bool:
        return self.correlation != "aperiodic"

    def rows(self, sequences: ComplexArray) -> ComplexArray:
        return sequences if self.beside is None else np.vstack([sequences, self.beside])

    def sources(self, M: int) -> int:
        return M + (0 if self.beside is None else len(self.beside))

    def signed_shifts(self) -> Iterator[tuple[float, float]]:
        """Yield every shift, of either sign, with its own share."""
        for shift, share in self.shifts:
            yield from ((shift, share / 2), (-shift, share / 2)) if shift else ((shift, share),)

    def partners(self, M: int) -> Iterator[Partner]:
        """Yield each row as it is, and then each under every further shift.

        r_ji(-k, -v) mirrors r_ij(k, v), unless a shift turns a wrapped part against the rest.
        """
        sources, still = self.sources(M), dict(self.shifts).get(0.0, 0.0)
        for j in range(sources):
            yield Partner(j, 0.0, min(j + 1, M) if still else 0, still, 2 * still)
        for shift, share in self.signed_shifts() if self.periodic else self.shifts:
            for j in range(sources if shift else 0):
                yield Partner(j, shift, sources if j < M else M, share, share)


def turn(shift: float, N: int) -> ComplexArray:
    """Return what a partner is multiplied by."""
    return np.asarray(np.exp(-2j * np.pi * shift / N * np.arange(N)))


@cache
def mean_shifts(reach: float) -> Shifts:
    """Return Gauss-Legendre points, enough for the mean of abs(r)^2 over abs(v) <= `reach`."""
    if not reach:
        return STILL
    half = math.ceil(2 * reach + 2.5)
    nodes, shares = (part[half:] for part in np.polynomial.legendre.leggauss(2 * half))
    return tuple(zip((reach * nodes).tolist(), shares.tolist(), strict=True))


@cache
def peak_shifts(reach: float) -> Shifts:
    """Return Chebyshev points, on which the peak is within 0.1 dB of that over all shifts.

    r(v) is near a polynomial of degree n = pi `reach` + 2.5, and on 10.5 n such points a
    polynomial comes within cos(pi / 21) of its largest value.
    """
    steps = math.ceil(5.25 * (math.pi * reach + 2.5)) if reach else 0
    return STILL + tuple(
        (reach * math.sin(math.pi / 2 * (n + 1) / steps), 2.0) for n in range(steps)
    )


@cache
def search_shifts(reach: float, halvings: int) -> Shifts:
    """Return an even grid on which to lower a peak. It begins with the grids of fewer halvings."""
    coarse = math.ceil(reach / _COARSE_STEP)
    places = [n / (coarse << h) for h in range(halvings + 1) for n in range(1, (coarse << h) + 1)]
    return STILL + tuple((reach * place, 2.0) for place in dict.fromkeys(places))
