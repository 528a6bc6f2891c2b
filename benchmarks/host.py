"""The host's side of a GPU sweep: the real sweep and launch code, on a model of a device."""

import contextlib
import hashlib
import json
import os
import pickle
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import sweeps
from benchmarks.targets import at_least, at_most
from benchmarks.whole_sweeps import cost_of
from gpu_dsmc import Case, simulate
from gpu_dsmc.backends.engine import Library, Tally, Task
from gpu_dsmc.sampling import statistics
from gpu_dsmc.uniform.ensemble import UniformGases
from gpu_dsmc.uniform.rounds.drive import Drive

#: 1,000 points × 5 replicas.
GRID = ["--alpha=0.6008:1:0.0008", "--thermostat=gaussian,stochastic", "--replicas=5"]
SWEEPS: dict[str, dict[str, Any]] = {
    "η*": {},
    "--measure all": {"measure": "all", "precision": 3e-3},
    "heating": {"experiment": "heating"},
}
RECORDED_ALPHAS, RECORDED_ROUNDS = (0.62, 0.72, 0.85, 0.97), 360


def model_device() -> Iterator[str]:
    """Targets: busy 75% of the time for heating, and 90% for the others."""
    for name, settings in SWEEPS.items():
        with _model(settings) as account_now:
            cost = cost_of(*GRID, *_flags(settings))
            account, replicas, wall = account_now(), 5000, cost.seconds
        span = account["span"]
        busy = at_least(75 if name == "heating" else 90, 100 * account["busy"] / span, "{:.0f}%")
        beside, whole = (1e3 * account[key] / replicas for key in ("host_beside_launches", "host"))
        yield (
            f"{name}: model busy {busy} of {span:.1f} s. "
            f"Measured: a replica takes the feeding process {beside:.2f} ms beside its launches "
            f"and {whole:.2f} ms with them; {replicas} take {wall:.0f} s"
        )


def checkpoints() -> Iterator[str]:
    """A full batch of long replicas on the model, saved every 5 s, and its memory."""
    settings: dict[str, Any] = {
        "alpha": "0.6:0.93:0.01",
        "precision": 4e-5,
        "checkpoint_seconds": 5,
    }
    with _model({}) as account_now:
        small = cost_of(*_flags({"alpha": 0.6, "replicas": 1}))
        expected = sweeps.forecast(backend="cuda", **settings)
        cost, account = cost_of(*_flags(settings)), account_now()
    yield f"model busy {account['busy'] / account['span']:.0%} of {account['span']:.0f} s"
    peak, forecast = cost.worker_bytes / 2**20, expected.bytes_per_worker / 2**20
    yield f"worker: {peak:.0f} MiB, forecast {forecast:.0f}"
    added = (cost.driver_bytes - small.driver_bytes) / 2**20
    yield f"driver: {added:.0f} MiB more, forecast {expected.driver_bytes_per_worker / 2**20:.0f}"


def _flags(settings: dict[str, Any]) -> list[str]:
    own = {"backend": "cuda", "workers": 1} | settings
    return [f"--{name.replace('_', '-')}={value}" for name, value in own.items()]


@contextlib.contextmanager
def _model(settings: dict[str, Any]) -> Iterator[Callable[[], dict[str, float]]]:
    """Gives child processes the model for CuPy. The function reads the last one's account."""
    path = str(Path(__file__).with_name("model_device"))
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, PYTHONPATH=path, MODEL_DEVICE=folder, GPU_DSMC_BATCH_MIB="inf"),
        mock.patch.object(sys, "path", [path, *sys.path]),
    ):
        Path(folder, "recordings").write_bytes(pickle.dumps(_recordings(settings)))
        yield lambda: json.loads(Path(folder, "account.json").read_text())


def _recordings(settings: dict[str, Any]) -> dict[tuple[str, int], tuple]:
    """For each kernel and size: the drives of real runs, and running sums of their rounds."""
    tapes: dict[tuple, dict] = defaultdict(dict)
    advance = UniformGases.advance

    def record_too(gases: UniformGases, task: Task, library: Library) -> Tally:
        tally = advance(gases, task, library)
        own = tapes[task.drive.variant, gases.velocities.shape[-1]]
        if task.drive not in own:
            copy = UniformGases(gases.velocities[:1].copy(), gases.gases[:1].copy())
            records = advance(copy, Task(copy, task.drive, RECORDED_ROUNDS, 1), library).records[0]
            own[task.drive] = np.pad(records.cumsum(0), [(1, 0), (0, 0)])
        return tally

    def doubles(drive: Drive) -> np.ndarray:
        """All of the kernels' struct that comes before its plan."""
        return np.frombuffer(drive.record.tobytes()[: -drive.record["plan"].nbytes])

    with mock.patch.object(UniformGases, "advance", record_too):
        for thermostat in ("gaussian", "stochastic"):
            for alpha in RECORDED_ALPHAS:
                case = Case(alpha=alpha, thermostat=thermostat, max_collisions=1, **settings)
                simulate(case, seed=1, backend="cpu")
    return {
        (hashlib.sha256(variant.source("device").encode()).hexdigest(), groups): (
            np.array([doubles(drive) for drive in own]),
            np.array(list(own.values())),
            variant.columns["collisions"],
            np.array([name.startswith("end_") for name in variant.columns]),
        )
        for (variant, groups), own in tapes.items()
    }


def estimator_time() -> Iterator[str]:
    """One call of the estimator, with its error bars. Target: 10 ms for `--measure all`."""
    for measure, thermostat in (("eta", "gaussian"), ("all", "gaussian"), ("all", "none")):
        case = Case(alpha=0.7, thermostat=thermostat, measure=(measure,), precision=3e-3)
        with mock.patch("gpu_dsmc.uniform.methods.estimate", wraps=statistics.estimate) as spy:
            simulate(case, seed=1, backend="cpu")
        seconds = []
        for _ in range(51):
            started = time.perf_counter()
            statistics.estimate(*spy.call_args.args)
            seconds.append(time.perf_counter() - started)
        yield f"{measure}, {thermostat}: {at_most(10, 1e3 * median(seconds), '{:.2f} ms')}"
