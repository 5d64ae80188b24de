"""Cluster profiles: how to ask a batch system for jobs."""

import os
import re
import sys
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from seqfarm.errors import InputError, located, quoted
from seqfarm.farm.allocation import parse_memory
from seqfarm.model.checks import choice, real_number, switch, whole_number
from seqfarm.text.toml import known_keys, read_toml

SYSTEMS = ("slurm", "pbs", "sge", "lsf", "htcondor")

# These reach job headers, where nothing can be quoted.
_WORD = re.compile(r"[\w.,:@/+=-]+", re.ASCII)
_WALLTIME = re.compile(r"(\d+-)?\d+(:\d\d){0,2}")


@dataclass(frozen=True)
class Profile:
    """docs/clusters.md describes each key. `cores` and `memory` (bytes) are for one job."""

    system: str
    cores: int
    memory: int
    walltime: str = "01:00:00"
    launcher_walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    min_jobs: int = 1
    max_jobs: int = 1
    interface: str | None = None
    scheduler_interface: str | None = None
    setup: list[str] = field(default_factory=list)
    directives: list[str] = field(default_factory=list)
    python: str = sys.executable
    tls: bool = True
    queue_timeout: float = 86400.0
    log_directory: Path = Path("seqfarm-logs")
    key_directory: Path = Path("~/.cache/seqfarm")
    options: dict[str, Any] = field(default_factory=dict)


def read_profile(path: str | os.PathLike[str]) -> Profile:
    """Read and check a profile. Its folders are relative to the file."""
    with located(path):
        given = known_keys(read_toml(Path(path)), [field.name for field in fields(Profile)])
        for key in ("system", "cores", "memory"):
            if key not in given:
                raise InputError(
                    f'"{key}" is missing. `seqfarm example slurm.toml` prints a profile.'
                )
        values = {key: _checked(key, value, Path(path).parent) for key, value in given.items()}
        values.setdefault("max_jobs", max(1, values.get("min_jobs", 1)))
        profile = Profile(**values)
        if profile.min_jobs > profile.max_jobs:
            raise InputError(
                f"min_jobs must be at most max_jobs ({profile.max_jobs}), not {profile.min_jobs}."
            )
    return profile


def _checked(key: str, value: Any, folder: Path) -> Any:
    match key:
        case "system":
            return choice(key, value, SYSTEMS)
        case "cores" | "min_jobs" | "max_jobs":
            return whole_number(key, value, int(key != "min_jobs"), 100_000)
        case "memory":
            return parse_memory(value)
        case "tls":
            return switch(key, value)
        case "queue_timeout":
            return real_number(key, value, positive=True)
        case "setup" | "directives":
            return [_line(key, line) for line in (value if isinstance(value, list) else [value])]
        case "python":
            return os.path.expanduser(_line(key, value))
        case "log_directory" | "key_directory":
            return folder / Path(_line(key, value)).expanduser()
        case "options":
            if not isinstance(value, dict):
                raise InputError(f"options must be a table, not {quoted(value)}.")
            return value
        case "walltime" | "launcher_walltime":
            if not _WALLTIME.fullmatch(str(value)) or isinstance(value, int):
                raise InputError(f'{key} must be text such as "02:00:00", not {quoted(value)}.')
            return str(value)
    if not _WORD.fullmatch(_line(key, value)):
        raise InputError(f"{key} must be one word with no quotes, not {quoted(value)}.")
    return value


def _line(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.isprintable() or not value.strip():
        raise InputError(f"{key} must be one line of text in quotes, not {quoted(value)}.")
    return value
