"""What a worker job checks before it starts its workers, so that its log names any cause.

Run as `python -m seqfarm.farm.batch.preflight VERSION SCHEDULER [KEYS]`.
"""

import os
import re
import socket
import sys
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import urlsplit

from seqfarm.version import fingerprint

# A job's script writes these two lines, before and after all else.
HOST, ENDED = "seqfarm-host", "seqfarm-job-ended"
_CONNECT_SECONDS = 20


class Finding(NamedTuple):
    """One thing that was checked. If it failed, `words` has the fix."""

    name: str
    ok: bool
    words: str


def findings_in(log: str) -> list[Finding]:
    """Return what a job wrote to its log."""
    lines = re.findall(r"(?m)^seqfarm-check (\w+) (ok|failed): (.*)", log)
    return [Finding(name, verdict == "ok", words) for name, verdict, words in lines]


def _checks(version: str, scheduler: str, keys: str | None = None) -> Iterator[Finding]:
    yield Finding("python", True, f"{sys.executable} is Python {sys.version.split()[0]}.")
    if fingerprint() == version:
        yield Finding("version", True, f"the node has seqfarm {version}, as the launcher does.")
    else:
        fix = "Install the same seqfarm on both, or set python in the profile."
        yield Finding(
            "version",
            False,
            f"the node has seqfarm {fingerprint()}, but the launcher has {version}. {fix}",
        )
    if keys and os.access(os.path.join(keys, "key.pem"), os.R_OK):
        yield Finding("keys", True, "the node sees key_directory.")
    elif keys:
        fix = "Set key_directory in the profile to a folder that the nodes share."
        yield Finding("keys", False, f"the node cannot see the keys in {keys}. {fix}")
    address = urlsplit(scheduler)
    place = f"{address.hostname}, port {address.port}"
    try:
        socket.create_connection((address.hostname, address.port or 0), _CONNECT_SECONDS).close()
        yield Finding("connection", True, f"the node reaches the launcher at {place}.")
    except OSError as error:
        fix = (
            "In the profile, scheduler_interface changes the address and scheduler_port the port. "
            "The site must let nodes connect to it."
        )
        yield Finding(
            "connection",
            False,
            f"the node cannot reach the launcher at {place} ({error.strerror or error}). {fix}",
        )


if __name__ == "__main__":
    failed = False
    for finding in _checks(*sys.argv[1:]):
        print(f"seqfarm-check {finding.name} {'ok' if finding.ok else 'failed'}: {finding.words}")
        failed |= not finding.ok
    sys.exit(1 if failed else 0)
