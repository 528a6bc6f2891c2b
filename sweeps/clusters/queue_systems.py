"""Submitting, listing and cancelling jobs, in each queueing system's own words."""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple


class JobId(NamedTuple):
    number: str
    #: Slurm's, if the job went to another than the default one.
    cluster: str = ""


class JobState(NamedTuple):
    #: pending, running, or the system's own word.
    state: str
    reason: str = ""


class QueueError(RuntimeError):
    """A command failed. The controller may only be down for a while."""


class System(NamedTuple):
    submit: str
    #: Matches the whole line that gives a new job's id. Sites print banners around it.
    submitted: str
    listing: tuple[str, ...]
    #: Matches a job's line in the listing.
    listed: str
    cancel: str


SYSTEMS = {
    "slurm": System(
        "sbatch",
        r"Submitted batch job (\d+)(?: on cluster (\S+))?|(\d+)(?:;(\S+))?",
        ("squeue", "--me", "--all", "--noheader", "--format=%i|%T|%r"),
        r"(\d+)\|(\w+)\|(.*)",
        "scancel",
    ),
    "pbs": System(
        "qsub",
        r"(\d+)\.\S+|(\d+)",
        ("qstat",),
        r"(\d+)\S*\s+\S+\s+\S+\s+\S+\s+([A-Z])\s.*()",
        "qdel",
    ),
    "lsf": System(
        "bsub",
        r"Job <(\d+)> is submitted.*",
        ("bjobs", "-noheader"),
        r"(\d+)\s+\S+\s+([A-Z]+)\s.*()",
        "bkill",
    ),
    "sge": System(
        "qsub",
        r"Your job (\d+) .*has been submitted|(\d+)",
        ("qstat",),
        r"(\d+)\s+\S+\s+\S+\s+\S+\s+(\w+)\s.*()",
        "qdel",
    ),
}
_STATES = dict.fromkeys(["pend", "q", "qw"], "pending") | {"run": "running", "r": "running"}
#: Users' own filters would hide our jobs, and these options would change what is submitted.
_HIDDEN = re.compile(r"SQUEUE_|SCANCEL_|SBATCH_(WAIT|ARRAY_INX|JOB_NAME)$")


def submit(system: str, script: str, folder: Path) -> JobId:
    output = _run([SYSTEMS[system].submit], script, folder)
    matches = [
        re.fullmatch(SYSTEMS[system].submitted, line.strip()) for line in output.splitlines()
    ]
    # A sentence of the system's own is surer than a number alone on its line.
    found = [match for match in matches if match and match[1]] or list(filter(None, matches))
    if not found:
        raise QueueError(f"{SYSTEMS[system].submit} gave no job id: {' '.join(output.split())}")
    return JobId(*filter(None, found[-1].groups()))


def states(system: str, jobs: Collection[JobId]) -> dict[JobId, JobState]:
    """Those of the jobs that have not ended."""
    found = {}
    for cluster in {job.cluster for job in jobs}:
        for line in _run([*SYSTEMS[system].listing, *_on(cluster)]).splitlines():
            if match := re.fullmatch(SYSTEMS[system].listed, line.strip()):
                state, reason = match[2].lower(), match[3].removeprefix("None")
                if state not in ("c", "f", "done", "exit"):  # some systems list what has ended
                    found[JobId(match[1], cluster)] = JobState(_STATES.get(state, state), reason)
    return {job: found[job] for job in jobs if job in found}


def cancel(system: str, jobs: Collection[JobId], name: str = "") -> None:
    """Slurm also finds by `name` a job whose id was never learnt."""
    by_cluster = defaultdict(list)
    for job in jobs:
        by_cluster[job.cluster].append(job.number)
    if system == "slurm" and name:
        for cluster in by_cluster or [""]:
            _run([SYSTEMS[system].cancel, "--me", f"--name={name}", *_on(cluster)])
    for cluster, numbers in by_cluster.items():
        try:
            _run([SYSTEMS[system].cancel, *_on(cluster), *numbers])
        except QueueError:
            if states(system, jobs):  # it is no error that a job had ended already
                raise


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _run(command: list[str], script: str = "", folder: Path | None = None) -> str:
    environment = {name: value for name, value in os.environ.items() if not _HIDDEN.match(name)}
    try:
        result = subprocess.run(
            command,
            input=script,
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise QueueError(f"{command[0]} failed: {error}") from error
    if result.returncode and "no unfinished job" not in result.stderr.lower():
        verb = "refused the job" if script else "failed"
        raise QueueError(
            f"{command[0]} {verb}: {' '.join((result.stderr or result.stdout).split())}"
        )
    return result.stdout
