"""Workers in batch jobs, kept at the strength that the work calls for until the sweep ends."""

import contextlib
import itertools
import logging
import math
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed import Client, Scheduler

from sweeps.clusters import queue_systems, tls
from sweeps.clusters.dask_pool import DaskPool, own_cluster, workers_with_files
from sweeps.clusters.job_script import job_script
from sweeps.clusters.ledger import Ledger
from sweeps.clusters.queue_systems import JobId, QueueError
from sweeps.clusters.waiting import JobState
from sweeps.errors import InputError, SweepError
from sweeps.inputs.queue import Queue
from sweeps.store.work_folder import WorkFolder
from sweeps.system.logs import digest, of_job

#: Give up once this many jobs in a row have ended without a worker connecting.
MAX_FAILED_JOBS = 3

log = logging.getLogger(__name__)


@contextlib.contextmanager
def queue_pool(queue: Queue, backend: str, folder: WorkFolder, runs: int) -> Iterator["QueuePool"]:
    command = queue_systems.SYSTEMS[queue.system].submit
    if not shutil.which(command):
        raise InputError(f"{command} was not found: submit from a {queue.system} login node")
    if queue.system == "pbs" and queue_systems.is_torque():
        raise InputError(
            "this queue is Torque, and the system pbs is for PBS Pro and OpenPBS: run a job array "
            "with `sweep --task` instead"
        )
    jobs = (
        workers_with_files(queue.jobs * queue.workers_per_job, queue.workers_per_job)
        // queue.workers_per_job
    )
    if jobs < queue.jobs:
        log.warning(
            "keeping %d jobs, not %d: `ulimit -Hn` allows the driver no more connections",
            jobs,
            queue.jobs,
        )
    with (
        own_cluster(
            queue.ports,
            interface=queue.scheduler_interface or queue.interface,
            local_directory=folder.scratch_for_dask(),
        ) as (
            cluster,
            client,
        ),
        _private_keys(folder.keys, cluster.security),
        contextlib.closing(Ledger(folder.ledgers, queue.system)) as ledger,
    ):
        pool = QueuePool(
            client,
            "cuda" if queue.gpus else backend,
            cluster.scheduler,
            queue,
            jobs,
            folder,
            ledger,
        )
        pool.unfinished = runs
        pool.submit_first()
        yield pool


