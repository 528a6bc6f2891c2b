"""Setting up a worker process. Dask preloads this module."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Any

import sweeps.clusters.feeder  # noqa: F401  (so that it loads while the driver is still starting)
from sweeps.system import shared_gpus
from sweeps.system.devices import only_device
from sweeps.system.processes import keep_freed_memory


def run_task(task: Callable[[], Any]) -> Any:
    keep_freed_memory()
    return task()


def dask_setup(worker: Any) -> None:
    prepare(int(str(worker.name).rpartition("-")[2]))


def prepare(number: int) -> None:
    """Take a GPU by the worker's number on its node, before anything starts CUDA."""
    devices = shared_gpus.own_devices()
    if devices and shared_gpus.is_unassigned():
        idle = shared_gpus.claim_an_idle_device()
        outcome = f"so this worker takes GPU {idle}, which is idle" if idle else "and none is idle"
        print(f"the queue has not said which GPUs are this job's, {outcome}", file=sys.stderr)
        os.environ.update(only_device(idle or "-1"))
    elif devices:
        os.environ.update(only_device(devices[number % len(devices)]))
    # The device waits while garbage is collected, which would walk through all the libraries.
    gc.freeze()
    gc.set_threshold(50_000)
