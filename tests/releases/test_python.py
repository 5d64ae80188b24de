"""Calls that worked in an earlier release."""

import numpy as np
import pytest

from seqfarm import Catalog, Problem, design, export, load, plot_correlations


@pytest.mark.parametrize("name", ["set.mat", "set.npz", "set.json", "set.sigmf", "set.h"])
def test_a_loaded_export_can_be_exported_and_drawn(name):
    export(design(Problem(2, 16), 1), name)
    loaded = load(name)
    export(loaded, "again.npy")
    assert np.array_equal(np.load("again.npy"), loaded.sequences)
    assert plot_correlations(loaded).lines


def test_the_attributes_of_release_0_2_0_remain():
    moving, shifts = Problem(1, 3, max_doppler=0.25), ((0.0, 1.0), (0.1, 2.0))
    assert Problem(1, 3).on_the_bench and not moving.on_the_bench
    assert moving.conditions(shifts).shifts == shifts
    assert Catalog("a.zarr", create=True).add([1, 1, -1], moving).rank.misses_stopbands is False
