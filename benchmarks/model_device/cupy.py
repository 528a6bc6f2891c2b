"""A model of a GPU in the place of CuPy. It computes nothing, and takes the time that one might.

Its kernels replay the records that benchmarks/host.py made, one launch after another at a fixed
rate of collisions. MODEL_DEVICE names the folder with the recordings, which also gets the account.
"""

import functools
import hashlib
import json
import os
import pickle
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpu_dsmc.uniform.rounds.device_loops import MEMBER

COLLISIONS_PER_SECOND = 5e9
#: What a call into the driver takes of the host: a launch, a copy or a fill.
CALL_SECONDS = 1e-5
MEMORY = 16 * 2**30


class Account:
    """Seconds, from the first launch on."""

    first = free_at = busy = own_cpu = first_cpu = launch_cpu = 0.0

    @classmethod
    def charge(cls, seconds: float) -> None:
        now = time.perf_counter()
        if not cls.first:
            cls.first, cls.first_cpu = now, time.process_time()
            cls.own_cpu = cls.launch_cpu = 0.0
        cls.busy += seconds
        _current.stream.done_at = cls.free_at = max(now, cls.free_at) + seconds

    @classmethod
    def write(cls) -> None:
        cpu = time.process_time() - cls.first_cpu
        account = {"span": cls.free_at - cls.first, "busy": cls.busy}
        account |= {"host": cpu - cls.own_cpu, "host_beside_launches": cpu - cls.launch_cpu}
        Path(os.environ["MODEL_DEVICE"], "account.json").write_text(json.dumps(account))


def _driver_call(function: Callable[..., Any]) -> Callable[..., Any]:
    """The model's own time is kept apart from the product's, though it delays the host as well."""

    def call(*arguments: Any) -> Any:
        started, started_cpu = time.perf_counter(), time.thread_time()
        result = function(*arguments)
        while time.perf_counter() - started < CALL_SECONDS:
            pass
        Account.own_cpu += time.thread_time() - started_cpu
        return result

    return call


class Stream:
    def __init__(self, non_blocking: bool = False) -> None:
        self.done_at = 0.0

    def __enter__(self) -> None:
        _current.stream, self._entered = self, time.thread_time()

    def __exit__(self, *_: object) -> None:
        Account.launch_cpu += time.thread_time() - self._entered

    def synchronize(self) -> None:
        if (left := self.done_at - time.perf_counter()) > 0:
            time.sleep(left)


class _Current(threading.local):
    stream = Stream()


_current = _Current()


class ndarray:
    data = SimpleNamespace(ptr=0)

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype = shape, dtype
        self.content: Any = None

    @_driver_call
    def set(self, array: np.ndarray) -> None:
        self.content = array if array.dtype == np.uint8 else None

    @_driver_call
    def get(self) -> np.ndarray:
        _current.stream.synchronize()
        if Account.first:
            Account.write()
        return np.ones(self.shape, self.dtype) if self.content is None else self.content


empty, zeros = ndarray, _driver_call(ndarray)


class RawModule:
    def __init__(self, *, code: str, options: tuple[str, ...]) -> None:
        self._digest = hashlib.sha256(code.encode()).hexdigest()

    def get_function(self, name: str) -> Callable[..., None]:
        return _driver_call(self._finish if name == "finish_and_plan" else lambda *_: None)

    def _finish(self, grid: tuple[int], _: object, arguments: tuple) -> None:
        members, plans, _, _, records, done, groups = arguments
        if not done:
            # Both stay with the batch, since the launches of several batches alternate.
            records.content, records.round_seconds = self._replay(
                members.content.reshape(plans.shape[0], -1), records.shape[0], int(groups)
            )
        Account.charge(records.round_seconds[grid[0] - 1])

    def _replay(
        self, members: np.ndarray, total: int, groups: int
    ) -> tuple[np.ndarray, list[float]]:
        """The records of a whole batch, and the time of a round for its first so many members."""
        drives, sums, collisions, last = _recordings()[self._digest, groups]
        first, rounds = members[:, MEMBER.size - 8 : MEMBER.size].copy().view("u4").astype(int).T
        parameters = members[:, MEMBER.size :].copy().view("f8")[:, : drives.shape[1]]
        apart = abs(parameters[:, None] - drives)
        nearest = (1e3 * apart[..., 0] + apart.sum(-1)).argmin(1)  # 1 − α² comes first
        member = np.repeat(np.arange(len(members)), np.diff([*first, total]))
        length, tape = sums.shape[1] - 1, nearest[member]
        start = _random.integers(length, size=len(members))[member]
        start += (np.arange(total) - first[member]) * rounds[member]

        def sum_up_to(end: np.ndarray) -> np.ndarray:
            return sums[tape, end % length] + (end // length)[:, None] * sums[tape, -1]

        end = start + rounds[member]
        records = sum_up_to(end) - sum_up_to(start)
        records[:, last] = sums[tape, 1][:, last]
        seconds = sums[nearest, -1, collisions].cumsum() / length / COLLISIONS_PER_SECOND
        return records, seconds.tolist()


@functools.cache
def _recordings() -> Any:
    return pickle.loads(Path(os.environ["MODEL_DEVICE"], "recordings").read_bytes())


def get_default_memory_pool() -> SimpleNamespace:
    return SimpleNamespace(free_bytes=lambda: 0)


_random = np.random.default_rng(1)
cuda = SimpleNamespace(
    Stream=Stream,
    runtime=SimpleNamespace(
        is_hip=False,
        getDevice=lambda: 0,
        getDeviceProperties=lambda device: {"name": b"model"},
        memGetInfo=lambda: (MEMORY, MEMORY),
    ),
)
