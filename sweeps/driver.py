"""Hands a sweep's work to the cluster, and its results to the store.

A task runs for a limited time and returns results or checkpoints. So only the driver touches the
disk, and a lost worker loses one task's time. Only a few tasks per worker exist at any moment.
"""

import functools
import hashlib
import importlib.metadata
import logging
import math
import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass

from distributed import KilledWorker

from gpu_dsmc.replica import Job, Result
from gpu_dsmc.runner import run_jobs
from sweeps.clusters.pool import Pool
from sweeps.errors import SweepError
from sweeps.inputs.description import Description
from sweeps.predictions import predictions_for
from sweeps.progress import Progress
from sweeps.store.work_folder import WorkFolder
from sweeps.store.writer import Index, StoreWriter
from sweeps.worker import Abilities

MAX_ATTEMPTS = 3
#: Queued tasks keep a worker busy. But each may hold checkpoints, so large ones go singly.
TASKS_PER_WORKER, LARGE_TASK_PARTICLES = 3, 10**6
_VERSION = importlib.metadata.version("gpu-dsmc")

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Run:
    index: Index
    failures: int = 0


@dataclass
class Driver:
    description: Description
    pool: Pool
    abilities: Abilities
    writer: StoreWriter
    folder: WorkFolder
    progress: Progress
    task_seconds: float

    def run(self, runs: list[Index], points: list[Index]) -> None:
        """Simulate the runs, and predict the points."""
        self._waiting, self._points = deque(map(Run, runs)), deque(points)
        self._unfinished = len(self._waiting)
        self._handlers: dict[Future, Callable[[Future], None]] = {}
        self._completed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._spent_checkpoints: list[str] = []
        next_look = 0.0
        try:
            while self._waiting or self._points or self._handlers:
                if time.monotonic() >= next_look:
                    self.pool.check()
                    self._threads = max(self.pool.threads(), 1)
                    next_look = time.monotonic() + 1
                self._fill()
                self._take_next()
                if self.writer.flush_is_due():
                    self._flush()
                    self.progress.report()
        finally:
            self._flush()

    def _take_next(self) -> None:
        try:
            future = self._completed.get(timeout=0.25)
        except queue.Empty:
            return
        self._handlers.pop(future)(future)

    def _flush(self) -> None:
        self.writer.flush()
        while self._spent_checkpoints:
            self.folder.drop_checkpoint(self._spent_checkpoints.pop())

    def _fill(self) -> None:
        large = self.abilities.batch * self.description.particles >= LARGE_TASK_PARTICLES
        while len(self._handlers) < (1 if large else TASKS_PER_WORKER) * self._threads:
            if self._points:
                point = self._points.popleft()
                task = functools.partial(predictions_for, self.description.case_at(point))
                self._submit(task, functools.partial(self._take_prediction, point))
            elif self._waiting:
                runs, jobs = self._next_batch()
                seconds = min(self.task_seconds, self.pool.longest_task)
                work = functools.partial(run_jobs, jobs, self.abilities.backend, seconds)
                self._submit(work, functools.partial(self._take_outcomes, runs))
            else:
                return

    def _next_batch(self) -> tuple[list[Run], list[Job]]:
        """Runs of one dim, as many as fit and leave the other workers their share."""
        size = min(self.abilities.batch, math.ceil(self._unfinished / self._threads))
        runs: list[Run] = []
        jobs: list[Job] = []
        while self._waiting and len(runs) < size:
            run = self._waiting[0]
            job = self._job(run)
            # A run that has failed goes alone, so that it cannot take others with it.
            if runs and (run.failures or runs[0].failures or job.case.dim != jobs[0].case.dim):
                break
            runs.append(self._waiting.popleft())
            jobs.append(job._replace(checkpoint=self.folder.load_checkpoint(_checkpoint_name(job))))
        return runs, jobs

    def _job(self, run: Run) -> Job:
        assert self.description.seed is not None
        return Job(self.description.case_at(run.index[:-1]), self.description.seed, run.index[-1])

    def _submit(self, task: Callable[[], object], handler: Callable[[Future], None]) -> None:
        future = self.pool.submit(task)
        self._handlers[future] = handler
        future.add_done_callback(self._completed.put)

    def _take_prediction(self, point: Index, future: Future) -> None:
        try:
            self.writer.predicted(point, future.result())
        except KilledWorker:
            self._points.append(point)
        except Exception as error:
            self._check_connection(future)
            log.warning("no prediction for %s: %r", self.description.case_at(point), error)

    def _take_outcomes(self, runs: list[Run], future: Future) -> None:
        try:
            outcomes = future.result()
        except Exception as error:
            self._check_connection(future)
            for run in runs:
                self._retry_or_record(run, error)
            return
        for run, outcome in zip(runs, outcomes, strict=True):
            name = _checkpoint_name(self._job(run))
            if isinstance(outcome, Result):
                self.writer.finished(run.index, outcome)
                self._spent_checkpoints.append(name)
                self._count_one()
            else:
                self.folder.save_checkpoint(name, outcome)
                self._waiting.appendleft(Run(run.index))

    def _retry_or_record(self, run: Run, error: Exception) -> None:
        run.failures += 1
        if run.failures == MAX_ATTEMPTS:
            message = " ".join(f"{type(error).__name__}: {error}".split())
            self.writer.failed(run.index, message[:500])
            self._count_one()
            return
        self._waiting.appendleft(run)

    def _count_one(self) -> None:
        self._unfinished -= 1
        self.progress.advance()

    def _check_connection(self, future: Future) -> None:
        self.pool.check()
        if future.cancelled() or isinstance(future.exception(), CancelledError):
            raise SweepError("the Dask scheduler cancelled the work, or was lost")


def _checkpoint_name(job: Job) -> str:
    """A checkpoint is valid only for the same settings and the same code."""
    identity = repr((job.case.fingerprint(), job.seed, job.replica, _VERSION))
    return f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.npz"
