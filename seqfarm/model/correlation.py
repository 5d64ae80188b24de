"""Correlations by FFT, r_ij(k) = sum_n x_i(n + k) conj(x_j(n)), in O(MN) memory."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqfarm.model.conditions import Conditions, Integers, Partner, View
from seqfarm.values.checks import ComplexArray, FloatArray

_BLOCK_ELEMENTS = 2**17


@lru_cache(maxsize=256)
def smooth_length(least: int) -> int:
    """Return the smallest 2^a 3^b 5^c that is at least `least`."""
    odd_parts: list[int] = [3**b * 5**c for b in range(6) for c in range(4)]
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)


class Worst(NamedTuple):
    """The largest sidelobe that has weight: r_ij(lag) under a Doppler shift, with rows from 0."""

    level: float
    i: int
    j: int
    lag: float
    doppler: float


class Levels(NamedTuple):
    """All of a set's sidelobes, summed up.

    Attributes:
        energy, peak: With the weights, these are the costs of `isl` and `psl`.
        plain_energy: The energy with no weights.
        by_distance: The largest sidelobe for each wrap, auto and cross, and distance from lag 0.
    """

    energy: float
    peak: float
    plain_energy: float
    by_distance: FloatArray
    worst: Worst

    @property
    def auto(self) -> FloatArray:
        return np.asarray(self.by_distance[:, 0].max(axis=0))

    @property
    def cross(self) -> FloatArray:
        return np.asarray(self.by_distance[:, 1].max(axis=0))


class _Block(NamedTuple):
    """The squared sidelobes of the rows from `first` with one partner, at `Sidelobes.lags`."""

    partner: Partner
    view: View
    first: int
    power: FloatArray


class Sidelobes:
    """The sidelobes of an (M, N) set under some conditions. Each figure is computed on demand."""

    def __init__(
        self, sequences: ComplexArray, conditions: Conditions, filters: ComplexArray | None = None
    ) -> None:
        self.sequences, self.conditions, (self.M, self.N) = sequences, conditions, sequences.shape
        self._rows = conditions.rows(sequences)
        self._partners = self._rows if filters is None else filters
        if conditions.roll_off:
            self._length = smooth_length(conditions._replace(weights=None).shortest_transform())
        elif conditions.wraps == (1,):
            self._length = self.N
        else:
            self._length = smooth_length(2 * max(conditions.distances, self.N))
        folded = conditions.periodic and not conditions.roll_off
        self.lags: Integers = conditions.lags_at(self.N if folded else self._length)
        # Correlations of Gaussian integers are Gaussian integers: rounding makes them exact.
        self._whole = filters is None and bool((np.rint(self._rows) == self._rows).all())

    @cached_property
    def _spectra(self) -> ComplexArray:
        return np.fft.fft(self._rows, self._length)

    @cached_property
    def summed(self) -> ComplexArray:
        """Return sum_m r_mm(k) at rest and at whole chips, for each wrap and each distance k."""
        spectra = self._spectra[: self.M]
        lags = np.fft.ifft((spectra.real**2 + spectra.imag**2).sum(axis=0))
        lags = np.rint(lags) if self._whole else lags
        return np.array(self._wrapped(lags))[:, : self.conditions.distances]

    @cached_property
    def summed_energy(self) -> FloatArray:
        """Return each distance's share of CISL. A periodic distance stands for k and N - k."""
        energy: FloatArray = (self.summed.real**2 + self.summed.imag**2).sum(axis=0)
        energy[0] = 0
        if self.conditions.periodic:
            energy[1 : (self.N + 1) // 2] *= 2
        return energy

    @cached_property
    def levels(self) -> Levels:
        """Go through every sidelobe once."""
        conditions, lags = self.conditions, self.lags
        wraps, factors = conditions.wraps, np.array([[1.0], [conditions.cross_weight]])
        # These are by whole and fractional delay, and by auto and cross.
        delays = (0.0, 0.5) if conditions.roll_off else (0.0,)
        weights = np.array([conditions.weights_at(lags, delay) * factors for delay in delays])
        energies, peaks = np.zeros(weights.shape), np.zeros((len(wraps), *weights.shape))
        counted, worst = weights > 0, Worst(-1.0, 0, 0, 0, 0.0)
        for partner, view, first, power in self._blocks():
            between, own = int(view.delay > 0), partner.source - first
            for kind, share in enumerate((partner.auto, partner.cross)):
                if kind == 0 and not 0 <= own < len(power):
                    continue
                rows = power[own : own + 1] if kind == 0 else power
                highest, peak = rows.max(axis=0), peaks[wraps.index(view.wrap), between, kind]
                energies[between, kind] += rows.sum(axis=0) * (share * view.share)
                np.maximum(peak, highest, out=peak)
                place = int(np.argmax(highest * counted[between, kind]))
                if highest[place] > worst.level and counted[between, kind, place]:
                    i = partner.source if kind == 0 else first + int(rows[:, place].argmax())
                    lag = int(lags[place]) + view.delay if view.delay else int(lags[place])
                    worst = Worst(float(highest[place]), i, partner.source, lag, partner.shift)
                if kind == 0:
                    rows[:] = 0
        np.sqrt(peaks, out=peaks)
        return Levels(
            float((weights * energies).sum()),
            float((weights * peaks).max()),
            float(energies.sum()),
            self._by_distance(peaks),
            worst._replace(level=float(np.sqrt(max(worst.level, 0)))),
        )

    def _by_distance(self, peaks: FloatArray) -> FloatArray:
        """Fold both signs of the lag. A fractional delay goes with the further of its two lags."""
        count, lags = self.conditions.distances, self.lags
        distances, found = np.arange(count), np.zeros((len(peaks), 2, count))
        for between in range(peaks.shape[1]):
            for side in (distances - between * (distances > 0), -distances):
                level = peaks[:, between][..., side % len(lags)]
                np.maximum(found[..., between:], level[..., between:], out=found[..., between:])
        return found

    def pair_peaks(self) -> FloatArray:
        """Return the largest sidelobe that has weight, of each pair of rows in either order."""
        peaks, conditions = np.zeros((len(self._rows),) * 2), self.conditions
        counted = [conditions.weights_at(self.lags, delay) > 0 for delay in (0.0, 0.5)]
        for partner, view, first, power in self._blocks():
            column = peaks[first : first + len(power), partner.source]
            np.maximum(column, (power * counted[view.delay > 0]).max(axis=1), out=column)
        peaks = np.sqrt(np.maximum(peaks, peaks.T))
        return peaks if conditions.cross_weight else np.diag(np.diag(peaks))

    def of_pair(self, i: int, j: int, shift: float = 0.0) -> FloatArray:
        """Return abs(r_ij) at `lags`, main lobe and all. It is the highest of the views."""
        product = self._spectra[i] * self._partner_spectrum(j, shift).conj()
        if self.conditions.roll_off:
            main = product.mean() if i == j else 0
            views = self.conditions.views()
            shaped = (self.conditions.response(v, self._length) * (product - main) for v in views)
            levels = np.abs([np.fft.ifft(spectrum) for spectrum in shaped]).max(axis=0)
            levels[0] = max(levels[0], abs(main))
            return np.asarray(levels)
        return np.asarray(np.abs(self._wrapped(np.fft.ifft(product))).max(axis=0))

    def _partner_spectrum(self, source: int, shift: float) -> ComplexArray:
        if not shift and self._partners is self._rows:
            return np.asarray(self._spectra[source])
        return np.fft.fft(self.conditions.laid_out(self._partners[source], shift, self._length))

    def _blocks(self) -> Iterator[_Block]:
        """Yield every sidelobe, some rows at a time. Main lobes are left out."""
        conditions = self.conditions
        if conditions.roll_off:
            for view in conditions.views():
                response = conditions.response(view, self._length)
                for partner, first, product in self._products(self._received(view, response)):
                    if 0 <= (own := partner.source - first) < len(product):
                        product[own] -= self._main_lobe(partner) * response
                    yield _Block(partner, view, first, _power(np.fft.ifft(product)))
            return
        still = all(shift == 0 for shift, _ in conditions.shifts)
        real = still and self._partners is self._rows and not self._rows.imag.any()
        half = self._length // 2 + 1 if real else self._length
        for partner, first, product in self._products(self._spectra[:, :half]):
            lags = np.fft.irfft(product, self._length) if real else np.fft.ifft(product)
            if self._whole and not partner.shift:
                np.rint(lags, out=lags)
            for view, wrapped in zip(conditions.views(), self._wrapped(lags), strict=True):
                if 0 <= (own := partner.source - first) < len(wrapped):
                    wrapped[own, 0] = 0
                yield _Block(partner, view, first, _power(wrapped))

    def _received(self, view: View, response: ComplexArray) -> ComplexArray:
        """Return the spectra of the rows behind the pulse's matched filter, at a view's delay."""
        return self._spectra * response

    def _main_lobe(self, partner: Partner) -> complex:
        laid = self.conditions.laid_out(self._partners[partner.source], partner.shift, self._length)
        return complex(np.vdot(laid[: self.N], self._rows[partner.source]))

    def _products(self, spectra: ComplexArray) -> Iterator[tuple[Partner, int, ComplexArray]]:
        count = max(1, _BLOCK_ELEMENTS // self._length)
        for partner in self.conditions.partners(self.M):
            other = self._partner_spectrum(partner.source, partner.shift)[: spectra.shape[1]].conj()
            for first in range(0, partner.rows, count):
                yield partner, first, spectra[first : min(first + count, partner.rows)] * other

    def _wrapped(self, lags: NDArray[Any]) -> list[NDArray[Any]]:
        """Return the correlations for each wrap."""
        if len(self.conditions.wraps) == 1:
            return [lags]
        ahead, behind = lags[..., : self.N], lags[..., -self.N :]
        return [ahead + behind, ahead - behind]


def _power(lags: NDArray[Any]) -> FloatArray:
    return np.asarray(lags.real**2 + lags.imag**2 if np.iscomplexobj(lags) else lags * lags)
