"""What a worker job's log tells of it."""

import re
from pathlib import Path
from typing import NamedTuple

from seqfarm.farm.batch.preflight import ENDED, HOST, Finding, findings_in
from seqfarm.text.words import printable

_HEAD_BYTES, _TAIL_BYTES = 4000, 2000
_NO_LOG = "Set log_directory in the profile to a folder that the nodes share."
_NO_PYTHON = "In the profile, set python or setup so that the nodes have a Python with seqfarm."


class JobLog(NamedTuple):
    """The first and the last of it are all that is read."""

    path: Path

    def text(self) -> str:
        try:
            with self.path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
                file.seek(max(len(head), self.path.stat().st_size - _TAIL_BYTES))
                return (head + file.read()).decode(errors="replace")
        except OSError:
            return ""

    def host(self) -> str | None:
        found = re.search(rf"(?m)^{HOST} ([\w.-]+)$", self.text(), re.ASCII)
        return found[1] if found else None

    def findings(self) -> list[Finding]:
        """Return what worked on the node, and what did not."""
        text = self.text()
        if not text:
            return [Finding("logs", False, f"the job wrote no log at {self.path}. {_NO_LOG}")]
        found = findings_in(text) or [Finding("python", False, f"{_last_lines(text)} {_NO_PYTHON}")]
        return [Finding("logs", True, f"the node {self.host()} sees log_directory."), *found]

    def cause(self) -> str:
        """Return why the job's workers did not join."""
        failures = [finding.words for finding in self.findings() if not finding.ok]
        return printable(" ".join(failures) or f"its log ends: {_last_lines(self.text())}")


def _last_lines(text: str) -> str:
    lines = [
        line
        for line in text.splitlines()
        if line.strip() and not line.startswith((HOST, ENDED, "seqfarm-check"))
    ]
    return " | ".join(lines[-3:]).rstrip(".") + "." if lines else "(nothing)."
