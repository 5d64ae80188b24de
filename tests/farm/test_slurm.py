"""A real Slurm. It is only ever the private one of .ci/slurm.sh, never a site's own."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from seqfarm import run, status, verify
from seqfarm.farm.batch import fleet
from tests.helpers import SEQFARM, contents, started, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("slurm")]

PROFILE = """
system = "slurm"
cores = 1
memory = "1GB"
interface = "lo"
max_jobs = 2
walltime = "00:05:00"
log_directory = "job logs"
key_directory = "it's keys"
"""
CATALOG = "it's a $HOME; catalog"


@pytest.fixture(autouse=True)
def slurm(monkeypatch, slow_sweep):
    if not os.environ.get("SEQFARM_TEST_SLURM"):
        pytest.skip("no private Slurm: start .ci/slurm.sh, and set SEQFARM_TEST_SLURM")
    monkeypatch.setenv("SLURM_CONF", os.environ["SEQFARM_TEST_SLURM"])
    Path("slurm.toml").write_text(PROFILE)
    shutil.copy(slow_sweep[0], 'my "sweep".toml')
    yield
    if left := jobs():
        subprocess.run(["scancel", *left], check=True)
        wait_for(lambda: not jobs())


def jobs(*flags):
    command = ["squeue", "--noheader", "--array", "--format=%i", *flags]
    return subprocess.check_output(command, text=True).split()


def command(name, *flags):
    return [
        *SEQFARM,
        name,
        'my "sweep".toml',
        "--cluster",
        "slurm.toml",
        "--catalog",
        CATALOG,
        *flags,
    ]


def begun():
    return (
        Path(CATALOG, ".zattrs").exists()
        and status('my "sweep".toml', CATALOG).totals()["starts_done"]
    )


def partition(state):
    subprocess.run(["scontrol", "update", "PartitionName=test", f"State={state}"], check=True)


def test_run_outlasts_a_replacement_job_that_has_to_wait(slow_sweep):
    """Dask gives up on a lost worker's job after a time, which is made short here."""
    Path("slurm.toml").write_text(
        PROFILE.replace("cores = 1", "cores = 2").replace("max_jobs = 2", "")
    )
    environment = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"}
    with started(command("run", "--slice-seconds", "0.1"), env=environment) as launcher:
        wait_for(begun)
        (first,) = jobs()
        try:
            partition("DOWN")
            subprocess.run(["scancel", first], check=True)
            replacement = wait_for(lambda: set(jobs()) - {first})
            time.sleep(4)
            assert set(jobs("--states=PENDING")) == replacement
        finally:
            partition("UP")
        assert launcher.wait() == 0, Path("log").read_text()
    assert contents(CATALOG) == slow_sweep[1] and "Traceback" not in Path("log").read_text()
    wait_for(lambda: not jobs(), 30)
    assert os.listdir("it's keys") == []


@pytest.mark.parametrize("flags", [(), ("--shards", "3")], ids=["launcher", "array"])
def test_submit_returns_a_job_id_and_the_jobs_give_the_same_sets(slow_sweep, flags):
    job_id = subprocess.check_output(command("submit", *flags), text=True).strip()
    assert len([job for job in jobs() if job.split("_")[0] == job_id]) == (3 if flags else 1)
    wait_for(lambda: not jobs())
    assert contents(CATALOG) == slow_sweep[1], [
        log.read_text() for log in Path("job logs").iterdir()
    ]
    assert verify(CATALOG).ok


def test_an_idle_job_is_given_back(monkeypatch):
    monkeypatch.setattr(fleet, "IDLE_SECONDS", 0.5)
    designs = [{"M": 1, "N": 9, "time_limit": 0.1}, {"M": 1, "N": 99, "time_limit": 100}]
    counts = []

    def watch(progress):
        counts.append(len(jobs("--states=PENDING,RUNNING")))
        if progress.starts_done and max(counts) == 2 and counts[-1] == 1:
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        sweep = {"design": designs, "starts": 1, "solver": "mm"}
        run(sweep, CATALOG, cluster="slurm.toml", progress=watch)
    assert not jobs("--states=PENDING,RUNNING")


def test_ctrl_c_stores_what_is_finished_and_cancels_the_jobs():
    with started(command("run", "--starts", "999999"), start_new_session=True) as launcher:
        wait_for(begun)
        os.killpg(launcher.pid, signal.SIGINT)
        assert launcher.wait() == 130 and not jobs("--states=PENDING,RUNNING")
    assert "Interrupted" in Path("log").read_text()
    assert json.loads(Path(CATALOG, "index/.zattrs").read_text())["entries"]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_waiting_in_the_queue_is_shown_and_any_signal_cancels_the_jobs(number):
    Path("slurm.toml").write_text(PROFILE + 'directives = ["--hold"]')
    with started(command("run")) as launcher:
        wait_for(lambda: jobs() and "waiting in the slurm queue" in Path("log").read_text())
        launcher.send_signal(number)
        assert launcher.wait() in (130, -signal.SIGKILL)
        wait_for(lambda: not jobs())


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("run", 'queue = "absent"', "invalid partition"),
        ("submit", 'queue = "absent"', "invalid partition"),
        ("run", 'python = "/absent/python"', "/absent/python: No such file"),
    ],
)
def test_jobs_that_cannot_work_give_the_cause(name, line, message):
    Path("slurm.toml").write_text(PROFILE + line)
    done = subprocess.run(command(name), capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr
