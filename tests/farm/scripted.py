"""A batch system in memory, which answers each real system's commands in that system's words."""

import re
from dataclasses import dataclass
from pathlib import Path

from seqfarm.farm.batch.commands import Answer
from seqfarm.farm.batch.preflight import ENDED, HOST

ACCEPTED = {
    "slurm": "{}",
    "pbs": "{}.head",
    "sge": "{}",
    "lsf": "Job <{}> is submitted to queue <normal>.",
    "htcondor": "Submitting job(s).\n1 job(s) submitted to cluster {}.",
}
# A line of the listing, and the states of a waiting, a running and a finished job.
LISTED = {
    "slurm": ("{} {} Priority", "PENDING", "RUNNING", "TIMEOUT"),
    "pbs": ("{}.head        seqfarm-work*  me   00:00:01 {} workq   ", "Q", "R", "E"),
    "sge": ("  {} 0.5 seqfarm-wo me   {}  01/01/2026 10:00:00   1", "qw", "r", "dr"),
    "lsf": ("{} {}", "PEND", "RUN", "EXIT"),
    "htcondor": ("{} {} undefined", "1", "2", "4"),
}
UNKNOWN = {
    "slurm": "error: Invalid job id specified",
    "pbs": "qstat: Unknown Job Id",
    "sge": 'denied: job "1" does not exist',
    "lsf": "Job <1> is not found",
    "htcondor": "Couldn't find/remove all jobs in cluster",
}
NOTICES = ["Project p42 has used 87% of 1000 hours", "42 jobs are ahead of yours"]


@dataclass
class Job:
    name: str
    log: Path
    starts: float
    joins: float
    ends: float
    says_so: bool
    cancelled: bool = False
    logged: str | None = None
    host: str = "n1"


class Scripted:
    """It is the clock too. Job 42 is someone else's."""

    def __init__(self, system, random):
        self.system, self.random, self.now, self.jobs, self.touched = system, random, 0.0, {}, []
        self.rejects, self.flaky, self.duds = (random.choice([0, 0, 0.1, 0.4]) for _ in range(3))
        self.elsewhere = system == "slurm" and random.random() < 0.3
        self.memory = random.choice([0, 30, 300])
        self.failures, self.hosts, self.dropped = 0, {"n1": "healthy"}, set()

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        for job in self.jobs.values():
            if job.starts <= min(self.now, job.ends) and not job.cancelled:
                text = f"{HOST} {job.host}\n" + ENDED * (job.says_so and job.ends <= self.now)
                if text != job.logged:
                    job.log.write_text(text)
                job.logged = text

    def alive(self):
        return [job for job in self.jobs.values() if self.now < job.ends]

    def workers(self):
        return dict.fromkeys(self.reports(), True)

    def reports(self):
        """What a scheduler knows of its workers. A mute one was last heard of when it joined."""
        return {
            f"{job.name}-0": {
                "last_seen": job.joins if self.hosts[job.host] == "mute" else self.now,
                "metrics": {},
            }
            for job in self.alive()
            if job.joins <= self.now and f"{job.name}-0" not in self.dropped
        }

    def __call__(self, command, script="", folder=None):
        if script:
            return self._submit(*script.splitlines())
        if command[0] == "qalter":
            return Answer(0, "verification: found possible assignment with 2 slots", "")
        if self.random.random() < self.flaky and self.failures < 3:
            self.failures += 1
            return Answer(1, "", "Unable to contact the controller")
        self.failures, words = 0, " ".join(command)
        if self.elsewhere and "--clusters=far" not in words:
            self.touched += [words] * ("cancel" in words and "--name" not in words)
            return Answer(0, "", "") if "--name" not in words else Answer(1, "", "no such cluster")
        names = re.findall(r"seqfarm-worker-\w+", words)
        ids = [n for n, job in self.jobs.items() if job.name in names]
        ids += [] if names else map(int, re.findall(r"\d+", words))
        if re.match("squeue|qstat|bjobs|condor_q", words):
            return self._list(ids or list(self.jobs))
        self.touched += [n for n in ids if n not in self.jobs]
        gone = [n for n in ids if self.jobs[n].ends <= self.now]
        for job in (self.jobs[n] for n in ids if n not in gone):
            job.ends, job.cancelled = self.now, True
        return Answer(1, "", UNKNOWN[self.system]) if gone else Answer(0, "", "")

    def _submit(self, name, log, avoided):
        random, number = self.random, 1000 + len(self.jobs)
        if random.random() < self.rejects:
            return Answer(int(self.system != "lsf"), "", "Queue 42: limit reached.")
        starts = self.now + random.choice([0, 3, 40, 400])
        ends = starts + random.choice([20, 100, 100, 600])
        joins = starts + 4
        if random.random() < self.duds:  # removed from the queue, dead at once, or never joining
            ends, joins = random.choice([self.now + 20, starts + 1, starts + 900]), float("inf")
        host = random.choice([host for host in self.hosts if host not in avoided] or ["n1"])
        ends, joins = {
            "mute": (starts + 9000, joins),
            "unreachable": (starts + 9000, float("inf")),
            "failing": (starts + 1, float("inf")),
        }.get(self.hosts[host], (ends, joins))
        says_so = random.random() < 0.5
        self.jobs[number] = Job(name, Path(log), starts, joins, ends, says_so, host=host)
        if random.random() < self.flaky / 4 and not self.elsewhere:
            return Answer(1, "", "Socket timed out on send/recv operation")
        line = ACCEPTED[self.system].format(number) + ";far" * self.elsewhere
        return Answer(0, "\n".join([*random.sample(NOTICES, random.randrange(3)), line]), "")

    def _list(self, ids):
        line, *states = LISTED[self.system]
        known = {n: self.jobs[n] for n in ids if self.now < self.jobs[n].ends + self.memory}
        lines = [
            line.format(n, states[2 if job.ends <= self.now else int(job.starts <= self.now)])
            for n, job in known.items()
        ]
        failed = len(known) < len(ids) and self.system in ("pbs", "lsf")
        text = "\n".join([line.format(42, states[1]), *lines])
        return Answer(int(failed), text, UNKNOWN[self.system] * failed)
