"""Profiles, job scripts and allocations, with no batch system."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from seqfarm import InputError, submit
from seqfarm.farm import allocation
from seqfarm.farm.batch.profile import read_profile
from tests.helpers import TOP

PROFILE = 'system = "slurm"\ncores = 2\nmemory = "4GB"\n'
MARKS = {
    "slurm": "#SBATCH --cpus-per-task=16",
    "pbs": "ncpus=16",
    "sge": "#$ -pe smp 8",
    "lsf": "#BSUB -n 16",
    "htcondor": "RequestCpus",
}


def arguments_of(script, *words, **variables):
    """Run a job script with a stand-in for seqfarm, and return what that was called with."""
    stand_in = Path("it's bin", "seqfarm").absolute()
    stand_in.parent.mkdir(exist_ok=True)
    stand_in.write_text(f"#!{sys.executable}\nimport json, sys\nprint(json.dumps(sys.argv[1:]))")
    stand_in.chmod(0o755)
    environment = os.environ | variables | {"PATH": f"{stand_in.parent}:{os.environ['PATH']}"}
    return json.loads(
        subprocess.check_output(["bash", "-c", script, "job", *words], env=environment)
    )


@pytest.mark.parametrize("system", MARKS)
def test_the_shipped_profiles_give_worker_scripts(cli, system):
    Path("profile.toml").write_text(cli(f"example {system}.toml").stdout)
    line = "run -M 2 -N 8 --catalog sets.zarr --cluster profile.toml --dry-run --json"
    script = json.loads(cli(line).stdout)["job_script"]
    assert MARKS[system] in script and "--tls-key" in script and "--nthreads 1" in script
    assert os.listdir() == ["profile.toml"]
    if system != "htcondor":
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize("path", sorted(TOP.glob("cluster/*.sh")), ids=lambda path: path.name)
def test_the_shipped_batch_scripts_run_a_valid_command(cli, path):
    Path("a b.toml").write_text("[[design]]\nM = 2\nN = 8")
    variables = {
        "SWEEP": "a b.toml",
        "CATALOG": "c d",
        "PBS_O_WORKDIR": ".",
        "PBS_ARRAY_INDEX": "3",
    }
    variables |= {"SLURM_ARRAY_TASK_ID": "3", "SLURM_ARRAY_TASK_COUNT": "8"}
    words = arguments_of(cli(f"example {path.name}").stdout, "a b.toml", "c d", **variables)
    plan = json.loads(cli([*words, "--dry-run", "--json"]).stdout)
    assert plan["starts"] == (1 if "array" in path.name else 8)


@pytest.mark.parametrize(
    ("system", "array"), [("slurm", "#SBATCH --array=0-3"), ("pbs", "#PBS -J 0-3")]
)
def test_paths_stay_data_in_a_job_script(cli, system, array):
    sweep, catalog = Path("a 'b' $(touch oops).toml"), 'c "d"\n#SBATCH `touch oops`; e'
    sweep.write_text("[[design]]\nM = 2\nN = 8")
    python = Path("it's bin/seqfarm").absolute()
    Path("profile.toml").write_text(PROFILE.replace("slurm", system) + f'python = "{python}"')
    script = submit(
        sweep, "profile.toml", catalog, shards=4, dry_run=True, starts=5, constructions=False
    ).script
    flags = "--cluster profile.toml --shards 4 --starts 5 --no-constructions --dry-run"
    assert cli(["submit", str(sweep), "--catalog", catalog, *shlex.split(flags)]).stdout == script
    words = arguments_of(script, SLURM_ARRAY_TASK_ID="2", PBS_ARRAY_INDEX="2")
    assert words[2:6] == ["run", str(sweep.absolute()), "--catalog", os.path.abspath(catalog)]
    assert words[-2:] == ["--shard", "2/4"] and array in script and not Path("oops").exists()
    assert json.loads(cli([*words[2:], "--dry-run", "--json"]).stdout)["starts"] == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_reads_the_same_however_it_was_saved(encoding):
    Path("clean.toml").write_text(PROFILE)
    Path("saved.toml").write_text("# café\n" + PROFILE.upper(), encoding, newline="\r\n")
    assert read_profile("saved.toml") == read_profile("clean.toml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("max_job = 3", 'Did you mean "max_jobs"'),
        ("walltime = 2", "walltime must be text"),
        ('queue = "a\\n#SBATCH b"', "one line"),
        ('account = "a; b"', "one word"),
        ("min_jobs = 3\nmax_jobs = 2", "min_jobs must be at most"),
    ],
)
def test_a_bad_profile_is_refused(line, message):
    Path("profile.toml").write_text(PROFILE + line)
    with pytest.raises(InputError, match=f"profile.toml: .*{message}"):
        read_profile("profile.toml")


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/cpu.max": "300000 100000",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/memory.max": "700000000",
        },
        {
            "proc/self/cgroup": "2:cpu:/job\n1:memory:/job",
            "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "250000",
            "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "700000000",
        },
    ],
    ids=["v2", "v1"],
)
def test_defaults_follow_the_allocation(files, tmp_path, monkeypatch):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert (allocation.cores(tmp_path), allocation.memory(tmp_path)) == (3, 700_000_000)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    assert (allocation.cores(tmp_path), allocation.memory(tmp_path)) == (2, 200 * 2**20)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5})
    assert allocation.cores(tmp_path) == 1
