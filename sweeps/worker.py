"""What runs in a worker process, beside the simulation itself. Dask preloads this module."""

import os
import signal
from typing import Any, NamedTuple

from gpu_dsmc.backends import ENGINES, select_backend
from sweeps.clusters.devices import visible_devices


class Abilities(NamedTuple):
    backend: str
    summary: str
    #: How many replicas to hand over in one task.
    batch: int


def abilities(backend: str, dim: int, particles: int) -> Abilities:
    name, summary = select_backend(backend)
    return Abilities(name, summary, ENGINES[name].capacity(dim, particles))


def dask_setup(worker: Any) -> None:
    """Take the GPU that the worker's name ends with, before anything starts CUDA."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver, which stops us
    if devices := visible_devices():
        number = int(str(worker.name).rpartition("-")[2])
        os.environ["CUDA_VISIBLE_DEVICES"] = devices[number % len(devices)]
