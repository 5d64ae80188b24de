"""The script of a job that runs `seqfarm run`."""

import os
import shlex
from typing import NamedTuple

from seqfarm.farm.batch.profile import Profile

# Slurm's default MaxArraySize allows no index above 1000, so more shards take several arrays.
ARRAY_TASKS = 1000

_LAUNCHER_BYTES = 2 * 10**9


class Spelling(NamedTuple):
    """How a batch system spells a job. Directives are formatted with the job's values."""

    prefix: str
    task_variable: str
    directives: dict[str, str]


SPELLINGS = {
    "slurm": Spelling(
        "#SBATCH",
        "SLURM_ARRAY_TASK_ID",
        {
            "name": "--job-name={name}",
            "queue": "--partition={queue}",
            "account": "--account={account}",
            "cores": "--ntasks=1 --cpus-per-task={cores}",
            "by_core": "{by_core[0]}",
            "walltime": "--time={walltime}",
            "last": "--array=0-{last}",
        },
    ),
    "pbs": Spelling(
        "#PBS",
        "PBS_ARRAY_INDEX",
        {
            "name": "-N {name} -j oe -S /bin/bash",
            "queue": "-q {queue}",
            "account": "-A {account}",
            "cores": "-l select=1:ncpus={cores}:mem={mebibytes}mb",
            "walltime": "-l walltime={walltime}",
            "last": "-J 0-{last}",
        },
    ),
}


def launcher_walltime(profile: Profile, alone: bool) -> str:
    """Return the walltime of a job that works `alone` on its node, or else submits workers."""
    return profile.walltime if alone else profile.launcher_walltime or profile.walltime


def launcher_script(
    profile: Profile, name: str, words: list[str], alone: bool, shards: range, total: int
) -> str:
    """Return the job, or the array, that runs `shards` of `total`.

    Paths appear only as quoted words of the command, never in a directive.
    """
    spelling = SPELLINGS[profile.system]
    cores, memory = (profile.cores, profile.memory) if alone else (1, _LAUNCHER_BYTES)
    values = {
        "name": name,
        "queue": profile.queue,
        "account": profile.account,
        "cores": cores,
        "by_core": profile.memory_directive(memory, cores),
        "mebibytes": -(-memory // 2**20),
        "walltime": profile.spelled(launcher_walltime(profile, alone)),
        "last": len(shards) - 1,
    }
    directives = [text.format(**values) for key, text in spelling.directives.items() if values[key]]
    command = shlex.join([profile.python, "-m", "seqfarm", *words])
    if total > 1:
        task = f"$(({shards.start} + {spelling.task_variable}))"
        command += f' --shard "{task if len(shards) > 1 else shards.start}/{total}"'
    header = [f"{spelling.prefix} {text}" for text in (*directives, *profile.directives)]
    body = [f"cd {shlex.quote(os.getcwd())}", *profile.setup, f"exec {command}"]
    return "\n".join(["#!/bin/bash", *header, "", *body, ""])
