"""The cache of compiled code, and the turns that processes take at filling it."""

import os
import re
import sys
from pathlib import Path

import pytest

from seqfarm.solvers.compiled.cache import cache_folder
from tests.helpers import started, wait_for

SCRIPT = """
import logging, sys, time, numpy as np
from seqfarm.solvers.compiled.fft import make_plan

class Stall(logging.Handler):
    def emit(self, record):
        print(record.getMessage(), flush=True)
        time.sleep(float(sys.argv[1]))

logging.getLogger("seqfarm").addHandler(Stall())
logging.getLogger("seqfarm").setLevel(logging.DEBUG)
print("ready", flush=True)
print("done", make_plan(64, np.float32).length)
"""


def compiler(log, stall):
    environment = os.environ | {"SEQFARM_CACHE_DIR": os.path.abspath("cache")}
    return started([sys.executable, "-c", SCRIPT, str(stall)], log, env=environment)


@pytest.mark.slow
def test_processes_compile_each_entry_once_between_them_and_outlive_the_one_at_it():
    with compiler("doomed", 1000) as doomed:
        wait_for(lambda: "Compiling" in Path("doomed").read_text())
        with compiler("a", 0) as first, compiler("b", 0) as second:
            wait_for(lambda: all("ready" in Path(log).read_text() for log in "ab"))
            doomed.kill()
            assert first.wait() == second.wait() == 0
    with compiler("c", 0) as later:
        assert later.wait() == 0
    logs = "".join(Path(log).read_text() for log in "abc")
    assert sorted(re.findall("Compiling _([a-z]+)", logs)) == ["forward", "inverse"]
    assert logs.count("done 64") == 3


def test_an_unusable_or_shared_cache_folder_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / f"seqfarm-{os.getuid()}").mkdir()
    (tmp_path / f"seqfarm-{os.getuid()}").chmod(0o777)
    for place in (tmp_path / "file", tmp_path):
        monkeypatch.setenv("SEQFARM_CACHE_DIR", str(place))
        assert cache_folder.__wrapped__() is None
