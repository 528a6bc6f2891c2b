"""Sweeps from start to end."""

import contextlib
import itertools
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import sweeps
from benchmarks.targets import at_least, at_most, times_as_fast
from gpu_dsmc import Case, simulate
from gpu_dsmc.cases.quantities import QUANTITIES
from sweeps.store.work_folder import WorkFolder


class Cost(NamedTuple):
    seconds: float
    driver_bytes: int
    worker_bytes: int
    files: int
    #: How many saved checkpoints were seen.
    saves: int


def cost_of(*flags: str) -> Cost:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as messages:
        store = f"{scratch}/s.zarr"
        command = [sys.executable, "-m", "sweeps", "sweep", "--backend=cpu", "--seed=1", *flags]
        started, driver_peak, worker_peak = time.monotonic(), 0, 0
        saves = set[int]()
        driver = subprocess.Popen(
            [*command, f"--out={store}"], stdout=subprocess.DEVNULL, stderr=messages
        )
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                driver.wait(0.25)
                break
            driver_peak = max(driver_peak, _peak_bytes(driver.pid))
            with contextlib.suppress(psutil.Error, OSError):  # it has just ended, or been dropped
                children = psutil.Process(driver.pid).children()
                # The other children are helpers, such as the theory's.
                workers = [own.pid for own in children if "--multiprocessing-fork" in own.cmdline()]
                worker_peak = max([worker_peak, *map(_peak_bytes, workers)])
                saves |= {
                    own.stat().st_mtime_ns for own in WorkFolder(store).checkpoints.glob("*.npz")
                }
        seconds = time.monotonic() - started
        if driver.returncode:
            messages.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{messages.read()[-3000:]}")
        files = sum(1 for _ in Path(scratch).rglob("*"))
        return Cost(seconds, driver_peak, worker_peak, files, len(saves))


def _peak_bytes(process: int) -> int:
    """The highest resident memory so far (Linux), or zero if the process has ended."""
    with contextlib.suppress(OSError):
        if peak := re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text()):
            return 1024 * int(peak[1])
    return 0


def memory() -> Iterator[str]:
    """Peak bytes a particle, for 10^7 spheres through many checkpoints. Target: 32 in a worker."""
    one_replica = [
        "--alpha=0.8",
        "--thermostat=gaussian",
        "--replicas=1",
        "--checkpoint-seconds=0.3",
    ]
    # It is long enough to get a worker, since the driver runs a short sweep by itself.
    small = cost_of(*one_replica, "--particles=1e5", "--precision=1e-4")
    if not small.worker_bytes:
        raise RuntimeError("the small sweep had no worker to compare with")
    # A precision that keeps even a fast processor busy for several checkpoints.
    large = cost_of(*one_replica, "--particles=1e7", "--precision=6e-5")
    if large.saves < 3:
        raise RuntimeError(f"only {large.saves} checkpoints were saved, which is too few to tell")
    yield f"{large.saves} checkpoints"
    added = 1e7 - 1e5
    worker = at_most(32, (large.worker_bytes - small.worker_bytes) / added, "{:.1f}")
    driver = (large.driver_bytes - small.driver_bytes) / added
    yield f"worker {worker}, on top of the {small.worker_bytes / 1e6:.0f} MB for 10^5 spheres"
    yield f"driver {driver:.1f}, on top of {small.driver_bytes / 1e6:.0f} MB"


def heat_point() -> Iterator[str]:
    """CPU seconds for κ* to 0.3% and μ* to 0.003 at α = 0.5, five replicas. Target: 20."""
    dataset = sweeps.sweep(
        alpha=0.5,
        thermostat="gaussian,stochastic,none",
        dim="2,3",
        measure="kappa,mu",
        precision=3e-3,
        backend="cpu",
        seed=1,
        workers=1,
        progress=False,
    )
    for dim, thermostat in itertools.product(dataset["dim"].values, dataset["thermostat"].values):
        seconds = dataset["seconds"].sel(dim=dim, thermostat=thermostat).sum()
        yield f"d={dim} {thermostat:<10} {_seconds(seconds.item(), 20)}"


def dense_point() -> Iterator[str]:
    """CPU seconds for a dense κ* to 0.3% and μ* to 0.005, five replicas. Target: 30."""
    for dim, thermostat, alpha in itertools.product(
        (3, 2), ("gaussian", "stochastic", "none"), (0.5, 0.9)
    ):
        gas: Any = {"dim": dim, "thermostat": thermostat, "alpha": alpha, "packing_fraction": 0.3}
        seconds, errors = _point(**gas, measure=("kappa", "mu"), precision=5e-3)
        if errors["kappa"] > 3e-3:  # one precision serves both, so κ* needs a run of its own
            more, finer = _point(**gas, measure=("kappa",), precision=3e-3)
            seconds, errors = seconds + more, errors | finer
        yield f"d={dim} {thermostat:<10} α={alpha} {_seconds(seconds, 30)}, {_listed(errors)}"


