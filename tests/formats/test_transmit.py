"""Exported samples and taps, through receivers that are built from SciPy alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import io, signal

from seqfarm import Catalog, Problem, design, export, load, merge, pack, verify
from tests import oracles


def root_raised_cosine(frequencies, roll_off):
    edge = np.clip((np.abs(frequencies) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.cos(np.pi / 2 * edge)


def received_peak_db(samples, x, rate, first_chip, roll_off):
    """Delay by fractions of a sample, filter, sample at the chips and correlate."""
    (M, N), length, peak = x.shape, 4 * samples.shape[1], 0
    f = np.fft.fftfreq(length, 1 / rate)
    spectra = np.fft.fft(samples, length) * root_raised_cosine(f, roll_off)
    lags, gain = signal.correlation_lags(3 * N, N) - N, None
    for delay in np.arange(16) / 16:
        moved = np.fft.ifft(spectra * np.exp(2j * np.pi * f * (delay + first_chip / rate - N)))
        chips = moved[:, ::rate][:, : 3 * N]
        for i, j in np.ndindex(M, M):
            r = signal.correlate(chips[i], x[j])
            gain = gain or r[lags == 0][0] / N
            own = (i == j) * N * oracles.raised_cosine(lags + delay, roll_off)
            peak = max(peak, np.abs(r / gain - own).max())
    return 20 * np.log10(peak / N)


@pytest.mark.parametrize("pulse, shape", [("rrc:0.22", None), ("rect", "rrc:0.35")])
def test_a_receiver_finds_the_reported_peak_in_a_shaped_file(pulse, shape):
    result = design(Problem(2, 48, objective="psl", pulse=pulse), 1)
    told = export(result, "a.ci16", bits=14, chip_rate="20MHz", sample_rate="100MHz", shape=shape)
    words = np.fromfile("a.ci16", "<i2").reshape(2, -1, 2).astype(float)
    samples, about, roll_off = words @ [1, 1j], told.samples, float((shape or pulse)[4:])
    found = received_peak_db(samples, result.sequences, 5, about.first_chip, roll_off)
    assert about.samples_per_chip == 5 and found == pytest.approx(about.peak_in_use_db, abs=0.2)
    power = np.abs(samples) ** 2
    assert about.papr_db == pytest.approx(
        10 * np.log10(power.max() * 240 / power.sum(1).mean()), abs=0.1
    )
    assert about.out_of_band < 1e-3


def test_held_chips_are_said_to_leave_a_fifth_of_their_energy_out_of_band(cli):
    told = export(oracles.unimodular(4, 512), "a.cf32", samples_per_chip=16)
    spectra = np.abs(np.fft.fft(np.fromfile("a.cf32", "<c8").reshape(4, -1))) ** 2
    outside = spectra[:, np.abs(np.fft.fftfreq(8192, 1 / 16)) > 0.5].sum() / spectra.sum()
    assert told.samples.out_of_band == pytest.approx(outside, abs=0.01) and 0.2 < outside < 0.25


def test_split_and_sequence_pick_rows_and_wav_holds_i_and_q_or_a_carrier():
    x = oracles.unimodular(3, 32)
    told = export(x, "a.wav", sample_rate=48000, split=True, sequence="1,3")
    assert [path.name for path in told.paths] == ["a-1.wav", "a-3.wav"]
    rate, channels = io.wavfile.read("a-3.wav")
    assert rate == 48000 and np.abs(np.angle((channels @ [1, 1j]) / x[2])).max() < 1e-3
    rates = {"sample_rate": "48kHz", "chip_rate": "2kHz", "carrier": "12kHz"}
    export(x, "b.wav", sequence=2, shape="rrc:0.5", **rates)
    f, power = signal.periodogram(io.wavfile.read("b.wav")[1], 48000)
    assert power[np.abs(f - 12000) <= 1600].sum() > 0.999 * power.sum()


@pytest.mark.parametrize("name, flags", [("h.npy", ""), ("h.ci16", "--tap-bits 10")])
def test_exported_taps_give_the_reported_peak_and_loss_in_lfilter(cli, name, flags):
    x = design(Problem(1, 20), 1).sequences
    np.save("x.npy", x)
    line = f"filter x.npy --objective psl --filter-length 51 -o {name} {flags} --json"
    told = json.loads(cli(line).stdout)
    taps = np.fromfile(name, "<i2").reshape(-1, 2) @ [1, 1j] if flags else np.load(name)[0]
    told = told["quantised"] if flags else told
    output = np.abs(signal.lfilter(taps, 1, np.r_[x[0], np.zeros(50)]))
    second, main = np.sort(output)[-2:]
    assert 20 * np.log10(second / main) == pytest.approx(told["peak_in_use_db"], abs=1e-6)
    loss = 10 * np.log10(20 * (np.abs(taps) ** 2).sum() / main**2)
    assert loss == pytest.approx(told["loss_db"], abs=1e-6) and loss < 0.51


def test_filters_travel_with_their_set(cli):
    flags = "-M 2 -N 16 --objective psl --filter-length 33"
    cli(f"run {flags} --starts 1 --workers 0 --catalog a.zarr")
    merge("a.zarr", "b.zarr")
    pack("b.zarr", "b.zip")
    entry = Catalog("b.zip").get(Catalog("a.zarr").list()[0])
    assert verify("b.zip").ok and entry.filters.shape == (2, 33)
    for name in ("a.mat", "a.npz", "a.json"):
        cli(f"get b.zip {flags} -o {name}")
        again = json.loads(cli(f"evaluate {name} --json").stdout)["as_designed"]
        assert again["peak_in_use"] == pytest.approx(entry.peak_in_use)
        assert np.allclose(load(name).sequences, entry.sequences)
    assert np.array_equal(io.loadmat("a.mat")["filters"].T, entry.filters)
    np.save("x.npy", entry.sequences)
    np.save("h.npy", 3j * entry.filters)
    cli("add c.zarr x.npy --objective psl --filters h.npy")
    assert Catalog("c.zarr").get(entry.problem).cost == pytest.approx(entry.cost)
    path = Catalog("a.zarr").list()[0]["path"]
    chunk = next(Path("a.zarr", path, "receiver", "filters").glob("0*"))
    chunk.write_bytes(chunk.read_bytes()[::-1])
    assert list(verify("a.zarr").damaged) == [path]
