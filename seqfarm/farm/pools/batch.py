"""Workers as batch jobs, through dask-jobqueue."""

import os
import secrets
import shlex
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil
from distributed import Security
from distributed.core import Status

from seqfarm.errors import ClusterError, InputError, StorageError, missing_extra, suggestion
from seqfarm.farm.pools import clusters
from seqfarm.farm.pools.fleet import ENDED, Fleet
from seqfarm.farm.profile import Profile

_JOB_CLASSES = {
    "slurm": ("slurm", "SLURMJob"),
    "pbs": ("pbs", "PBSJob"),
    "sge": ("sge", "SGEJob"),
    "lsf": ("lsf", "LSFJob"),
    "htcondor": ("htcondor", "HTCondorJob"),
}
# Each job sends its output to a log of its own, so the system's copy would be an empty file.
_NO_OUTPUT = {
    "slurm": ["-o /dev/null"],
    "pbs": ["-o /dev/null", "-j oe"],
    "sge": ["-o /dev/null", "-j y"],
    "lsf": ["-o /dev/null"],
}


def _job_class(profile: Profile) -> Any:
    """Return the system's job, with a log that shows its start and end, and no raising on start."""
    try:
        import dask_jobqueue
    except ImportError:
        raise missing_extra("Running workers as batch jobs", "hpc") from None
    module, name = _JOB_CLASSES[profile.system]
    base: Any = getattr(getattr(dask_jobqueue, module), name)
    exports = {
        f"DASK_{k.upper().replace('.', '__').replace('-', '_')}": v
        for k, v in clusters.SETTINGS.items()
    }

    class LoggedJob(base):  # type: ignore[misc]
        def __init__(self, scheduler: str, **options: Any) -> None:
            self.log = profile.log_directory.absolute() / f"worker-{secrets.token_hex(5)}.log"
            self.rejection: str | None = None
            prologue = [
                f"exec >>{shlex.quote(str(self.log))} 2>&1",
                f"trap 'echo {ENDED}' EXIT",
                "export "
                + " ".join(f"{k}={v}" for k, v in (clusters.ONE_THREAD | exports).items()),
                *profile.setup,
                *options.pop("job_script_prologue", []),
            ]
            super().__init__(scheduler, job_script_prologue=prologue, **options)

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, OSError, ValueError) as error:
                cause = str(error).rpartition("stderr:")[2].strip()
                missing = isinstance(error, FileNotFoundError)
                self.rejection = f"{self.submit_command} was not found" if missing else cause
                self.status = Status.running  # Dask asserts it of every job that it has started

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # and this when it closes, or it stalls Python's exit

    return LoggedJob


def _job_options(profile: Profile, security_flags: list[str]) -> dict[str, Any]:
    """Translate a profile. dask-jobqueue joins words with no quoting, so paths come quoted."""
    passed = dict(profile.options)
    passed.pop("scheduler_options", None)
    flags = ["--no-dashboard", "--dashboard-address", f"{clusters.LOOPBACK}:0", *security_flags]
    directives = [*_NO_OUTPUT.get(profile.system, []), *profile.directives]
    options: dict[str, Any] = {
        "cores": profile.cores,
        "processes": profile.cores,
        "memory": profile.memory,
        "interface": profile.interface,
        "python": shlex.quote(profile.python),
        "job_name": "seqfarm-worker",
        "worker_extra_args": [*map(shlex.quote, flags), *passed.pop("worker_extra_args", [])],
    }
    if profile.system == "htcondor":
        pairs = (line.partition("=") for line in directives)
        named = {"accounting_group": profile.account} if profile.account else {}
        named |= {key.strip(): value.strip() for key, _, value in pairs}
        return options | {"disk": "1GB", "job_extra_directives": named} | passed
    account = "account" if profile.system in ("slurm", "pbs") else "project"
    options |= {"queue": profile.queue, account: profile.account, "walltime": profile.walltime}
    if profile.system == "sge":
        options["resource_spec"] = f"m_mem_free={profile.memory // profile.cores // 2**20}M"
    if profile.system == "lsf":
        options["walltime"] = ":".join(profile.walltime.split(":")[:2])  # LSF has no seconds
    directives += passed.pop("job_extra_directives", [])
    return options | {"job_extra_directives": directives} | passed


def worker_script(profile: Profile) -> str:
    """Return a worker's job script, with stand-ins for the scheduler's address and the keys."""
    flags = _key_flags(Path("KEYS")) if profile.tls else []
    try:
        job = _job_class(profile)("SCHEDULER", name="NAME", **_job_options(profile, flags))
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"dask-jobqueue refuses the profile's [options]: {error}.") from None
    return str(job.job_script())


def _key_flags(folder: Path) -> list[str]:
    certificate, key = str(folder / "certificate.pem"), str(folder / "key.pem")
    return ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]


@contextmanager
def _shared_keys(profile: Profile) -> Iterator[tuple[Any, list[str]]]:
    """Yield temporary keys, and the flags for copies that only this user can read."""
    security: Any = Security.temporary()
    parent = profile.key_directory.expanduser().absolute()
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="keys-", dir=parent) as name:
        for file, text in (
            ("certificate", security.tls_worker_cert),
            ("key", security.tls_worker_key),
        ):
            path = Path(name, f"{file}.pem")
            path.touch(0o600)
            path.write_text(text)
        yield security, _key_flags(Path(name))


def _listening(profile: Profile) -> dict[str, Any]:
    """Name the interface or the host: left to itself, Dask looks up a route to the internet."""
    interface = profile.scheduler_interface or profile.interface
    if interface and interface not in psutil.net_if_addrs():
        raise InputError(
            f'this machine has no interface "{interface}" for the scheduler. Set '
            f"scheduler_interface in the profile. {suggestion(interface, psutil.net_if_addrs())}"
        )
    given = profile.options.get("scheduler_options", {})
    default = {"interface": interface} if interface else {"host": socket.gethostname()}
    return dict(given) if {"host", "interface"} & given.keys() else default | given


@contextmanager
def batch_cluster(profile: Profile, dashboard: str | None) -> Iterator[tuple[Any, Fleet]]:
    """Yield a client and the fleet of its jobs. Leaving cancels every job."""
    worker_script(profile)
    from dask_jobqueue import JobQueueCluster

    class Cluster(JobQueueCluster):  # type: ignore[misc]
        def _get_worker_security(self, security: Any) -> None:
            """Workers get their keys through `_shared_keys`, whose paths are quoted."""

    scheduler = clusters.scheduler_options(dashboard) | _listening(profile)
    with clusters.own_cluster_settings(dashboard) as level, ExitStack() as stack:
        security, flags = None, list[str]()
        try:
            os.makedirs(profile.log_directory, exist_ok=True)
            if profile.tls:
                security, flags = stack.enter_context(_shared_keys(profile))
        except OSError as error:
            raise StorageError(f"cannot write {error.filename}: {error.strerror}.") from None
        try:
            cluster = Cluster(
                job_cls=_job_class(profile),
                scheduler_options=scheduler,
                security=security,
                silence_logs=level,
                **_job_options(profile, flags),
            )
        except (OSError, RuntimeError) as error:
            raise ClusterError(f"cannot start the scheduler: {error}") from error
        client = stack.enter_context(clusters.client_of(cluster, dashboard))
        yield client, Fleet(cluster, profile)
