"""What runs in a worker process. Dask preloads this module."""

import ctypes
import os
import platform
from collections.abc import Callable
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


def run_task(task: Callable[[], Any]) -> Any:
    # Dask's nanny tells glibc to return freed memory at once, which makes NumPy's temporary arrays
    # 2.5 times as slow.
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        for parameter in (trim_threshold, mmap_threshold):
            ctypes.CDLL(None).mallopt(parameter, 2**25)
    return task()


def dask_setup(worker: Any) -> None:
    """Take the GPU that the worker's name ends with, before anything starts CUDA."""
    if devices := visible_devices():
        number = int(str(worker.name).rpartition("-")[2])
        os.environ["CUDA_VISIBLE_DEVICES"] = devices[number % len(devices)]
