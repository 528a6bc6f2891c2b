"""Hands a sweep's work to the workers' feeders, and what they report to the store.

Only the driver touches the disk. A lost worker loses its work since the last checkpoints.
"""

import functools
import math
import queue
import time
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any

from gpu_dsmc.running.replica import Job
from gpu_dsmc.running.runner import size_of
from sweeps.clusters import feeder
from sweeps.clusters.feeder import CALL_BYTES, Call, Report, Terms
from sweeps.clusters.pool import Pool
from sweeps.errors import StoppedError, SweepError, cause_of
from sweeps.execution.progress import Progress
from sweeps.execution.theory_process import TheoryProcess
from sweeps.inputs.description import Index
from sweeps.store.checkpoints import Checkpoints
from sweeps.store.writer import StoreWriter

#: A run fails after this many errors of its own.
MAX_ATTEMPTS = 3
#: A run that has lost this many workers without progress may be what kills them. It then goes
#: alone, and fails after three times as many.
SUSPECT_LOSSES = 3
#: Feeders gather news for this many seconds, or longer if they would call more often than this
#: many times a second in all.
PATIENCE, CALLS_PER_SECOND = 0.1, 40
#: A sweep that has to stop waits this long for its last checkpoints.
CALL_BACK_SECONDS = 15.0


@dataclass(eq=False)
class Lane:
    """One thread of a worker, and so one feeder."""

    address: str
    feeder: str = field(default_factory=lambda: uuid.uuid4().hex)
    held: set[Any] = field(default_factory=set)
    #: From the feeder's last report. The first call only probes it.
    capacity: int = 0
    wanted: int = 0
    call: Future | None = None