def diffusion_point() -> Iterator[str]:
    """CPU seconds for a tracer's D* to 0.1%, five replicas. Target: 10."""
    for mass_ratio, thermostat, alpha in itertools.product(
        (0.5, 1, 4), ("gaussian", "stochastic"), (0.5, 0.9)
    ):
        gas: Any = {"mass_ratio": mass_ratio, "thermostat": thermostat, "alpha": alpha}
        seconds, errors = _point(**gas, measure=("diffusion",))
        name = f"m={mass_ratio:<3} {thermostat:<10} α={alpha}"
        yield f"{name} {_seconds(seconds, 10)}, {_listed(errors)}"


def _point(**settings: Any) -> tuple[float, dict[str, float]]:
    """The CPU seconds of five replicas, and the errors of their mean as a precision counts them."""
    case = Case(**settings, replicas=5)
    results: Any = [simulate(case, seed=1, replica=n, backend="cpu") for n in range(5)]
    errors = {
        name: float(np.linalg.norm([own.errors[name] for own in results]))
        / (sum(own.values[name] for own in results) if QUANTITIES[name].relative else 5)
        for name in case.measure
    }
    return sum(own.seconds for own in results), errors


def _seconds(seconds: float, target: float) -> str:
    return at_most(target, seconds, "{:.1f} s")


def _listed(errors: dict[str, float]) -> str:
    return ", ".join(f"{name} ±{error:.4f}" for name, error in errors.items())


def closure_table() -> Iterator[str]:
    """Wall time of the `theory` command for 50 × 50 converged points. Target: 10 s."""
    grid = ["--alpha=0.02:1:0.02", "--packing-fraction=0:0.49:0.01", "--approximation=converged"]
    for thermostats in ("none", "gaussian,stochastic,none"):
        started = time.monotonic()
        command = [sys.executable, "-m", "sweeps", "theory", *grid, f"--thermostat={thermostats}"]
        subprocess.run(command, capture_output=True, check=True)
        yield f"{thermostats}: {_seconds(time.monotonic() - started, 10)}"


def workers() -> Iterator[str]:
    """Wall time of the paper's grid. Target: two workers 1.8 times as fast in the long sweep."""
    # Finer, it takes about a minute, so that starting and stopping count for less.
    for precision, count, target in (("1e-3", 3, 0), ("1.4e-4", 2, 1.8)):
        flags = "--replicas=6", f"--precision={precision}"
        # A shared machine's speed drifts from minute to minute, so the two take turns.
        turns = np.array(
            [
                [cost_of(*flags, f"--workers={n}").seconds for n in (1, 2, 2, 1)]
                for _ in range(count)
            ]
        )
        one, two = turns[:, [0, 3]].mean(1), turns[:, [1, 2]].mean(1)
        yield (
            f"6 replicas to {precision}: one worker {one.mean():.0f} s, two {two.mean():.0f} s, "
            f"{times_as_fast(one.mean() / two.mean(), target)}; by turn {np.round(one / two, 2)}"
        )


def many_cases() -> Iterator[str]:
    """Small cases, each with its own α. Targets: linear growth; a few thousand files at most."""
    small = ["--experiment=shear", "--thermostat=gaussian", "--particles=1000", "--precision=1"]
    costs = {}
    for count in (1000, 10_000):
        costs[count] = cost = cost_of(*small, "--replicas=1", f"--alpha={1 / count}:1:{1 / count}")
        yield (
            f"{count:>6} cases: {cost.seconds:.0f} s, driver {cost.driver_bytes / 1e6:.0f} MB, "
            f"{cost.files} files and folders"
        )
    ratio = costs[10_000].seconds / costs[1000].seconds
    yield f"ten times the cases take {ratio:.1f} times as long"


def forecasts() -> Iterator[str]:
    """The forecast over what the sweep then takes. Target: time within a factor of 2."""
    sweeps_tried: list[dict[str, Any]] = [
        {},
        {"alpha": 0, "thermostat": "none", "measure": "kappa", "precision": 4e-3},
        {"alpha": "0:1:0.25", "thermostat": "gaussian", "measure": "all", "precision": 4e-3},
        {"experiment": "shear", "alpha": 0.8, "shear_rate": "1e-6,0.1,1,10", "precision": 1e-2},
        {"experiment": "heating", "alpha": "0.6,0.9", "shear_rate": "0.05,5", "replicas": 2},
        {"experiment": "relaxation", "alpha": "0.2:0.9:0.1", "thermostat": "none", "duration": 1e4},
    ]
    for settings in sweeps_tried:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        expected, cost = sweeps.forecast(backend="cpu", **settings), cost_of(*flags)
        ratio = expected.seconds / cost.seconds
        share = at_least(0.5, ratio, "{:.2f}") if ratio < 1 else at_most(2, ratio, "{:.2f}")
        yield (
            f"time {share} of {cost.seconds:.0f} s, worker's memory "
            f"{expected.bytes_per_worker / cost.worker_bytes:.2f}: {' '.join(flags)}"
        )
