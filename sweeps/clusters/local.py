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
from gpu_dsmc.backends import Backend, select_backend
from sweeps import worker
from sweeps.clusters.devices import visible_devices
from sweeps.clusters.memory import memory_bound
from sweeps.clusters.pool import PRIVATE_HTTP, Pool, in_background, own_cluster
from sweeps.clusters.processes import in_child_process, spare_children_ctrl_c
from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.inputs.options import Execution


def local_backend(execution: Execution) -> tuple[str, str]:
    """The fastest back end that works on this machine, and for `cuda` a device that it works on."""
    might = execution.backend in ("auto", "cuda") and importlib.util.find_spec("cupy")
    outcome: Backend | Exception
    for device in (might and visible_devices()) or [""]:
        try:
            outcome = in_child_process(select_backend, execution.backend, device=device)
        except BackendUnavailableError as error:
            outcome = error
        if isinstance(outcome, Backend) and outcome.name == "cuda":
            return outcome.name, device
    if isinstance(outcome, Exception):
        raise InputError(str(outcome))
    return outcome.name, ""


def worker_count(description: Description, execution: Execution, backend: str | None = None) -> int:
    """`backend` is the answer of `local_backend`, if the caller has it already."""
    # Asking takes a second, so ask only where the answer could be cuda, and could matter.
    might = execution.backend in ("auto", "cuda") and importlib.util.find_spec("cupy")
    if might and not (backend or execution.workers):
        backend, _ = local_backend(execution)
    on_gpus = (backend or execution.backend) == "cuda"
    each = sum(memory_bound(description, "cuda" if on_gpus else "cpu"))
    if each * (execution.workers or 1) > MEMORY_LIMIT:
        raise InputError(
            f"{execution.workers or 1} worker(s) with {description.particles:,} particles need "
            f"{format_bytes(each)} each, and this machine has {format_bytes(MEMORY_LIMIT)}"
        )
    # Every GPU gets a worker however little there is to do, since the first may be a bad one.
    useful = max(len(visible_devices()), 1) if on_gpus else min(CPU_COUNT, description.runs)
    return execution.workers or min(useful, MEMORY_LIMIT // each)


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
        yield Pool(
            client,
            execution.backend,
            wait_for_start=starting.result,
            scheduler=cluster.scheduler,
            tolerated_failures=count,
        )