@dataclass
class Dispatcher:
    job_at: Callable[[Index], Job]
    pool: Pool
    terms: Terms
    writer: StoreWriter
    checkpoints: Checkpoints
    progress: Progress

    def run(self, runs: list[Index], theory_process: TheoryProcess) -> None:
        """Simulate the runs, and store the predictions that come meanwhile."""
        self._waiting, self._unfinished = deque(runs), len(runs)
        self._errors, self._losses = Counter[Index](), Counter[Index]()
        self._lanes: list[Lane] = []
        self._answered: queue.SimpleQueue[Lane] = queue.SimpleQueue()
        self._finished_runs: list[Index] = []
        try:
            self._work(theory_process)
        except StoppedError:
            self._call_back()
            raise
        finally:
            self._flush()
            feeders = defaultdict(list)
            for lane in self._lanes:
                feeders[lane.address].append(lane.feeder)
            self.pool.release(
                {own: functools.partial(feeder.dismiss, feeders[own]) for own in feeders}
            )

    def _work(self, theory_process: TheoryProcess) -> None:
        next_look = 0.0
        while self._unfinished:
            if time.monotonic() >= next_look:
                self.pool.check_stop()
                self._look_at_workers()
                next_look = time.monotonic() + 1
            self._call_feeders()
            self._take_reports()
            for point, values in theory_process.take():
                self.writer.predicted(point, values)
            if self.writer.flush_is_due():
                self._call_feeders()
                self._flush()
            if self.writer.is_up_to_date:
                self.progress.report()

    def _call_back(self) -> None:
        """Take a last checkpoint of every running replica, as far as time allows."""
        self._flush()
        deadline = time.monotonic() + CALL_BACK_SECONDS
        while any(lane.held for lane in self._lanes) and time.monotonic() < deadline:
            for lane in self._lanes:
                if lane.held and not lane.call:
                    self._call(lane, {}, limit=0)
            self._take_reports()

    def _take_reports(self) -> None:
        try:
            self._take_report(self._answered.get(timeout=0.25))
            while True:
                self._take_report(self._answered.get_nowait())
        except queue.Empty:
            return

    def _flush(self) -> None:
        self.writer.flush()
        while self._finished_runs:
            self.checkpoints.drop(self.job_at(self._finished_runs.pop()))

    def _look_at_workers(self) -> None:
        self.pool.unfinished = self._unfinished
        self.pool.busy = {lane.address for lane in self._lanes if lane.held}
        threads = self.pool.usable_workers()
        for address in {lane.address for lane in self._lanes} - threads.keys():
            self._drop_worker(address, lost=True)
        known = {lane.address for lane in self._lanes}
        self._lanes += [
            Lane(own) for own in threads if own not in known for _ in range(threads[own])
        ]

    def _drop_worker(self, address: str, lost: bool) -> None:
        for lane in [lane for lane in self._lanes if lane.address == address]:
            self._lanes.remove(lane)
            if lane.call:
                lane.call.cancel()
            for run in sorted(lane.held, reverse=True):
                self._losses[run] += lost
                if self._losses[run] == 3 * SUSPECT_LOSSES:
                    self._fail(run, f"{self._losses[run]} workers died while running this replica")
                else:
                    self._waiting.appendleft(run)

    def _call_feeders(self) -> None:
        """No feeder gets more than an even share, and one with more gives way to an idle one."""
        share = math.ceil(self._unfinished / max(len(self._lanes), 1))
        free = [lane for lane in self._lanes if lane.call is None]
        jobs = {lane: self._next_jobs(lane, min(lane.wanted, share)) for lane in free}
        idle = any(lane.capacity and not lane.held for lane in self._lanes)
        for lane in free:
            if self._unfinished and (lane.held or not lane.capacity):
                self._call(lane, jobs[lane], share if idle else math.inf)

    def _call(self, lane: Lane, jobs: dict[Hashable, Job], limit: float) -> None:
        patience = max(PATIENCE, len(self._lanes) / CALLS_PER_SECOND)
        call = Call(lane.feeder, self.terms, jobs, patience, limit)
        lane.call = self.pool.submit(functools.partial(feeder.answer_as_fields, call), lane.address)
        lane.call.add_done_callback(lambda _: self._answered.put(lane))

    def _next_jobs(self, lane: Lane, total: int) -> dict[Hashable, Job]:
        jobs: dict[Hashable, Job] = {}
        room = CALL_BYTES
        if len(lane.held) == 1 and self._is_suspect(next(iter(lane.held))):
            return jobs
        while self._waiting and len(lane.held) < total and room > 0:
            run = self._waiting[0]
            job, suspect = self.job_at(run), self._is_suspect(run)
            # Checkpoints are not for the backlog, where they would fill the worker's memory.
            if (suspect and lane.held) or (
                len(lane.held) >= lane.capacity and job in self.checkpoints
            ):
                break
            saved = self.checkpoints.load(job)
            if saved:
                self.progress.resume(run)
            jobs[run] = job._replace(checkpoint=saved)
            room -= size_of(saved) if saved else 0
            lane.held.add(self._waiting.popleft())
            if suspect:
                break
        return jobs

    def _is_suspect(self, run: Index) -> bool:
        return self._losses[run] >= SUSPECT_LOSSES

    def _take_report(self, lane: Lane) -> None:
        call, lane.call = lane.call, None
        if call is None or lane not in self._lanes:
            return
        try:
            report: Any = Report(**call.result())
        except Exception as error:
            self.pool.threads()  # raises if the scheduler is lost
            if isinstance(error, CancelledError):
                raise SweepError(
                    f"the Dask scheduler cancelled the work, or was lost ({cause_of(error)})"
                ) from error
            report = Report(fault=feeder.one_line(error))
        for run, result in report.results.items():
            self.writer.finished(run, result)
            self._finished_runs.append(run)
            self._count_one(run)
        for run, checkpoint in report.checkpoints.items():
            self.checkpoints.save(self.job_at(run), checkpoint)
            self._losses.pop(run, None)
        for run in sorted(lane.held - report.held - report.results.keys(), reverse=True):
            self._errors[run] += run in report.failures
            if self._errors[run] == MAX_ATTEMPTS:
                self._fail(run, report.failures[run])
            else:
                self._waiting.appendleft(run)
        lane.held, lane.capacity, lane.wanted = set(report.held), report.capacity, report.wanted
        self.progress.move({run: share for run, share in report.shares.items() if run in lane.held})
        if report.results or report.checkpoints:
            self.pool.note_progress(lane.address)
        if report.fault:
            self._drop_worker(lane.address, lost=False)
            self.pool.set_aside(lane.address, report.fault)

    def _fail(self, run: Index, message: str) -> None:
        self.writer.failed(run, message)
        self._count_one(run)

    def _count_one(self, run: Index) -> None:
        self._unfinished -= 1
        self.progress.finish(run)
