"""The imbalance of a sequence, abs(sum x): the least that is possible, and how to reach a limit."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqfarm.errors import InputError
from seqfarm.values.alphabet import alphabet_name, nearest_symbols, symbol_values
from seqfarm.values.checks import ComplexArray

# A sum that is zero on paper comes out as rounding error.
_SLACK = 1e-9
_NEWTON_STEPS = 40


def imbalance_of(sequences: ComplexArray) -> float:
    """Return the largest abs(sum x) of any sequence."""
    return float(np.abs(sequences.sum(axis=-1)).max())


def is_within(imbalance: float, limit: float | None) -> bool:
    """Return whether an imbalance meets a limit."""
    return limit is None or imbalance <= limit + _SLACK


@cache
def _polygons(N: int, levels: int) -> list[int] | None:
    """Return the sizes of regular polygons of symbols that use up N elements.

    N symbols can sum to zero only if there are such.
    """
    primes: list[int] = []
    for divisor in range(2, levels + 1):
        if levels % divisor == 0 and all(divisor % prime for prime in primes):
            primes.append(divisor)
    ways: dict[int, list[int]] = {0: []}
    for count in range(min(N, primes[0] * primes[-1]) + 1):
        if count in ways:
            if (N - count) % primes[0] == 0:
                return ways[count] + [primes[0]] * ((N - count) // primes[0])
            ways = {count + prime: [*ways[count], prime] for prime in primes[1:]} | ways
    return None


def check_limit(limit: float, N: int, levels: int) -> None:
    """Refuse a limit that every sequence meets, or that none can."""
    if limit >= N:
        raise InputError(f"max_imbalance {limit:g} limits nothing: no sum is above N = {N}.")
    lattice = levels in (2, 3, 4, 6)
    if levels and limit < (1 if lattice else _SLACK) and _polygons(N, levels) is None:
        raise InputError(
            f"max_imbalance {limit:g} cannot be met: {N} {alphabet_name(levels)} symbols never "
            "sum to 0. Allow 1."
        )


def balanced(sequences: ComplexArray, limit: float | None, levels: int = 0) -> ComplexArray:
    """Return a set near `sequences`, which lie on their alphabet, whose sums are within `limit`."""
    if limit is None or is_within(imbalance_of(sequences), limit):
        return sequences
    if not levels:
        return np.array([_turned(x, limit) for x in sequences])
    return np.array([_on_alphabet(x, limit, levels) for x in sequences])


def _on_alphabet(x: ComplexArray, limit: float, levels: int) -> ComplexArray:
    changed = with_fewest_changes(x, limit, levels)
    if is_within(abs(changed.sum()), limit) or not (polygons := polygons_near(x, levels)):
        return changed
    values = symbol_values(levels)
    turns = nearest_symbols(polygons.sums(x * values[polygons.corners].conj()), levels)
    return values[(turns[polygons.members] + polygons.corners) % levels]


class Polygons(NamedTuple):
    """Elements grouped into regular polygons, each of which sums to zero however it is turned.

    Element n belongs to polygon `members[n]`, and lies `corners[n]` symbols from its first corner.
    """

    members: NDArray[np.int64]
    corners: NDArray[np.int64]

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of `values` over each polygon."""
        sums = np.zeros(self.members.max() + 1, values.dtype)
        np.add.at(sums, self.members, values)
        return sums


def polygons_near(x: ComplexArray, levels: int) -> Polygons | None:
    """Deal the elements, in order of phase, to the corners of evenly spread polygons."""
    sizes = _polygons(len(x), levels)
    if not sizes:
        return None
    members = np.repeat(np.arange(len(sizes)), sizes)
    corners = np.concatenate([np.arange(size) * (levels // size) for size in sizes])
    places = corners + members * levels / (len(sizes) * np.repeat(sizes, sizes))
    dealt = np.empty(len(x), np.int64)
    dealt[np.argsort(np.angle(x), kind="stable")] = np.argsort(places, kind="stable")
    return Polygons(members[dealt], corners[dealt])


def _turned(x: ComplexArray, limit: float) -> ComplexArray:
    """Take Newton's least steps. Elements that all lie on one line have none: spread them."""
    for _ in range(_NEWTON_STEPS):
        if abs(total := x.sum()) <= limit + _SLACK / 10:
            break
        wanted, slopes = total * (limit / abs(total) - 1), np.stack([-x.imag, x.real])
        step, _, rank, _ = np.linalg.lstsq(slopes, [wanted.real, wanted.imag], rcond=1e-4)
        step = step if rank == 2 else np.linspace(0, 0.2, len(x))
        x = x * np.exp(1j * step / max(1, 2 * np.abs(step).max()))
    return x


def with_fewest_changes(x: ComplexArray, limit: float, levels: int) -> ComplexArray:
    """Round a sequence, and change the symbol that lowers its sum most, while one does."""
    values, symbols = symbol_values(levels), nearest_symbols(x, levels)
    total = values[symbols].sum()
    while not is_within(abs(total), limit):
        rests = total - values[symbols]
        others = nearest_symbols(-rests, levels)
        sums = np.abs(rests + values[others])
        n = int(sums.argmin())
        if sums[n] > abs(total) - _SLACK:
            break
        symbols[n], total = others[n], rests[n] + values[others[n]]
    return values[symbols]
