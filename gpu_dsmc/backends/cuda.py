"""The `cuda` back end: the shared C++ in CuPy raw kernels, for many replicas at once."""

import atexit
import functools
import importlib.util
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dsmc.backends.engine import BackendUnavailableError, Engine, Ensemble, Tally, Work, packed
from gpu_dsmc.kernels import device_source
from gpu_dsmc.layout import (
    FINISH_THREADS,
    GAS,
    PLAN,
    ROUND_THREADS,
    ROWS,
    SPEED_BINS,
    Probe,
    Variant,
)

KERNELS = ("plan_first", "run_round", "finish_and_plan", "count_speeds")
# Without fused multiply-adds the device gives the host's bits.
OPTIONS = ("--std=c++17", "--fmad=false")

#: Particles in a launch beyond which a GPU gains nothing more, and the most replicas in one.
SATURATION = 2**25
MAX_BATCH = 1024


class CudaEngine(Engine):
    """Structs cross to the device as plain bytes, since CuPy's arrays have no structured types."""

    def __init__(self, size: int, dim: int, groups: int) -> None:
        import cupy

        super().__init__(size, dim, groups)
        self._velocities = cupy.empty((size, dim, ROWS, groups), np.float32)
        self._gases = cupy.empty((size, GAS.itemsize), np.uint8)

    @staticmethod
    def describe() -> str:
        ensure_cupy_cache()
        try:
            import cupy
        except (ImportError, OSError) as error:
            if getattr(error, "name", None) == "cupy":
                raise BackendUnavailableError(
                    "CuPy is not installed: with a GPU, install the cuda12 or cuda13 extra"
                ) from error
            raise BackendUnavailableError(f"CuPy does not load: {_brief(error)}") from error
        # The import succeeds without a driver, and CuPy's errors share no base class.
        try:
            name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"]
        except Exception as error:
            raise BackendUnavailableError(f"no usable CUDA device: {_brief(error)}") from error
        try:
            CudaEngine.prepare(Variant(3, False, Probe.SHEAR))
        except OSError as error:
            raise BackendUnavailableError(
                f"CuPy cannot use a file it needs ({error}): check CUPY_CACHE_DIR"
            ) from error
        except Exception as error:
            raise BackendUnavailableError(
                f"CuPy cannot compile kernels ({_brief(error)}): the cuda12 and cuda13 extras "
                "bring NVRTC and the toolkit's headers"
            ) from error
        return name.decode()

    @staticmethod
    def capacity(dim: int, particles: int) -> int:
        import cupy

        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        per_replica = (4 * dim + 1) * particles + 2**20  # velocities, partial sums, records
        return max(1, min(int(0.8 * free) // per_replica, SATURATION // particles, MAX_BATCH))

    @staticmethod
    @functools.cache
    def prepare(variant: Variant) -> dict[str, Any]:
        import cupy

        module = cupy.RawModule(code=device_source(variant), options=OPTIONS)
        return {name: module.get_function(name) for name in KERNELS}

    def put(self, slot: int, ensemble: Ensemble) -> None:
        self._velocities[slot].set(ensemble.velocities)
        self._gases[slot].set(ensemble.gas.reshape(1).view(np.uint8))

    def get(self, slot: int) -> Ensemble:
        return Ensemble(self._velocities[slot].get(), self._gases[slot].get().view(GAS).reshape(()))

    def advance(self, work: Work) -> Tally:
        """Queue every round of the work, and wait for the device only to fetch the records."""
        import cupy

        kernels = self.prepare(work.variant)
        members, thread_blocks = len(work.slots), -(-self.groups // ROUND_THREADS)
        slots = cupy.asarray(np.array(work.slots, np.int32))
        drives = cupy.asarray(packed(work.drives).view(np.uint8))
        plans = cupy.zeros((members, PLAN.itemsize), np.uint8)
        partials = cupy.empty((members, thread_blocks, len(work.variant.sums)), np.float64)
        records = cupy.zeros((work.blocks, members, len(work.variant.columns)), np.float64)
        histograms = cupy.zeros((members, SPEED_BINS), np.uint64)
        groups = np.uint32(self.groups)  # a Python int would be passed as 64 bits
        per_group = (thread_blocks, members), (ROUND_THREADS,)
        control = (self._gases, slots, drives, plans)

        kernels["plan_first"]((members,), (1,), (*control, groups))
        for block in range(work.blocks):
            finish = (*control, partials, records, np.uint32(block), groups)
            for _ in range(work.rounds):
                kernels["run_round"](*per_group, (self._velocities, slots, plans, partials, groups))
                kernels["finish_and_plan"]((members,), (FINISH_THREADS,), finish)
            if work.histogram:
                counting = (self._velocities, self._gases, slots, histograms, groups)
                kernels["count_speeds"](*per_group, counting)
        return Tally(records.get().transpose(1, 0, 2), histograms.get())


def ensure_cupy_cache() -> None:
    """Importing CuPy raises OSError if its cache folder is unusable, as in a read-only home."""
    if importlib.util.find_spec("cupy") is None:
        return
    try:
        folder = Path(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        os.environ["CUPY_CACHE_DIR"] = scratch = tempfile.mkdtemp(prefix="gpu-dsmc-cupy-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)


def _brief(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =")]
    return lines[0] if lines else type(error).__name__
