"""The host's side of a GPU sweep: the real sweep and launch code, on a model of a device."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import numpy as np

import sweeps
from gpu_dsmc import Case, simulate, statistics
from gpu_dsmc.backends.cpu import CpuEngine
from gpu_dsmc.backends.engine import Ensemble, Tally, Task
from gpu_dsmc.kernels.pieces import columns_of
from gpu_dsmc.kernels.source import device_source

#: 1,000 points × 5 replicas.
GRID = ["--alpha=0.6008:1:0.0008", "--thermostat=gaussian,stochastic", "--replicas=5"]
SWEEPS: dict[str, dict[str, Any]] = {
    "η*": {},
    "--measure all": {"measure": "all", "precision": 3e-3},
    "heating": {"experiment": "heating"},
}
RECORDED_ALPHAS, RECORDED_ROUNDS = (0.62, 0.72, 0.85, 0.97), 360


def model_device() -> Iterator[str]:
    """Targets for η*: the model busy 70% of the time, and 1 ms of the host for a replica."""
    for name, settings in SWEEPS.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "recordings").write_bytes(pickle.dumps(_recordings(settings)))
            model = {
                "PYTHONPATH": str(Path(__file__).with_name("model_device")),
                "MODEL_DEVICE": folder,
            }
            flags = [*GRID, *(f"--{key}={value}" for key, value in settings.items())]
            command = [
                "-m",
                "sweeps",
                "sweep",
                "--backend=cuda",
                "--workers=1",
                f"--out={folder}/s.zarr",
            ]
            started = time.monotonic()
            subprocess.run(
                [sys.executable, *command, *flags],
                env=os.environ | model,
                capture_output=True,
                check=True,
            )
            wall = time.monotonic() - started
            account = json.loads(Path(folder, "account.json").read_text())
            replicas = sweeps.status(f"{folder}/s.zarr").done
        span = account["span"]
        beside, whole = (1e3 * account[key] / replicas for key in ("host_beside_launches", "host"))
        yield (
            f"{name}: model busy {account['busy'] / span:.0%} of {span:.1f} s. "
            f"Measured: a replica takes the feeding process {beside:.2f} ms beside its launches "
            f"and {whole:.2f} ms with them; {replicas} take {wall:.0f} s"
        )


def _recordings(settings: dict[str, Any]) -> dict[tuple[str, int], tuple]:
    """For each kernel and size: the drives of real runs, and running sums of their rounds."""
    tapes: dict[tuple, dict] = defaultdict(dict)
    advance = CpuEngine._advance

    def record_too(engine: CpuEngine, task: Task) -> Tally:
        tally, own = (
            advance(engine, task),
            tapes[task.drive.variant, task.ensemble.velocities.shape[-1]],
        )
        if task.drive not in own:
            copy = engine.get(Ensemble(*(array[:1] for array in task.ensemble)))
            records = advance(engine, Task(copy, task.drive, RECORDED_ROUNDS, 1)).records[0]
            own[task.drive] = np.pad(records.cumsum(0), [(1, 0), (0, 0)])
        return tally

    with mock.patch.object(CpuEngine, "_advance", record_too):
        for thermostat in ("gaussian", "stochastic"):
            for alpha in RECORDED_ALPHAS:
                case = Case(alpha=alpha, thermostat=thermostat, max_collisions=1, **settings)
                simulate(case, seed=1, backend="cpu")
    return {
        (hashlib.sha256(device_source(variant).encode()).hexdigest(), groups): (
            np.array([np.frombuffer(drive.packed) for drive in own]),
            np.array(list(own.values())),
            columns_of(variant)["collisions"],
            np.array([name.startswith("end_") for name in columns_of(variant)]),
        )
        for (variant, groups), own in tapes.items()
    }


def estimator_time() -> Iterator[str]:
    """One call of the estimator, with its error bars. Target: 10 ms for `--measure all`."""
    for measure, thermostat in (("eta", "gaussian"), ("all", "gaussian"), ("all", "none")):
        case = Case(alpha=0.7, thermostat=thermostat, measure=(measure,), precision=3e-3)
        with mock.patch("gpu_dsmc.experiments.steady.estimate", wraps=statistics.estimate) as spy:
            simulate(case, seed=1, backend="cpu")
        seconds = []
        for _ in range(51):
            started = time.perf_counter()
            statistics.estimate(*spy.call_args.args)
            seconds.append(time.perf_counter() - started)
        yield f"{measure}, {thermostat}: {1e3 * median(seconds):.2f} ms"
