"""The `cpu` back end: the shared C++ in vectorised host loops. ctypes releases the GIL."""

import ctypes
import functools
import platform
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends import compiler
from gpu_dsmc.backends.engine import Ensemble, HostEngine, Work, packed
from gpu_dsmc.kernels import host_source
from gpu_dsmc.layout import Drive, Probe, Variant


class CpuEngine(HostEngine):
    @staticmethod
    def describe() -> str:
        CpuEngine.prepare(Variant(3, False, Probe.SHEAR))
        return f"{platform.machine()}, {compiler.vector_path()}"

    @staticmethod
    def prepare(variant: Variant) -> Callable[..., None]:
        return _kernel(variant, compiler.vector_path())

    def _advance_one(
        self,
        work: Work,
        ensemble: Ensemble,
        drive: Drive,
        records: NDArray[np.float64],
        histogram: NDArray[np.uint64] | None,
    ) -> None:
        drives = packed([drive])
        self.prepare(work.variant)(
            ensemble.velocities,
            self.groups,
            ensemble.gas.ctypes.data,
            drives.ctypes.data,
            work.blocks,
            work.rounds,
            records,
            None if histogram is None else histogram.ctypes.data,
        )


@functools.cache
def _kernel(variant: Variant, path: str) -> Callable[..., None]:
    function = compiler.load(host_source(variant), path).advance
    floats, doubles = (np.ctypeslib.ndpointer(kind, flags="C") for kind in ("f4", "f8"))
    count, pointer = ctypes.c_uint32, ctypes.c_void_p
    function.argtypes = [floats, count, pointer, pointer, count, count, doubles, pointer]
    function.restype = None
    return function
