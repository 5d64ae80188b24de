"""From chips to the samples that a converter gets, and what a receiver makes of those."""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqfarm.errors import InputError
from seqfarm.model.conditions import Conditions, View
from seqfarm.model.correlation import Sidelobes, smooth_length
from seqfarm.values.checks import MAX_ELEMENTS, ComplexArray
from seqfarm.values.pulse import root_spectrum


class Waveform(NamedTuple):
    """A row of samples for each sequence, `rate` of them a chip.

    Attributes:
        roll_off: That of the pulse, or 0 if each chip is held.
        lead: The chips of tail before the first chip's centre.
        scale: What the samples were multiplied by, so that none is above modulus 1.
    """

    samples: ComplexArray
    rate: Fraction
    roll_off: float = 0.0
    lead: int = 0
    scale: float = 1.0

    @property
    def band_edge(self) -> float:
        """The edge of its band, in cycles per chip from the carrier."""
        return (1 + self.roll_off) / 2

    def out_of_band(self) -> float:
        """Return the share of the energy that lies beyond the band's edge."""
        length = smooth_length(2 * self.samples.shape[1])
        power = sum(np.abs(np.fft.fft(row, length)) ** 2 for row in self.samples)
        outside = np.abs(np.fft.fftfreq(length) * float(self.rate)) > self.band_edge
        return float(np.sum(power * outside) / np.sum(power))

    def peak_to_average_db(self, N: int) -> float:
        """Return the highest power of any sequence over its mean during the N chips."""
        power = np.abs(self.samples) ** 2
        return float(
            10 * np.log10((power.max(axis=1) * float(N * self.rate) / power.sum(axis=1)).max())
        )


def check_sample_count(M: int, length: float) -> None:
    if M * length > MAX_ELEMENTS:
        raise InputError(f"an export has at most 2^24 samples, not {math.ceil(M * length):,}.")


def held(sequences: ComplexArray, rate: Fraction) -> Waveform:
    """Hold each chip for `rate` samples."""
    if rate.denominator > 1:
        raise InputError(
            f"a held chip needs a whole number of samples, not {float(rate):.6g}. Change the "
            "sample rate, or shape the pulses with --shape rrc:0.35."
        )
    check_sample_count(len(sequences), float(sequences.shape[1] * rate))
    return Waveform(np.repeat(sequences, int(rate), axis=1), rate)


def _frequencies(chips: int, rate: Fraction) -> np.ndarray:
    """Return each bin's frequency, in cycles over so many chips, for a transform of the samples."""
    count = int(chips * rate)
    return np.rint(np.fft.fftfreq(count) * count).astype(np.int64)


def shaped(sequences: ComplexArray, rate: Fraction, roll_off: float, looped: bool) -> Waveform:
    """Shape each chip as a root raised cosine. A `looped` waveform is one seamless period."""
    M, N = sequences.shape
    if rate < 1 + roll_off:
        raise InputError(
            f"a pulse of roll-off {roll_off:g} needs at least {1 + roll_off:g} samples a chip, not "
            f"{float(rate):.6g}. Give --samples-per-chip, or --sample-rate with --chip-rate."
        )
    if looped and (N * rate).denominator > 1:
        raise InputError(f"a period must be a whole number of samples, not {float(N * rate):.6g}.")
    # So far out, the tail of a pulse is about a thousandth of its peak.
    lead = 0 if looped else min(max(math.ceil(3.5 / roll_off), 8), 128)
    check_sample_count(M, float((N + 2 * lead) * rate))
    chips = (
        N if looped else rate.denominator * smooth_length(-(-(N + 16 * lead) // rate.denominator))
    )
    bins = _frequencies(chips, rate)
    pulse = root_spectrum(bins / chips, roll_off) * np.exp(-2j * np.pi * bins * lead / chips)
    kept = math.ceil((N + 2 * lead) * rate)
    rows = [np.fft.ifft(np.fft.fft(x, chips)[bins % chips] * pulse)[:kept] for x in sequences]
    samples = np.array(rows) * float(rate)
    scale = 1 / float(np.abs(samples).max())
    return Waveform(samples * scale, rate, roll_off, lead, scale)


class ReceivedSidelobes(Sidelobes):
    """The sidelobes of shaped samples, behind the pulse's matched filter and at every delay."""

    def __init__(
        self,
        waveform: Waveform,
        sequences: ComplexArray,
        conditions: Conditions,
        filters: ComplexArray | None,
    ) -> None:
        super().__init__(sequences, conditions._replace(both_orders=True), filters)
        step = waveform.rate.denominator
        self._length = step * smooth_length(-(-(self._length + 4 * waveform.lead) // step))
        self._waveform, self._bins = waveform, _frequencies(self._length, waveform.rate)
        self.lags = conditions.lags_at(self._length)

    @cached_property
    def _filtered(self) -> ComplexArray:
        waveform, bins = self._waveform, self._bins
        gain = root_spectrum(bins / self._length, waveform.roll_off) / float(waveform.rate)
        return np.fft.fft(waveform.samples / waveform.scale, len(bins)) * gain

    def _received(self, view: View, response: ComplexArray) -> ComplexArray:
        """Sampling once a chip folds the spectrum. Fixed sequences are taken as ideal."""
        length, bins, spectra = self._length, self._bins, self._spectra * response
        delay = np.exp(2j * np.pi * bins * (self._waveform.lead + view.delay) / length)
        spectra[: self.M] = 0
        for copy in (0, -1):
            part = bins // length == copy
            spectra[: self.M, bins[part] % length] += self._filtered[:, part] * delay[part]
        spectra[: self.M] *= self.conditions._replace(roll_off=0).response(View(view.wrap), length)
        return spectra
