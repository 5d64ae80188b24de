"""The stored format: other readers, and the catalog of the first release."""

import json
import warnings
import zipfile

import numpy as np
import pytest
import zarr

from seqfarm import Catalog, Problem, merge, pack, status, verify
from tests import oracles
from tests.helpers import TOP, files_in, publish

FIXTURE = TOP / "tests" / "catalog" / "format1"


@pytest.mark.parametrize("packed", [False, True])
def test_zarr_walks_the_whole_catalog_with_no_warning(packed):
    publish("sets.zarr", Problem(2, 16), range(5))
    perfect = Problem(1, 4, correlation="periodic", alphabet="binary")
    Catalog("sets.zarr").add([1, 1, 1, -1], perfect)
    pack("sets.zarr", "sets.zip")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        root = zarr.open_group(
            zarr.storage.ZipStore("sets.zip") if packed else "sets.zarr", mode="r"
        )
        members = dict(root.members(max_depth=None))
        arrays = {path: node[...] for path, node in members.items() if isinstance(node, zarr.Array)}
    assert root.attrs["seqfarm_format"] == 1 and arrays.pop("upkeep").size == 0 and len(arrays) == 3
    for path, pairs in arrays.items():
        assert np.array_equal(pairs @ [1, 1j], Catalog("sets.zarr").at(path).sequences)
        assert members[path].fill_value is None
    for path, data in files_in("sets.zarr").items():
        if path.name != "0.0.0":
            json.loads(data, parse_constant=pytest.fail)


@pytest.mark.parametrize("packed", [False, True])
def test_a_format_1_catalog_opens_whole(packed):
    """Never rebuild this fixture: every release must open it as it is."""
    location = FIXTURE / "catalog.zip"
    if not packed:
        zipfile.ZipFile(location).extractall(location := "unpacked.zarr")
    catalog, expected = Catalog(location), json.loads((FIXTURE / "expected.json").read_text())
    assert len(catalog.list()) == len(expected)
    for item in expected:
        problem = Problem(**item["problem"])
        assert [record.checksum for record in catalog.records(problem)] == item["checksums"]
        entry = catalog.get(problem)
        assert entry.cost == pytest.approx(oracles.cost_of(entry.sequences, problem), abs=1e-9)
    assert verify(location).ok
    merge(location, "copy.zarr")
    assert status(FIXTURE / "sweep.toml", "copy.zarr").complete
