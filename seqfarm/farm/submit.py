"""Hand a sweep to Slurm or PBS, and return."""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from seqfarm.catalog.sources import Location
from seqfarm.catalog.writer import Writer
from seqfarm.errors import ClusterError, InputError, StorageError
from seqfarm.farm.pools.place import Place
from seqfarm.farm.profile import Profile, read_profile
from seqfarm.farm.run import prepare
from seqfarm.farm.shards import MAX_SHARDS
from seqfarm.model.checks import whole_number

_LAUNCHER_BYTES = 2 * 10**9
_SUBMIT_SECONDS = 120


class System(NamedTuple):
    """How a batch system spells a job. Directives are formatted with the job's values."""

    command: tuple[str, ...]
    prefix: str
    task_variable: str
    directives: dict[str, str]


_SYSTEMS = {
    "slurm": System(
        ("sbatch", "--parsable"),
        "#SBATCH",
        "SLURM_ARRAY_TASK_ID",
        {
            "name": "--job-name={name}",
            "queue": "--partition={queue}",
            "account": "--account={account}",
            "cores": "--ntasks=1 --cpus-per-task={cores} --mem={mebibytes}M",
            "walltime": "--time={walltime}",
            "last": "--array=0-{last}",
        },
    ),
    "pbs": System(
        ("qsub",),
        "#PBS",
        "PBS_ARRAY_INDEX",
        {
            "name": "-N {name} -j oe",
            "queue": "-q {queue}",
            "account": "-A {account}",
            "cores": "-l select=1:ncpus={cores}:mem={mebibytes}mb",
            "walltime": "-l walltime={walltime}",
            "last": "-J 0-{last}",
        },
    ),
}


class Submission(NamedTuple):
    """`job_id` is None after a dry run, or if the catalog holds the whole sweep already."""

    job_id: str | None
    script: str
    log_directory: Path


def submit(
    sweep: Location,
    cluster: Location,
    catalog: Location | None = None,
    *,
    shards: int | None = None,
    dry_run: bool = False,
    **effort: Any,
) -> Submission:
    """Check a sweep and queue it. The files are read again when the job starts.

    With `shards`, it is a job array whose tasks each use their own node. Otherwise it is one
    launcher job, which works on its own node if the profile allows only one job, and else
    submits worker jobs. `effort` overrides the sweep's, as in `run`.
    """
    profile = read_profile(cluster)
    if profile.system not in _SYSTEMS:
        raise InputError(
            f'{cluster}: submit works with Slurm and PBS, not "{profile.system}". Use '
            "`seqfarm run --cluster`, or a batch script with --shard."
        )
    if shards is not None:
        whole_number("shards", shards, 1, MAX_SHARDS)
    launch = prepare(sweep, catalog, Place(cluster=cluster), None, effort)
    words = ["run", os.path.abspath(sweep), "--catalog", os.path.abspath(launch.catalog)]
    words += _effort_flags(effort)
    alone = shards is not None or profile.max_jobs == 1
    if not alone:
        from seqfarm.farm.pools.batch import worker_script

        worker_script(profile)  # what it refuses should fail now, not after the wait in the queue
    words += ["--workers", str(profile.cores)] if alone else ["--cluster", os.path.abspath(cluster)]
    script, logs = _script(profile, words, alone, shards or 1), profile.log_directory.absolute()
    if dry_run or launch.plan.complete:
        return Submission(None, script, logs)
    job_id = _queue(_SYSTEMS[profile.system], script, logs)
    Writer(launch.catalog)  # so that `status` and `list` work while the job waits
    return Submission(job_id, script, logs)


def _effort_flags(effort: Mapping[str, Any]) -> Iterator[str]:
    for key, value in effort.items():
        flag = key.replace("_", "-")
        if key == "initial" and value is not None:
            if not isinstance(value, str | os.PathLike):
                raise InputError("a submitted job needs `initial` as a file, not an array.")
            yield f"--initial={os.path.abspath(value)}"
        elif isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif value is not None:
            yield f"--{flag}={value}"


def _script(profile: Profile, words: list[str], alone: bool, shards: int) -> str:
    """Paths appear only as quoted words of the command, never in a directive."""
    system = _SYSTEMS[profile.system]
    values = {
        "name": "seqfarm",
        "queue": profile.queue,
        "account": profile.account,
        "cores": profile.cores if alone else 1,
        "mebibytes": math.ceil((profile.memory if alone else _LAUNCHER_BYTES) / 2**20),
        "walltime": profile.walltime if alone else profile.launcher_walltime or profile.walltime,
        "last": shards - 1,
    }
    directives = [text.format(**values) for key, text in system.directives.items() if values[key]]
    command = shlex.join([profile.python, "-m", "seqfarm", *words])
    if shards > 1:
        command += f' --shard "${system.task_variable}/{shards}"'
    header = [f"{system.prefix} {text}" for text in (*directives, *profile.directives)]
    body = [f"cd {shlex.quote(os.getcwd())}", *profile.setup, f"exec {command}"]
    return "\n".join(["#!/bin/bash", *header, "", *body, ""])


def _queue(system: System, script: str, logs: Path) -> str:
    """Submit from the log folder: both systems write a job's output where it was submitted."""
    try:
        logs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"cannot make the log folder {logs}: {error.strerror}.") from None
    name = system.command[0]
    try:
        done = subprocess.run(
            system.command,
            input=script,
            cwd=logs,
            capture_output=True,
            text=True,
            timeout=_SUBMIT_SECONDS,
        )
    except FileNotFoundError:
        raise ClusterError(f"{name} was not found. Submit from a login node.") from None
    except subprocess.TimeoutExpired:
        raise ClusterError(f"{name} did not answer in {_SUBMIT_SECONDS} s.") from None
    found = re.search(r"^\d[^\s;]*", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        raise ClusterError(f"{name} rejected the job: {(done.stderr or done.stdout).strip()}")
    return found[0]
