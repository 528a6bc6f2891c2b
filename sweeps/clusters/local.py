"""A cluster on this machine, on loopback: a worker per GPU, or else per core."""

import contextlib
import importlib.util
import logging
from collections.abc import Iterator

from dask.system import CPU_COUNT
from dask.utils import format_bytes
from distributed import Nanny
from distributed.system import MEMORY_LIMIT

from gpu_dsmc import BackendUnavailableError
from sweeps import worker
from sweeps.clusters.devices import visible_devices
from sweeps.clusters.pool import PRIVATE_HTTP, Pool, in_background, own_cluster
from sweeps.clusters.processes import in_child_process, spare_children_ctrl_c
from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.inputs.request import Execution

#: Python, NumPy and Dask in one worker process, in bytes.
WORKER_OVERHEAD = 200 * 2**20


def worker_memory(description: Description) -> int:
    """Bytes: the velocities, and the checkpoint that they came from."""
    return WORKER_OVERHEAD + 2 * 4 * max(description.dim) * description.particles


def driver_memory(description: Description) -> int:
    """Bytes in the driver for each worker: a checkpoint on its way out, in Dask, and coming in."""
    return 3 * 4 * max(description.dim) * description.particles


def local_backend(description: Description, execution: Execution) -> str:
    """The back end that works on this machine."""
    arguments = (execution.backend, max(description.dim), description.particles)
    try:
        return in_child_process(worker.abilities, *arguments).backend
    except BackendUnavailableError as error:
        raise InputError(str(error)) from error


def worker_count(description: Description, execution: Execution, backend: str | None = None) -> int:
    """`backend` is the answer of `local_backend`, if the caller has it already."""
    each = worker_memory(description) + driver_memory(description)
    if each * (execution.workers or 1) > MEMORY_LIMIT:
        raise InputError(
            f"{execution.workers or 1} worker(s) with {description.particles:,} particles need "
            f"{format_bytes(each)} each, and this machine has {format_bytes(MEMORY_LIMIT)}"
        )
    if execution.workers:
        return execution.workers
    # Asking takes a second, so ask only where the answer could be cuda.
    might = execution.backend in ("auto", "cuda") and importlib.util.find_spec("cupy")
    on_gpus = might and (backend or local_backend(description, execution)) == "cuda"
    available = max(len(visible_devices()), 1) if on_gpus else CPU_COUNT
    return min(available, description.runs, MEMORY_LIMIT // each)


@contextlib.contextmanager
def local_pool(description: Description, execution: Execution) -> Iterator[Pool]:
    """Returns while the workers are still starting."""
    count = worker_count(description, execution)
    options = {
        "nthreads": 1,
        "host": "127.0.0.1",
        "dashboard": False,
        "dashboard_address": PRIVATE_HTTP,
        "memory_limit": 0,
        "silence_logs": logging.CRITICAL,
        "preload": [worker.__name__],
    }
    with own_cluster({"host": "127.0.0.1"}) as (cluster, client):

        async def start_workers() -> None:
            spare_children_ctrl_c()
            for number in range(count):
                cluster.worker_spec[f"worker-{number}"] = {"cls": Nanny, "options": options}
            await cluster

        starting = in_background(client, start_workers())
        yield Pool(client, execution.backend, wait_for_start=starting.result)
