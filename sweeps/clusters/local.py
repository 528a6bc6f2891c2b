"""A cluster on this machine, on loopback: a worker per GPU, or else per core."""

import contextlib
import importlib.util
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


def local_backend(description: Description, execution: Execution) -> str:
    """The back end that works on this machine."""
    arguments = (execution.backend, max(description.dim), description.particles)
    try:
        return in_child_process(worker.abilities, *arguments).backend
    except BackendUnavailableError as error:
        raise InputError(str(error)) from error


def worker_count(description: Description, execution: Execution) -> int:
    each = worker_memory(description)
    if each * (execution.workers or 1) > MEMORY_LIMIT:
        raise InputError(
            f"{execution.workers or 1} worker(s) with {description.particles:,} particles need "
            f"{format_bytes(each)} each, and this machine has {format_bytes(MEMORY_LIMIT)}"
        )
    if execution.workers:
        return execution.workers
    # Asking takes a second, so ask only where the answer could be cuda.
    might = execution.backend in ("auto", "cuda") and importlib.util.find_spec("cupy")
    on_gpus = might and local_backend(description, execution) == "cuda"
    available = max(len(visible_devices()), 1) if on_gpus else CPU_COUNT
    return min(available, description.runs, MEMORY_LIMIT // each)


@contextlib.contextmanager
def local_pool(description: Description, execution: Execution) -> Iterator[Pool]:
    count = worker_count(description, execution)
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
