"""This tree beside an earlier release from git, through the public interface. They take turns."""

import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.targets import at_most, times_as_fast
from theory.cores import allotted_cores

ROOT = Path(__file__).parent.parent
RELEASE = os.environ.get("GPU_DSMC_AGAINST", "b160143")

#: Prints the CPU seconds of one replica, compiling excluded, and the relative error of η*.
_REPLICA = """
import json, sys, time
from gpu_dsmc import Case, simulate
settings, seed = json.loads(sys.argv[1])
small = {"precision": 100} if settings.get("experiment", "slab") == "slab" else {"duration": 0.01}
simulate(Case(**settings | small | {"particles": 100}), seed=0, backend="cpu")
started = time.process_time()
result = simulate(Case(**settings), seed=seed, backend="cpu")
print(time.process_time() - started, result.errors.get("eta", 0) / result.values.get("eta", 1))
"""

#: Prints the CPU seconds of one converged point, the process's peak MiB, and the solver's errors.
_ROUGH_POINT = """
import json, re, sys, time, theory
gas = json.loads(sys.argv[1])
theory.predict(0.5, beta=0)  # loads the solver
started = time.process_time()
errors = theory.predict(**gas, approximation="converged").errors
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
names = "a2 a2_spin a2_cross spin_temperature zeta eta kappa mu bulk_viscosity diffusion".split()
print(time.process_time() - started, int(peak) / 1024, *(errors[name] for name in names))
"""


@contextlib.contextmanager
def _trees() -> Iterator[tuple[Path, Path]]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        yield Path(folder), ROOT


def _python(tree: Path, *arguments: str) -> str:
    command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(tree)}
    ended = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"the run in {tree} failed:\n{ended.stderr}")
    return ended.stdout


def _replicas(trees: tuple[Path, Path], settings: dict[str, Any], turns: int) -> np.ndarray:
    """(seconds or error, turn, tree)"""
    runs = [
        [_python(tree, "-c", _REPLICA, json.dumps([settings, seed])).split() for tree in trees]
        for seed in range(turns)
    ]
    return np.array(runs, float).transpose(2, 0, 1)


def _compared(label: str, before: float, now: float, target: float = 0) -> str:
    return (
        f"{label}: {RELEASE} {before:.3g} s, now {now:.3g} s, {times_as_fast(before / now, target)}"
    )


def paper() -> Iterator[str]:
    """Wall time of the paper's sweep, and of a small one."""
    with _trees() as trees, tempfile.TemporaryDirectory() as folder:

        def seconds(tree: Path, *flags: str) -> float:
            started = time.monotonic()
            store = "--overwrite", f"--out={folder}/s.zarr"
            _python(tree, "-m", "sweeps", "sweep", *store, *flags)
            return time.monotonic() - started

        for tree in trees:  # compile
            seconds(tree, "--alpha=1", "--replicas=1")
        for label, flags in {"paper": [], "small": ["--alpha=0.8", "--precision=1e-2"]}.items():
            turns = [[seconds(tree, *flags) for tree in trees] for _ in range(3)]
            yield _compared(f"{label}, median of 3", *np.median(turns, 0))


def viscosity() -> Iterator[str]:
    """CPU time for η* to 0.1%, from time × variance, at that precision."""
    with _trees() as trees:
        for thermostat in ("gaussian", "stochastic", "none"):
            for alpha in (0.8, 0.5):
                seconds, errors = _replicas(trees, {"alpha": alpha, "thermostat": thermostat}, 6)
                yield _compared(
                    f"{thermostat}, α = {alpha}", *np.mean(seconds * (errors / 1e-3) ** 2, 0)
                )


def transients() -> Iterator[str]:
    """CPU time of a replica at α = 0.6, with pilots."""
    heated = ("gaussian", "stochastic")
    with _trees() as trees:
        for experiment, thermostats in {"relaxation": (*heated, "none"), "heating": heated}.items():
            for thermostat in thermostats:
                settings = {"alpha": 0.6, "thermostat": thermostat, "experiment": experiment}
                seconds, _ = _replicas(trees, settings, 3)
                yield _compared(f"{experiment}, {thermostat}", *np.median(seconds, 0))


def slabs() -> Iterator[str]:
    """CPU time of a replica between walls, from its start to its precision."""
    gases: dict[str, dict[str, Any]] = {
        "Couette flow": {"alpha": 1, "wall_speed": 1, "precision": 2e-3},
        "vibrated": {"alpha": 0.9, "walls": "vibrating", "gravity": 20, "knudsen": 0.2},
    }
    with _trees() as trees:
        for name, gas in gases.items():
            settings = {"experiment": "slab", "particles": 20_000, "precision": 4e-3} | gas
            yield _compared(name, *_replicas(trees, settings, 6)[0].mean(0))


def rough_solver() -> Iterator[str]:
    """A converged rough point. Targets: 5 times as fast, half the memory, errors no larger."""
    contacts = {"none": {"beta": 0.5}, "stochastic": {"friction": 0.3}}
    with _trees() as trees:
        for dim, (thermostat, phi) in itertools.product((3, 2), [("none", 0), ("stochastic", 0.3)]):
            gas = {"alpha": 0.8, "dim": dim, "thermostat": thermostat, "packing_fraction": phi}
            arguments = "-c", _ROUGH_POINT, json.dumps(gas | contacts[thermostat])
            before, now = np.array([_python(tree, *arguments).split() for tree in trees], float)
            error = np.median(now[2:] / before[2:])
            yield (
                f"{_compared(f'd = {dim}, {thermostat}, φ = {phi}', before[0], now[0], 5)}; "
                f"{now[1]:.0f} MiB, {at_most(0.5, now[1] / before[1], '{:.2f} of the memory')}; "
                f"the median error is {at_most(1, error, '{:.2f} times as large')}"
            )


def rough_table() -> Iterator[str]:
    """Wall time of the `theory` command for six converged rough points, on all cores."""
    flags = "--alpha=0.8", "--beta=0:1:0.2", "--thermostat=none", "--approximation=converged"
    with _trees() as trees, mock.patch.dict(os.environ):
        os.environ.pop("OMP_NUM_THREADS", None)
        seconds = []
        for tree in trees:
            started = time.monotonic()
            _python(tree, "-m", "sweeps", "theory", *flags)
            seconds.append(time.monotonic() - started)
        yield _compared(f"on {allotted_cores()} cores", *seconds)
