"""Correlations by FFT, r_ij(k) = sum_n x_i(n + k) conj(x_j(n)), in O(MN) memory."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from seqfarm.values.checks import ComplexArray, FloatArray

_BLOCK_ELEMENTS = 2**17


@lru_cache(maxsize=256)
def smooth_length(least: int) -> int:
    """Return the smallest 2^a 3^b 5^c that is at least `least`."""
    odd_parts: list[int] = [3**b * 5**c for b in range(6) for c in range(4)]
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)


class PairLevels(NamedTuple):
    """For each distance k from lag 0, over ordered pairs and both signs of k."""

    energy: FloatArray
    auto: FloatArray
    cross: FloatArray


class Sidelobes:
    """The sidelobes of an (M, N) set, by distance from lag 0. Each view is computed on demand."""

    def __init__(self, sequences: ComplexArray, periodic: bool = False) -> None:
        self.M, self.N = sequences.shape
        self.periodic = periodic
        self.distances = self.N // 2 + 1 if periodic else self.N
        self._length = self.N if periodic else smooth_length(2 * self.N - 1)
        self._spectra = np.fft.fft(sequences, self._length)
        # Correlations of Gaussian integers are Gaussian integers: rounding makes them exact.
        self._whole = bool((np.rint(sequences) == sequences).all())

    @cached_property
    def summed(self) -> ComplexArray:
        """Return sum_m r_mm(k) for each distance k."""
        power = (self._spectra.real**2 + self._spectra.imag**2).sum(axis=0)
        return self._to_lags(power)[: self.distances]

    @cached_property
    def summed_energy(self) -> FloatArray:
        """Return each distance's share of CISL. A periodic distance stands for k and N - k."""
        energy = self.summed.real**2 + self.summed.imag**2
        energy[0] = 0
        if self.periodic:
            energy[1 : (self.N + 1) // 2] *= 2
        return energy

    @cached_property
    def pairs(self) -> PairLevels:
        """Return the summed energy and the largest auto- and cross-sidelobe at each distance."""
        energy, auto, cross = np.zeros((3, self._length))
        for same, power in self._pair_powers():
            if same:
                power[:, 0] = 0
            peaks = auto if same else cross
            np.maximum(peaks, power.max(axis=0), out=peaks)
            energy += power.sum(axis=0) * (1 if same else 2)
        ahead = np.arange(self.distances)
        behind = -ahead % self._length
        return PairLevels(
            energy[ahead] + energy[behind] * (ahead != behind),
            np.sqrt(np.maximum(auto[ahead], auto[behind])),
            np.sqrt(np.maximum(cross[ahead], cross[behind])),
        )

    def _pair_powers(self) -> Iterator[tuple[bool, FloatArray]]:
        """Yield blocks of abs(r_ij)^2 for j = i + gap; r_ji mirrors r_ij."""
        rows = max(1, _BLOCK_ELEMENTS // self._length)
        for gap in range(self.M):
            for first in range(0, self.M - gap, rows):
                later = self._spectra[first + gap : first + gap + rows]
                lags = self._to_lags(later * self._spectra[first : first + len(later)].conj())
                yield gap == 0, lags.real**2 + lags.imag**2

    def _to_lags(self, product: ComplexArray | FloatArray) -> ComplexArray:
        lags = np.fft.ifft(product)
        return np.rint(lags) if self._whole else lags
