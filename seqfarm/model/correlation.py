"""Correlations by FFT, r_ij(k) = sum_n x_i(n + k) conj(x_j(n)), in O(MN) memory."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from seqfarm.model.conditions import Conditions, Partner, turn
from seqfarm.values.checks import ComplexArray, FloatArray

_BLOCK_ELEMENTS = 2**17


@lru_cache(maxsize=256)
def smooth_length(least: int) -> int:
    """Return the smallest 2^a 3^b 5^c that is at least `least`."""
    odd_parts: list[int] = [3**b * 5**c for b in range(6) for c in range(4)]
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)


class PairLevels(NamedTuple):
    """For each distance k from lag 0, over ordered pairs, both signs of k, and all shifts.

    Each has a row for auto- and one for cross-correlations. `peaks` has those for each wrap.
    """

    energies: FloatArray
    peaks: FloatArray

    @property
    def auto(self) -> FloatArray:
        return np.asarray(self.peaks[:, 0].max(axis=0))

    @property
    def cross(self) -> FloatArray:
        return np.asarray(self.peaks[:, 1].max(axis=0))


class Sidelobes:
    """The sidelobes of an (M, N) set, by distance from lag 0. Each view is computed on demand."""

    def __init__(self, sequences: ComplexArray, conditions: Conditions) -> None:
        self.sequences, self._conditions, (self.M, self.N) = sequences, conditions, sequences.shape
        self.periodic, self._rows = conditions.periodic, conditions.rows(sequences)
        self.distances = self.N // 2 + 1 if self.periodic else self.N
        self._length = self.N if conditions.wraps == (1,) else smooth_length(2 * self.N)
        self._spectra = np.fft.fft(self._rows, self._length)
        # Correlations of Gaussian integers are Gaussian integers: rounding makes them exact.
        self._whole = bool((np.rint(self._rows) == self._rows).all())

    def under(self, conditions: Conditions) -> "Sidelobes":
        """Return the same set's sidelobes under other conditions."""
        own = self._conditions
        same = conditions[:2] == own[:2] and conditions.beside is own.beside
        return self if same else Sidelobes(self.sequences, conditions)

    @cached_property
    def summed(self) -> ComplexArray:
        """Return sum_m r_mm(k) at rest, for each wrap and each distance k."""
        spectra = self._spectra[: self.M]
        power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
        return np.array(self._to_lags(power, self._whole))[:, : self.distances]

    @cached_property
    def summed_energy(self) -> FloatArray:
        """Return each distance's share of CISL. A periodic distance stands for k and N - k."""
        energy: FloatArray = (self.summed.real**2 + self.summed.imag**2).sum(axis=0)
        energy[0] = 0
        if self.periodic:
            energy[1 : (self.N + 1) // 2] *= 2
        return energy

    @cached_property
    def pairs(self) -> PairLevels:
        """Return the energy and the largest sidelobe at each distance."""
        size = self.N if self.periodic else self._length
        energies, peaks = np.zeros((2, size)), np.zeros((len(self._conditions.wraps), 2, size))
        for partner, first, wrapped in self._blocks():
            for wrap, lags in enumerate(wrapped):
                power = lags.real**2 + lags.imag**2
                if 0 <= (own := partner.source - first) < len(power):
                    energies[0, 1:] += power[own, 1:] * partner.auto
                    np.maximum(peaks[wrap, 0, 1:], power[own, 1:], out=peaks[wrap, 0, 1:])
                    power[own] = 0
                energies[1] += power.sum(axis=0) * partner.cross
                np.maximum(peaks[wrap, 1], power.max(axis=0), out=peaks[wrap, 1])
        ahead = np.arange(self.distances)
        behind = -ahead % size
        return PairLevels(
            energies[:, ahead] + energies[:, behind] * (ahead != behind),
            np.sqrt(np.maximum(peaks[..., ahead], peaks[..., behind])),
        )

    def _blocks(self) -> Iterator[tuple[Partner, int, list[ComplexArray]]]:
        """Yield each partner's correlations, with some rows from a first one at a time."""
        count = max(1, _BLOCK_ELEMENTS // self._length)
        for partner in self._conditions.partners(self.M):
            spectrum = self._spectra[partner.source]
            if partner.shift:
                turned = self._rows[partner.source] * turn(partner.shift, self.N)
                spectrum = np.fft.fft(turned, self._length)
            for first in range(0, partner.rows, count):
                product = self._spectra[first : min(first + count, partner.rows)] * spectrum.conj()
                yield partner, first, self._to_lags(product, self._whole and not partner.shift)

    def _to_lags(self, product: ComplexArray | FloatArray, whole: bool) -> list[ComplexArray]:
        """Return the correlations for each wrap."""
        lags = np.fft.ifft(product)
        lags = np.rint(lags) if whole else lags
        if len(self._conditions.wraps) == 1:
            return [lags]
        ahead, wrapped = lags[..., : self.N], lags[..., -self.N :]
        return [ahead + wrapped, ahead - wrapped]
