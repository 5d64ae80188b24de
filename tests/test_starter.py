"""The catalog that comes with seqfarm."""

import numpy as np

from seqfarm import Catalog, status
from tests import oracles
from tests.helpers import TOP


def test_it_is_small_broad_and_built_from_the_sweep_beside_it():
    rows = Catalog("starter").list()
    assert (TOP / "catalogs" / "starter.zip").stat().st_size < 10**7
    plan = status(TOP / "catalogs" / "starter.toml", "starter")
    assert plan.complete and len(plan.items) == len(rows) >= 200
    assert {row["objective"] for row in rows} == {"isl", "psl", "complementary"}
    assert all(row["meets_stopbands"] for row in rows)
    assert all(row["cost"] <= 1e-10 for row in rows if row["zone"])


def test_one_get_gives_a_good_set(cli):
    cli("get starter -M 4 -N 256 --objective psl -o set.npy")
    assert oracles.peak(np.load("set.npy")) < 13
