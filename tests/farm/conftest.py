import logging
from contextlib import contextmanager

import pytest
from distributed import Client, LocalCluster

from seqfarm import run
from tests.helpers import contents

# A few tenths of a second for each start, in several legs, so that there is a middle to interrupt.
SLOW = """
starts = 8
keep = 8
max_iterations = 12000
constructions = false

[[design]]
M = 2
N = [1500, 1501]
"""


@pytest.fixture(scope="session")
def slow_sweep(tmp_path_factory):
    """A sweep file, and the sets that an unbroken run in this process gives."""
    sweep = tmp_path_factory.mktemp("slow") / "slow.toml"
    sweep.write_text(SLOW)
    run(sweep, sweep.with_suffix(".zarr"), workers=0)
    return sweep, contents(sweep.with_suffix(".zarr"))


@contextmanager
def own_client(workers, **options):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **options,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
