"""Workers in batch jobs, kept at strength until the sweep ends, and reachable only over TLS."""

import contextlib
import itertools
import logging
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from distributed import Scheduler, Security

from sweeps.clusters.job_script import CERTIFICATE, JOB_CLASSES, KEY, LIST_COMMANDS, job_script
from sweeps.clusters.pool import Pool, own_cluster
from sweeps.errors import InputError, SweepError
from sweeps.inputs.queue import Queue
from sweeps.store.work_folder import WorkFolder, tail

#: Give up once this many jobs in a row have ended without a worker connecting.
MAX_FAILED_JOBS = 3

log = logging.getLogger(__name__)


@contextlib.contextmanager
def queue_pool(queue: Queue, backend: str, folder: WorkFolder) -> Iterator[Pool]:
    command = JOB_CLASSES[queue.system].submit_command
    if not shutil.which(command):
        raise InputError(f"{command} was not found: submit from a {queue.system} login node")
    scheduler = {"protocol": "tls", "interface": queue.scheduler_interface or queue.interface}
    with contextlib.ExitStack() as stack:
        security = stack.enter_context(_private_keys(folder.keys))
        try:
            cluster, client = stack.enter_context(own_cluster(scheduler, security))
        except RuntimeError as error:
            raise InputError(f"the Dask scheduler cannot start: {error}") from error
        jobs = Jobs(queue, cluster.scheduler, folder)
        stack.callback(jobs.cancel)
        jobs.submit_first()
        yield Pool(
            client,
            backend,
            jobs.supervise,
            longest_unsaved=queue.lifetime / 4,
            scheduler=cluster.scheduler,
            tolerated_failures=MAX_FAILED_JOBS * queue.workers_per_job,
            replaces_workers=True,
        )


@contextlib.contextmanager
def _private_keys(folder: Path) -> Iterator[Security]:
    """A new key pair for this sweep, in files that only the user can read."""
    security = Security.temporary()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    try:
        for name, text in ((CERTIFICATE, security.tls_worker_cert), (KEY, security.tls_worker_key)):
            (folder / name).touch(mode=0o600)
            (folder / name).write_text(text, encoding="ascii")
        yield security
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Jobs:
    """Follows the queue's own listing, since a job may die before Dask ever hears of it."""

    def __init__(self, queue: Queue, scheduler: Scheduler, folder: WorkFolder) -> None:
        self._queue, self._scheduler, self._folder = queue, scheduler, folder
        self._commands = JOB_CLASSES[queue.system]
        self._names = (f"job-{number}" for number in itertools.count())
        self._active: dict[str, str] = {}  # job id by name
        self._connected: set[str] = set()
        self._workers: set[str] = set()
        self._failures = 0
        self._changed = self._polled = time.monotonic()
        folder.logs.mkdir(exist_ok=True)

    def submit_first(self) -> None:
        if refusal := self._top_up():
            if not self._active:
                raise InputError(refusal)
            log.warning("%s", refusal)

    def supervise(self) -> None:
        now = time.monotonic()
        workers = {str(state.name) for state in list(self._scheduler.workers.values())}
        if workers != self._workers:
            self._workers, self._changed = workers, now
            self._connected |= {"-".join(name.split("-")[:2]) for name in workers}
        # Look often just after a change, and spare the queue's controller otherwise.
        if now - self._polled < min(1 + (now - self._changed) / 10, 60):
            return
        self._polled = now
        listing = self._run(LIST_COMMANDS[self._queue.system])
        if listing.returncode and "no unfinished job" not in listing.stderr.lower():
            log.warning("cannot list the jobs: %s", listing.stderr.strip())
            return
        listed = set(re.findall(r"^\s*(\d+)", listing.stdout, re.MULTILINE))
        for name in [name for name, job in self._active.items() if job not in listed]:
            self._ended(name)
        if (refusal := self._top_up()) and not self._active:
            # The controller may be down for a while, so keep trying.
            log.warning("%s", refusal)

    def cancel(self) -> None:
        if self._active:
            self._run([self._commands.cancel_command, *self._active.values()])

    def _ended(self, name: str) -> None:
        job = self._active.pop(name)
        self._failures = 0 if name in self._connected else self._failures + 1
        log.info("job %s ended", job)
        if self._failures >= MAX_FAILED_JOBS and not self._workers:
            own = re.compile(rf"(?<!\d){job}(?!\d)")
            logs = [path for path in sorted(self._folder.logs.iterdir()) if own.search(path.name)]
            text = "\n".join(filter(None, map(tail, logs))) or "(empty)"
            raise SweepError(
                f"{self._failures} jobs in a row ended before a worker connected. The log of job "
                f"{job}, in {self._folder.logs}, ends:\n{text}"
            )

    def _top_up(self) -> str | None:
        """Submit the missing jobs. Returns the queue's refusal, if there is one."""
        while len(self._active) < self._queue.jobs:
            name, command = next(self._names), self._commands.submit_command
            script = job_script(self._queue, name, self._scheduler.address, self._folder.keys)
            reply = self._run([command], script)
            job = re.search(self._commands.job_id_regexp, reply.stdout)
            if reply.returncode or not job:
                return (
                    f"{command} refused the job: {' '.join((reply.stderr or reply.stdout).split())}"
                )
            self._active[name], self._changed = job["job_id"], time.monotonic()
            log.info("submitted job %s", job["job_id"])
        return None

    def _run(self, command: list[str], script: str = "") -> subprocess.CompletedProcess[str]:
        try:
            return subprocess.run(
                command,
                input=script,
                cwd=self._folder.logs,
                capture_output=True,
                text=True,
                timeout=120,
                check=False,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(command, 1, "", str(error))
