"""Real Slurm and Grid Engine on several hosts: only ever the private ones of .ci/hosts.sh.

They run with `pytest -m "hosts and not faults"`, and SEQFARM_TEST_HOSTS naming that folder.
`-m hosts` adds the slow fault cases.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from seqfarm import Catalog, status, verify
from tests.helpers import SEQFARM, contents, started, wait_for

HOSTS = os.environ.get("SEQFARM_TEST_HOSTS")
pytestmark = [pytest.mark.hosts, pytest.mark.timeout(600), pytest.mark.xdist_group("hosts")]
slow = pytest.mark.faults
SYSTEMS = pytest.mark.parametrize("system", ["slurm", "sge"])
RUN = ["run", "sweep.toml", "--catalog", "sets.zarr", "--cluster", "profile.toml"]
SUBMIT = ["submit", *RUN[1:]]
NO_WAY_IN = "iifname eth0 tcp flags & (syn|ack) == syn tcp dport != { 6817, 6818, 6444, 6445 } drop"


def on(host, *command):
    return [f"{HOSTS}/on", host, *command]


def call(*command, host="login", **options):
    return subprocess.run(on(host, *command), capture_output=True, text=True, **options)


def jobs():
    return call("squeue", "-h", "-o", "%i").stdout.split() + re.findall(
        r"(?m)^ *(\d+) ", call("qstat").stdout
    )


def write_profile(system, *lines):
    cache = f"export SEQFARM_CACHE_DIR={os.environ.get('SEQFARM_CACHE_DIR', '')}"
    keys = {"system": f'"{system}"', "cores": 1, "memory": '"1GB"', "max_jobs": 3}
    keys |= {"key_directory": '"keys"', "setup": f'["{cache}"]'}
    keys |= dict(line.split(" = ", 1) for line in lines)
    Path("profile.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))


@pytest.fixture(autouse=True)
def sweep(slow_sweep):
    assert HOSTS, "start .ci/hosts.sh, and set SEQFARM_TEST_HOSTS"
    shutil.copy(slow_sweep[0], "sweep.toml")
    yield
    call("scancel", "--partition=test")
    call("qdel", "-u", "root")
    wait_for(lambda: not jobs())


@contextmanager
def firewall(host, rule):
    chain = f"table inet test {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"
    call("nft", chain, host=host, check=True)
    try:
        yield
    finally:
        call("nft", "delete table inet test", host=host, check=True)


def finishes(slow_sweep, *flags):
    done = call(*SEQFARM, *RUN, *flags)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert contents("sets.zarr") == slow_sweep[1]
    wait_for(lambda: not jobs(), 60)
    return done.stderr


def logs():
    return "".join(path.read_text() for path in Path("seqfarm-logs").glob("[!.]*"))


@SYSTEMS
def test_a_sweep_on_hosts_that_let_no_connection_in_gives_the_sets_of_a_local_run(
    slow_sweep, system
):
    write_profile(system)
    with firewall("n1", NO_WAY_IN), firewall("n2", NO_WAY_IN):
        finishes(slow_sweep)
    assert len(set(re.findall(r"seqfarm-host (\w+)", logs()))) > 1


@pytest.mark.parametrize("flags", [(), ("--shards", "3")], ids=["launcher", "array"])
def test_grid_engine_takes_a_submitted_sweep_once(slow_sweep, flags):
    write_profile("sge")
    first, again = (call(*SEQFARM, *SUBMIT, *flags) for _ in range(2))
    assert first.stdout == again.stdout and "already queued" in again.stderr, first.stderr
    wait_for(lambda: not jobs())
    assert contents("sets.zarr") == slow_sweep[1] and verify("sets.zarr").ok, logs()


@SYSTEMS
def test_a_node_with_no_python_is_named_and_avoided(slow_sweep, system):
    """The other nodes are slow to start, so the failures come first."""
    Path("python").write_text(
        f"#!/bin/bash\n[ $HOSTNAME = n1 ] && exec /absent/python\n"
        f'sleep 2; exec {sys.executable} "$@"'
    )
    Path("python").chmod(0o755)
    write_profile(system, f'python = "{Path("python").absolute()}"', "max_jobs = 5")
    told = finishes(slow_sweep)
    assert re.search("failed on n1, which is now avoided: .*/absent/python", told)
    assert logs().count("seqfarm-host n1") <= 4


def check(*flags):
    done = call(*SEQFARM, "check", "--cluster", "profile.toml", *flags)
    assert "Traceback" not in done.stderr and done.returncode == ("FAILED" in done.stdout), (
        done.stderr
    )
    wait_for(lambda: not jobs(), 60)
    return done.stdout


@SYSTEMS
def test_check_passes_a_sound_profile(system):
    write_profile(system, 'scheduler_port = "9100-9110"')
    report = check()
    assert "FAILED" not in report and "port 9100" in report and "solver" in report


def test_check_names_each_cause_with_its_fix():
    write_profile("slurm", "scheduler_port = 9100", 'key_directory = "private/keys"')
    Path("private").mkdir()
    call("mount", "-t", "tmpfs", "none", "private", check=True)
    try:
        with firewall("login", "iifname eth0 tcp dport 9100 reject with tcp reset"):
            report = check()
        assert re.search("FAILED +keys .*key_directory", report), report
        assert re.search("FAILED +connection .*10.77.0.10, port 9100.*scheduler_port", report), (
            report
        )
        write_profile("sge", 'directives = ["-pe smp 8"]')
        assert re.search("FAILED +queue .*smp", check("--worker-timeout", "3"))
        write_profile("sge")
        done = call(
            "sh",
            "-c",
            'mkdir private/in; cd private/in; exec "$@"',
            "sh",
            *SEQFARM,
            "check",
            "--cluster",
            "../../profile.toml",
        )
        assert re.search("FAILED +queue .*chdir.*must see", done.stdout), done
    finally:
        call("umount", "private")


@slow
def test_a_launcher_that_no_node_reaches_names_its_address():
    write_profile("slurm", "scheduler_port = 9100")
    with firewall("login", "iifname eth0 tcp dport 9100 drop"):
        done = call(*SEQFARM, *RUN)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert re.search("Error: .*10.77.0.10, port 9100.*scheduler_interface", done.stderr), (
        done.stderr
    )
    wait_for(lambda: not jobs(), 60)


@slow
def test_a_suspended_job_holds_up_nothing(slow_sweep):
    write_profile("slurm", "max_jobs = 2")
    with started(on("login", *SEQFARM, *RUN, "--starts", "200")) as launcher:
        wait_for(lambda: "2 workers" in Path("log").read_text())
        call("scontrol", "suspend", jobs()[0], check=True)
        assert launcher.wait() == 0, Path("log").read_text()
    assert re.search(r"a worker on n\d has not answered", Path("log").read_text())
    assert status("sweep.toml", "sets.zarr", starts=200).complete
    wait_for(lambda: not jobs(), 60)


@slow
@SYSTEMS
def test_a_large_design_is_handed_on_with_its_work(system):
    """Slurm is made to grant less time than the profile asks for."""
    design = 'objective = "psl"\nM = 63\nN = 10230\ncorrelation = "even-odd"\nalphabet = "binary"'
    Path("sweep.toml").write_text(f"time_limit = 70\nstarts = 1\n[[design]]\n{design}")
    write_profile(system, "max_jobs = 1", f'walltime = "00:{1 if system == "sge" else 30:02}:00"')
    call(
        *SEQFARM,
        *SUBMIT,
        env=os.environ | {"SBATCH_TIMELIMIT": "1", "SLURM_MEM_PER_NODE": "50"},
        check=True,
    )
    wait_for(lambda: not jobs() and not time.sleep(2) and not jobs(), 400)
    assert re.search(r"Walltime 1 .* [1-9]\d% is saved", logs()), logs()
    assert status("sweep.toml", "sets.zarr").complete
    (row,) = Catalog("sets.zarr").list()
    assert row["cost"] < 380
