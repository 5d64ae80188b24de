"""The cores and memory that this process may use: its batch allocation, not the whole node."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from seqfarm.errors import InputError, quoted

_CORE_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


def parse_memory(value: object) -> int:
    """Return the bytes in a size such as "4GB", "1.5 GiB" or "500M"."""
    if isinstance(value, int) and value >= 10**6:
        return value
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([kmgt])(i?)b?", str(value).strip().lower())
    if not found or not float(found[1]):
        raise InputError(f'memory must be a size with a unit, such as "4GB", not {quoted(value)}.')
    return int(float(found[1]) * (1024 if found[3] else 1000) ** ("kmgt".index(found[2]) + 1))


def _cgroup_values(root: Path, *names: str) -> Iterator[list[int]]:
    """Yield the numbers in files `names`, from this process's control groups and their parents."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            for level in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / controller / level
                with suppress(OSError, ValueError):  # absent, or "max"
                    words = " ".join((folder / name).read_text() for name in names).split()
                    yield [int(word) for word in words]


def _variable(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def cores(root: Path = Path("/")) -> int:
    """Return the fewest cores that affinity, control groups and the batch system allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    limits += filter(None, map(_variable, _CORE_VARIABLES))
    for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
        limits += (
            -(-quota // period) for quota, period in _cgroup_values(root, *names) if quota > 0
        )
    return min(limits)


def memory(root: Path = Path("/")) -> int:
    """Return the fewest bytes that the machine, control groups and the batch system allow."""
    # Slurm sets one of these. If both are set, one was inherited from the submitting shell's job.
    granted = max(_variable("SLURM_MEM_PER_NODE"), _variable("SLURM_MEM_PER_CPU") * cores(root))
    limits = [psutil.virtual_memory().total, granted * 2**20]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += (values[0] for values in _cgroup_values(root, name))
    return min(filter(None, limits))