@contextlib.contextmanager
def _private_keys(folder: Path, security: Any) -> Iterator[None]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    try:
        tls.write_key(folder, security)
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class QueuePool(DaskPool):
    """Follows the queue's own listing, since a job may die before Dask ever hears of it."""

    scheduler: Scheduler
    replaces_workers = True

    def __init__(
        self,
        client: Client,
        backend: str,
        scheduler: Scheduler,
        queue: Queue,
        most: int,
        folder: WorkFolder,
        ledger: Ledger,
    ) -> None:
        super().__init__(client, backend, scheduler)
        self.longest_unsaved = queue.lifetime / 4
        self.tolerated_failures = MAX_FAILED_JOBS * queue.workers_per_job
        self._queue, self._most, self._folder, self._ledger = queue, most, folder, ledger
        self._names = (f"job-{number}" for number in itertools.count())
        self._active: dict[str, JobId] = {}  # by name
        self._states: dict[JobId, JobState] = {}
        self._workers: dict[str, set[str]] = {}  # addresses, by the job's name
        self._connected: set[str] = set()
        self._failed_jobs = 0
        self._warned: set[object] = set()
        self._changed = self._polled = self._next_submission = time.monotonic()
        folder.logs.mkdir(exist_ok=True)

    def submit_first(self) -> None:
        try:
            self._top_up()
        except QueueError as error:
            if not self._active:
                raise InputError(str(error)) from error
            self._warn_once(str(error))

    def threads(self) -> dict[str, int]:
        threads, now = super().threads(), time.monotonic()
        workers = defaultdict(set)
        for address in threads:
            workers["-".join(self._name(address).split("-")[:2])].add(address)
        if workers != self._workers:
            self._workers, self._changed = dict(workers), now
            self._connected |= workers.keys()
        try:
            self._shed()
            # Look often just after a change, and spare the queue's controller otherwise.
            if now - self._polled >= min(1 + (now - self._changed) / 10, 60):
                self._polled = now
                self._poll()
                self._top_up()
        except QueueError as error:  # the controller may be down for a while, so keep trying
            self._warn_once(str(error))
        return threads

    def expected_threads(self) -> int:
        return self._wanted * self._queue.workers_per_job

    def job_states(self) -> list[str]:
        states = Counter(
            self._states.get(job, JobState("submitted")) for job in list(self._active.values())
        )
        lines = [
            f"{n} {state}" + f" ({reason})" * bool(reason)
            for (state, reason, _), n in states.items()
        ]
        return lines or ["none in the queue"]

    @property
    def _wanted(self) -> int:
        return math.ceil(min(self._most, self.unfinished / self._queue.workers_per_job))

    def _shed(self) -> None:
        """With little work left, cancel the jobs that have none: first those still to start."""
        idle = [name for name in self._active if not self._workers.get(name, set()) & self.busy]
        idle.sort(key=lambda name: name in self._workers)
        if spare := idle[: max(len(self._active) - self._wanted, 0)]:
            queue_systems.cancel(self._queue.system, [self._active[name] for name in spare])
            for name in spare:
                log.info("cancelled job %s: too little work is left", self._active.pop(name).number)
                self._aside |= self._workers.get(name, set())
            self._ledger.record(self._active.values())

    def _poll(self) -> None:
        listed = queue_systems.states(self._queue.system, self._active.values())
        self._states = queue_systems.with_reasons(self._queue.system, listed)
        for name, job in list(self._active.items()):
            state, reason, stuck = self._states.get(job, JobState("ended"))
            if state == "error":  # it would stay in the queue for ever
                self._warn_once(f"the queue could not start a job: {reason}")
                queue_systems.cancel(self._queue.system, [job])
                self._ended(name, reason)
            elif stuck:
                why = ": ".join(filter(None, ["held" * (state == "held"), reason]))
                self._warn_once(
                    f"a job cannot start with its present settings ({why}): check [cluster]"
                )
        # A job whose workers are here has not ended, whatever the listing says.
        for name in [
            own
            for own, job in self._active.items()
            if job not in self._states and own not in self._workers
        ]:
            self._ended(name)

    def _ended(self, name: str, error: str = "") -> None:
        job = self._active[name]
        if name not in self._connected:  # a listing that fails to show it must not orphan it
            with contextlib.suppress(QueueError):
                queue_systems.cancel(self._queue.system, [job])
        del self._active[name]
        self._ledger.record(self._active.values())
        log.info("job %s ended", job.number)
        self._failed_jobs = 0 if name in self._connected else self._failed_jobs + 1
        if self._failed_jobs < MAX_FAILED_JOBS:
            return
        logs = of_job(self._folder.logs, job.number)
        failure = f"{self._failed_jobs} jobs in a row ended before a worker connected"
        if error and not self._workers:
            raise SweepError(f"{failure}. The queue could not start job {job.number}: {error}")
        if not self._workers:
            raise SweepError(
                f"{failure}. The log of job {job.number}, in {self._folder.logs}, {digest(logs)}"
            )
        log.warning("%s, so the next ones wait. See the logs in %s", failure, self._folder.logs)
        self._next_submission = time.monotonic() + min(10 * 2**self._failed_jobs, 3600)

    def _top_up(self) -> None:
        while len(self._active) < self._wanted and (
            time.monotonic() >= self._next_submission or not self._active
        ):
            name = next(self._names)
            script = job_script(
                self._queue, name, self.scheduler.address, self._folder, self._ledger.name
            )
            if name == "job-0" and (ignored := queue_systems.overriding_variables(script)):
                log.warning("ignoring %s, which would override the job script", ", ".join(ignored))
            self._active[name] = queue_systems.submit(self._queue.system, script, self._folder.logs)
            self._ledger.record(self._active.values())
            self._changed = time.monotonic()
            log.info("submitted job %s", self._active[name].number)

    def _warn_once(self, message: str) -> None:
        """It is said again after ten minutes, or once the number of jobs has changed."""
        if (key := (message, len(self._active), time.monotonic() // 600)) not in self._warned:
            self._warned.add(key)
            log.warning("%s", message)
