"""What the driver needs from any cluster."""

import asyncio
import contextlib
import functools
import logging
import math
import time
import uuid
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any

import dask.config
from distributed import Client, Scheduler, SpecCluster
from distributed.client import ClosedClientError

from gpu_dsmc import BackendUnavailableError
from gpu_dsmc.backends import ENGINES, Backend, select_backend
from sweeps import worker
from sweeps.clusters.processes import main_module_hidden
from sweeps.errors import InputError, SweepError

#: Dask serves HTTP even with its dashboard off, and by default on every interface.
PRIVATE_HTTP = "127.0.0.1:0"

log = logging.getLogger(__name__)

_LOST = "the connection to the Dask scheduler was lost"

_DASK_CONFIG = {
    # Checkpoints travel as arguments, and long tasks are normal.
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # Dask's watch on itself takes time from the simulation, and its logs grow with the sweep.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "10s",
    "distributed.client.scheduler-info-interval": "1h",
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 100,
}


@dataclass
class Pool:
    client: Client
    backend: str
    #: Called often while the sweep waits. It may replace workers, or raise SweepError.
    supervise: Callable[[], None] = lambda: None
    #: The longest that a replica should go without a checkpoint, in seconds.
    longest_unsaved: float = math.inf
    #: Returns once the workers that are on their way have joined.
    wait_for_start: Callable[[], None] = lambda: None
    #: The scheduler, if the cluster is this sweep's own. Only then are workers restarted or closed.
    scheduler: Scheduler | None = None
    #: With no usable worker left, give up once this many have failed: in all, or where they are
    #: replaced, since the last progress.
    tolerated_failures: int = 1
    replaces_workers: bool = False

    def __post_init__(self) -> None:
        self._aside: set[str] = set()  # addresses
        self._restarted: set[str] = set()  # names
        self._failures: list[str] = []
        self._chosen: Backend | None = None

    def submit(self, task: Callable[[], Any], address: str) -> Future:
        """Run a task on one worker. The future is done only once the result is here.

        Dask's own future is done while the result is still on the worker. If that worker then
        dies, fetching would block the very loop that has to replace it. A task whose worker is
        gone waits for ever, and has to be cancelled.
        """
        with _connection():
            key = f"gpu-dsmc-{uuid.uuid4().hex}"
            remote = self.client.submit(
                functools.partial(worker.run_task, task), key=key, workers=[address]
            )

        async def fetch() -> Any:
            return await self.client.gather(remote, asynchronous=True)

        return in_background(self.client, fetch())

    def check(self) -> None:
        if self.client.status != "running":
            raise SweepError(_LOST)
        self.supervise()

    def usable_workers(self) -> dict[str, int]:
        """The threads at each address."""
        self.check()
        with _connection():
            usable = {own: n for own, n in self.client.nthreads().items() if own not in self._aside}
        if not usable and len(self._failures) >= self.tolerated_failures:
            raise SweepError(f"no worker is left that can run the back end. {self._failures[-1]}")
        return usable

    def note_progress(self, address: str) -> None:
        if self._restarted:
            self._restarted.discard(self._name(address))
        if self.replaces_workers:
            self._failures.clear()

    def set_aside(self, address: str, fault: str) -> None:
        """After a device error, CUDA may need a new process. A worker that fails again retires."""
        name = self._name(address)
        self._aside.add(address)
        if self.scheduler and name not in self._restarted:
            log.warning("restarting %s after %s", name, fault)
            self._restarted.add(name)
            restart = self.scheduler.restart_workers(
                [address], wait_for_workers=False, on_error="return", stimulus_id=fault
            )
            in_background(self.client, restart)
        else:
            log.warning("going on without %s: %s", name, fault)
            self._retire(address, f"The last was {name}: {fault}")

    def choose_backend(self) -> Backend:
        """Wait for workers, and take the fastest back end that any of them runs."""
        self.wait_for_start()
        while not self._chosen:
            answers = self._ask_all(functools.partial(select_backend, self.backend))
            if able := [own for own in answers.values() if isinstance(own, Backend)]:
                best = min(able, key=lambda own: list(ENGINES).index(own.name))
                for address, own in answers.items():
                    if own[0] != best.name if isinstance(own, Backend) else True:
                        reason = own.summary.partition("; ")[2] if isinstance(own, Backend) else own
                        log.warning("going on without %s: %s", self._name(address), reason)
                        self._retire(address, str(reason))
                self._chosen = best
                break
            for address, error in answers.items():
                if not isinstance(error, BackendUnavailableError):
                    raise SweepError(f"a worker cannot run gpu-dsmc: {error!r}")
                if len(self._failures) + 1 >= self.tolerated_failures:
                    raise InputError(str(error))
                self._retire(address, str(error))
            time.sleep(0.2)
        return self._chosen

    def _ask_all(self, question: Callable[[], Any]) -> dict[str, Any]:
        """The answer or the error of each worker that lasts long enough to give one."""
        asked = {address: self.submit(question, address) for address in self.usable_workers()}
        while wait(asked.values(), timeout=0.5).not_done:
            for address in asked.keys() - self.usable_workers().keys():
                asked.pop(address).cancel()
        self.check()
        return {address: own.exception() or own.result() for address, own in asked.items()}

    def _retire(self, address: str, reason: str) -> None:
        self._aside.add(address)
        self._failures.append(reason)
        if self.scheduler:
            loop: Any = self.client.loop
            loop.add_callback(self.scheduler.close_worker, address)

    def _name(self, address: str) -> str:
        """It outlasts a restart."""
        state = self.scheduler.workers.get(address) if self.scheduler else None
        return str(state.name if state else address)


@contextlib.contextmanager
def _connection() -> Iterator[None]:
    try:
        yield
    except (OSError, ClosedClientError, CancelledError, asyncio.CancelledError) as error:
        raise SweepError(_LOST) from error


def in_background(client: Client, coroutine: Coroutine[Any, Any, Any]) -> Future:
    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(coroutine, loop.asyncio_loop)


@contextlib.contextmanager
def dask_settings() -> Iterator[None]:
    """Our configuration, and none of Dask's messages: the sweep reports what matters."""
    with dask.config.set(_DASK_CONFIG), contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ["distributed", "distributed.client"]):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


@contextlib.contextmanager
def own_cluster(
    scheduler: dict[str, Any], security: Any = None
) -> Iterator[tuple[SpecCluster, Client]]:
    """A scheduler in this process, with no workers yet."""
    options = {"port": 0, "dashboard": False, "dashboard_address": PRIVATE_HTTP, **scheduler}
    with (
        dask_settings(),
        main_module_hidden(),
        SpecCluster(
            scheduler={"cls": Scheduler, "options": options | {"security": security}},
            security=security,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield cluster, client
