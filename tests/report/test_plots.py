from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import seqfarm
from seqfarm import Problem
from seqfarm.report.curves import envelope
from tests import oracles
from tests.helpers import publish
from tests.oracles import unimodular


@given(st.integers(1, 3000), st.integers(1, 200))
def test_an_envelope_loses_no_peak(count, bins):
    y = np.random.default_rng(count).random(count)
    thinned = envelope(np.arange(count), y, bins)
    assert len(thinned.y) == min(count, bins) and thinned.y.max() == y.max()
    assert np.array_equal(y[thinned.x.astype(int)], thinned.y)


@pytest.mark.parametrize("correlation", ["aperiodic", "periodic"])
def test_the_correlation_plot_shows_the_true_peak_zone_and_bound(correlation):
    x, ax = unimodular(3, 3000), Figure().add_subplot()
    problem = Problem(3, 3000, weights="0-1500", correlation=correlation)
    assert seqfarm.plot_correlations(x, problem, ax) is ax
    auto, cross, bound = ax.lines
    assert len(cross.get_xdata()) < 2000 and auto.get_ydata().max() == 0
    levels = oracles.sidelobes(x, problem.periodic)[1][:, ~np.eye(3, dtype=bool)]
    assert cross.get_ydata().max() == pytest.approx(20 * np.log10(levels.max() / 3000))
    assert "bound" in bound.get_label() and len(ax.collections) == (not problem.periodic)


def test_the_other_plots_show_the_true_levels():
    x = unimodular(2, 40)
    summed = seqfarm.plot_complementary(x).lines[1]
    by_lag = oracles.correlations(x)
    expected = [20 * np.log10(abs(np.trace(by_lag[int(k)])) / 80) for k in summed.get_xdata()]
    assert summed.get_ydata() == pytest.approx(expected)
    spectrum = seqfarm.plot_spectrum(x, Problem(2, 40, stopbands="0.2-0.3:-30"))
    assert spectrum.lines[0].get_ydata().max() == pytest.approx(
        oracles.stopband_level(x, 0, 1), abs=0.02
    )
    assert "stopband, MISSED" in spectrum.get_legend_handles_labels()[1]
    assert spectrum.get_title().startswith("MISSES STOPBANDS")
    image = seqfarm.plot_ambiguity(x, pair=(1, 2)).images[0].get_array()
    still = [20 * np.log10(abs(by_lag[k][0, 1]) / 40) for k in range(-39, 40)]
    assert image[len(image) // 2].tolist() == pytest.approx(still)
    assert seqfarm.plot_starts([3.0, 1.0, 2.0]).lines[0].get_ydata().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("flags", "name", "signature"),
    [
        ("sets.zarr -M 2 -N 16", "x.png", b"\x89PNG"),
        ("sets.zarr -M 2 -N 16 --kind starts", "x.svg", b"<?xml"),
        ("sets.zarr --metric gap", "x.pdf", b"%PDF"),
        ("x.npy --kind ambiguity --doppler 1", "x.png", b"\x89PNG"),
        ("x.npy --kind spectrum", "x.png", b"\x89PNG"),
        ("x.npy --objective complementary", "x.png", b"\x89PNG"),
    ],
)
def test_the_plot_command_writes_a_picture_once(cli, flags, name, signature):
    publish("sets.zarr", Problem(2, 16), range(3))
    np.save("x.npy", unimodular(1, 2))
    cli(f"plot {flags} -o {name}")
    assert Path(name).read_bytes().startswith(signature)
    assert "--force" in cli(f"plot {flags} -o {name}", 2).stderr


def test_the_quality_plot_stays_readable_and_knows_weights_in_any_spelling():
    catalog = seqfarm.Catalog("starter")
    assert len(seqfarm.plot_quality(catalog.list()).lines) <= 8
    zones = catalog.list(M=4, weights="0-10%")
    ax = seqfarm.plot_quality(zones)
    assert len(ax.lines) == 1 and len(zones) == 5 and "lags 0-10%" in ax.get_title()
    assert (
        catalog.list(N=256, M=3, weights="0-10,11-30")
        == catalog.list(N=256, M=3, weights="0-30")
        != []
    )
