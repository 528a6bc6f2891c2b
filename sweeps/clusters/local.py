"""A cluster on this machine, on loopback: a worker per GPU, or else per core."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator

from dask.system import CPU_COUNT
from dask.utils import format_bytes
from distributed import Nanny
from distributed.system import MEMORY_LIMIT

from gpu_dsmc import BackendUnavailableError
from sweeps import worker
from sweeps.clusters.devices import visible_devices
from sweeps.clusters.pool import PRIVATE_HTTP, Pool, own_cluster
from sweeps.clusters.processes import in_child_process
from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.inputs.request import Execution

#: Python, NumPy and Dask in one worker process, in bytes.
WORKER_OVERHEAD = 200 * 2**20


def worker_memory(description: Description) -> int:
    """Bytes: the velocities, with the checkpoint that they came from and the one they become."""
    return WORKER_OVERHEAD + 3 * 4 * max(description.dim) * description.particles


def plan_workers(description: Description, execution: Execution) -> tuple[worker.Abilities, int]:
    """The back end that works here, and how many workers to start."""
    each = worker_memory(description)
    if each * (execution.workers or 1) > MEMORY_LIMIT:
        raise InputError(
            f"{execution.workers or 1} worker(s) with {description.particles:,} particles need "
            f"{format_bytes(each)} each, and this machine has {format_bytes(MEMORY_LIMIT)}"
        )
    try:
        arguments = (execution.backend, max(description.dim), description.particles)
        found = in_child_process(worker.abilities, *arguments)
    except BackendUnavailableError as error:
        raise InputError(str(error)) from error
    available = max(len(visible_devices()), 1) if found.backend == "cuda" else CPU_COUNT
    return found, execution.workers or min(available, description.runs, MEMORY_LIMIT // each)


@contextlib.contextmanager
def local_pool(description: Description, execution: Execution) -> Iterator[Pool]:
    _, count = plan_workers(description, execution)
    with tempfile.TemporaryDirectory(prefix="gpu-dsmc-", ignore_cleanup_errors=True) as scratch:
        options = {
            "nthreads": 1,
            "host": "127.0.0.1",
            "dashboard": False,
            "dashboard_address": PRIVATE_HTTP,
            "memory_limit": 0,
            "local_directory": scratch,
            "silence_logs": logging.CRITICAL,
            "preload": [worker.__name__],
        }
        workers = {f"worker-{i}": {"cls": Nanny, "options": options} for i in range(count)}
        with own_cluster({"host": "127.0.0.1"}, workers) as (_, client):
            yield Pool(client, execution.backend)
