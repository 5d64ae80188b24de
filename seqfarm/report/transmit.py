"""The samples of an export: how its chips are shaped and carried, and what those samples give."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from seqfarm.errors import InputError
from seqfarm.model.metrics import Metrics, Scores, evaluate, level_db
from seqfarm.model.waveform import ReceivedSidelobes, Waveform, held, shaped
from seqfarm.values.checks import ComplexArray, whole_number
from seqfarm.values.pulse import pulse_name, roll_off_of
from seqfarm.values.units import with_prefix

_FINEST_RATIO = 4096


@dataclass(frozen=True)
class Samples:
    """What the samples of an export are.

    Attributes:
        papr_db: The peak-to-average power ratio.
        out_of_band: The share of the energy beyond `band_edge`, in cycles per chip each way.
        first_chip: The sample, from 0, at which a shaped first chip peaks or a held one begins.
        scale: What they were multiplied by, so that nothing clips.
        peak_in_use_db: That of these very samples, or None if there is no sidelobe.
    """

    samples_per_chip: float
    pulse: str
    papr_db: float
    out_of_band: float
    band_edge: float
    first_chip: float
    scale: float
    peak_in_use: float
    peak_in_use_db: float | None


def samples_a_chip(
    given: int | None, sample_rate: float | None, chip_rate: float | None
) -> Fraction:
    """Return the samples a chip, as given or as the ratio of the two rates."""
    count = None if given is None else Fraction(whole_number("samples_per_chip", given, 1))
    if not (sample_rate and chip_rate):
        return count or Fraction(1)
    ratio = Fraction(sample_rate / chip_rate).limit_denominator(_FINEST_RATIO)
    rates = f"{with_prefix(sample_rate, 'Hz')} over {with_prefix(chip_rate, 'Hz')}"
    if ratio < 1 or abs(ratio * chip_rate / sample_rate - 1) > 1e-9:
        raise InputError(
            f"the sample rate over the chip rate, {rates}, must be at least 1, and a fraction "
            f"whose denominator is at most {_FINEST_RATIO:,}."
        )
    if count not in (None, ratio):
        raise InputError(f"{rates} is {float(ratio):.6g} samples a chip, not {count}.")
    return ratio


class Transmitter:
    """Turns a set into samples. `carrier` is in cycles per sample, and makes them real."""

    def __init__(self, scores: Scores, rate: Fraction, shape: str | None, carrier: float) -> None:
        problem, self._scores = scores.problem, scores
        self.pulse = pulse_name(shape or (problem.pulse if rate > 1 else "rect"))
        if roll_off := roll_off_of(self.pulse):
            looped = problem.correlation == "periodic"
            self.waveform = shaped(scores.sequences, rate, roll_off, looped)
        else:
            self.waveform = held(scores.sequences, rate)
        edge = self.waveform.band_edge / rate
        if carrier and not edge <= carrier <= 0.5 - edge:
            raise InputError(
                f"the carrier must leave the band between 0 and half the sample rate: from "
                f"{edge:.4g} to {0.5 - edge:.4g} of the sample rate, not {carrier:.4g}."
            )
        times = np.arange(self.waveform.samples.shape[1])
        self._carrier = np.exp(2j * np.pi * carrier * times) if carrier else None

    def samples(self) -> ComplexArray:
        samples = self.waveform.samples
        return samples if self._carrier is None else (samples * self._carrier).real + 0j

    def measure(self, written: ComplexArray) -> tuple[Metrics, Samples]:
        """Return what a receiver gets from the samples as they were written."""
        scores, sent = self._scores, self.waveform._replace(samples=written)
        baseband = sent
        if self._carrier is not None:
            analytic = np.fft.fft(written) * 2 * (np.fft.fftfreq(written.shape[1]) > 0)
            baseband = sent._replace(samples=np.fft.ifft(analytic) * self._carrier.conj())
        if sent.roll_off:
            metrics = self._shaped_metrics(baseband)
        elif self._carrier is None:
            # Held chips interpolate linearly, so the figures at whole chips are true of them.
            problem = scores.problem.but(pulse="rect") if sent.rate > 1 else scores.problem
            metrics = evaluate(written[:, :: int(sent.rate)], problem, scores.filters)
        else:
            chips = baseband.samples.reshape(*scores.sequences.shape, -1).mean(axis=2)
            metrics = evaluate(chips, scores.problem.but(pulse="rect"), scores.filters)
        return metrics, Samples(
            samples_per_chip=float(sent.rate),
            pulse=self.pulse,
            papr_db=sent.peak_to_average_db(scores.problem.N),
            out_of_band=baseband.out_of_band(),
            band_edge=sent.band_edge,
            first_chip=float(sent.lead * sent.rate),
            scale=sent.scale,
            peak_in_use=metrics.peak_in_use,
            peak_in_use_db=metrics.to_json()["peak_in_use_db"],
        )

    def _shaped_metrics(self, waveform: Waveform) -> Metrics:
        """Return the set's metrics under this pulse, with the peak in use of these samples."""
        sequences, filters, problem = (
            self._scores.sequences,
            self._scores.filters,
            self._scores.problem,
        )
        if problem.kind.summed:  # the sum of the autocorrelations has no meaning between chips here
            problem = problem.but(objective="isl")
        problem = problem.but(pulse=self.pulse)
        received = ReceivedSidelobes(waveform, sequences, problem.conditions(peak=True), filters)
        level, i, j, lag, shift = received.levels.worst
        return replace(
            evaluate(sequences, problem, filters),
            peak_in_use=level,
            peak_in_use_db=level_db(level, problem.N),
            worst={"pair": [i + 1, j + 1], "lag": lag, "doppler": shift},
        )
