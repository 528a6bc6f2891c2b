"""What the driver needs from any cluster."""

import asyncio
import contextlib
import functools
import logging
import math
import time
import uuid
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from typing import Any

import dask.config
from distributed import Client, Scheduler, SpecCluster
from distributed.client import ClosedClientError

from gpu_dsmc import BackendUnavailableError
from sweeps import worker
from sweeps.clusters.processes import main_module_hidden
from sweeps.errors import InputError, SweepError
from sweeps.inputs.description import Description

#: Dask serves HTTP even with its dashboard off, and by default on every interface.
PRIVATE_HTTP = "127.0.0.1:0"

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
    #: The longest that a task should run, in seconds.
    longest_task: float = math.inf
    #: Returns once the workers that are on their way have joined.
    wait_for_start: Callable[[], None] = lambda: None

    def submit(self, task: Callable[[], Any]) -> Future:
        """The future is done only once the result is here.

        Dask's own future is done while the result is still on the worker. If that worker then
        dies, fetching would block the very loop that has to replace it.
        """
        with _connection():
            remote = self.client.submit(
                functools.partial(worker.run_task, task), key=f"gpu-dsmc-{uuid.uuid4().hex}"
            )

        async def fetch() -> Any:
            return await self.client.gather(remote, asynchronous=True)

        return in_background(self.client, fetch())

    def threads(self) -> int:
        with _connection():
            return sum(self.client.nthreads().values())

    def check(self) -> None:
        if self.client.status != "running":
            raise SweepError(_LOST)
        self.supervise()

    def abilities(self, description: Description) -> worker.Abilities:
        """Wait for a worker, and ask it which back end it runs."""
        self.wait_for_start()
        arguments = (self.backend, max(description.dim), description.particles)
        future = self.submit(functools.partial(worker.abilities, *arguments))
        while not future.done():
            self.check()
            time.sleep(0.05)
        try:
            return future.result()
        except BackendUnavailableError as error:
            raise InputError(str(error)) from error
        except Exception as error:
            raise SweepError(f"a worker cannot run gpu-dsmc: {error!r}") from error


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
