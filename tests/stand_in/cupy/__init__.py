"""A strict stand-in for the part of CuPy that gpu_dsmc uses. It runs real kernels on the host.

STAND_IN_CHECK selects `address` (the address sanitizer, which must be preloaded) or `race`.
STAND_IN_LOG names a file that gets a line for each process that touches the device.
"""

import ctypes
import os
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from .module import LaunchError, RawModule

__all__ = ["LaunchError", "RawModule"]

FREE_MEMORY = 2**28
_libc = ctypes.CDLL(None)
_libc.malloc.restype, _libc.malloc.argtypes = ctypes.c_void_p, [ctypes.c_size_t]
_libc.free.argtypes = [ctypes.c_void_p]


class ndarray:
    """Device memory: the host reaches it only through `get` and `set`."""

    transfers_to_host = 0

    def __init__(self, memory):
        self.memory = memory

    def __getitem__(self, index):
        return ndarray(self.memory[index])

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array was used as a host array")

    __iter__ = __float__ = __int__ = __bool__ = __array__

    def get(self):
        ndarray.transfers_to_host += 1
        return self.memory.copy()

    def set(self, array):
        if not isinstance(array, np.ndarray) or array.dtype != self.memory.dtype:
            raise TypeError("set needs a NumPy array of the same type")
        if array.shape != self.memory.shape or not self.memory.flags.c_contiguous:
            raise ValueError("set needs the same shape, and contiguous memory")
        self.memory[...] = array


def empty(shape, dtype):
    """Exactly sized, so that the sanitizer sees overruns, and filled with NaN."""
    if np.dtype(dtype).kind not in "fiub":
        raise TypeError(f"unsupported dtype {dtype}")
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = (ctypes.c_ubyte * size).from_address(_libc.malloc(size))
    weakref.finalize(buffer, _libc.free, ctypes.addressof(buffer))
    ctypes.memset(buffer, 0xFF, size)
    return ndarray(np.frombuffer(buffer, dtype).reshape(shape))


def zeros(shape, dtype):
    return asarray(np.zeros(shape, dtype))


def asarray(array):
    result = empty(array.shape, array.dtype)
    result.set(array)
    return result


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0)


def _get_device():
    if log := os.environ.get("STAND_IN_LOG"):
        with Path(log).open("a") as file:
            print(os.getpid(), os.environ.get("CUDA_VISIBLE_DEVICES"), file=file)
    return 0


cuda = SimpleNamespace(
    runtime=SimpleNamespace(
        getDevice=_get_device,
        getDeviceProperties=lambda device: {"name": b"stand-in"},
        memGetInfo=lambda: (FREE_MEMORY, FREE_MEMORY),
    )
)
