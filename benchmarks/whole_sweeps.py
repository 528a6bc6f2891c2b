"""Sweeps from start to end."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import sweeps


class Cost(NamedTuple):
    seconds: float
    driver_megabytes: float
    files: int


def _cost(*flags: str) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "sweeps", "sweep", "--backend=cpu", "--seed=1", *flags]
        started, peak = time.monotonic(), 0
        quiet = subprocess.DEVNULL
        driver = subprocess.Popen([*command, f"--out={scratch}/s.zarr"], stdout=quiet, stderr=quiet)
        while driver.poll() is None:
            pages = int(Path(f"/proc/{driver.pid}/statm").read_text().split()[1])
            peak = max(peak, pages * os.sysconf("SC_PAGE_SIZE"))
            time.sleep(0.1)
        if driver.returncode:
            raise subprocess.CalledProcessError(driver.returncode, command)
        files = sum(1 for _ in Path(scratch).rglob("*"))
        return Cost(time.monotonic() - started, peak / 1e6, files)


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
        yield f"d={dim} {thermostat:<10} {seconds.item():.1f} s"


def workers() -> Iterator[str]:
    """Wall time. Targets: the paper's sweep in a minute; two workers 1.8 times as fast as one."""
    yield f"the paper's sweep: {_cost().seconds:.0f} s"
    one, two = (_cost("--replicas=12", f"--workers={count}").seconds for count in (1, 2))
    yield f"with 12 replicas: one worker {one:.0f} s, two {two:.0f} s, {one / two:.2f} times"


def many_cases() -> Iterator[str]:
    """Small cases, each with its own α. Targets: linear growth; a few thousand files at most."""
    small = ["--experiment=shear", "--thermostat=gaussian", "--particles=1000", "--precision=1"]
    costs = {}
    for count in (1000, 10_000):
        costs[count] = cost = _cost(*small, "--replicas=1", f"--alpha={1 / count}:1:{1 / count}")
        yield (
            f"{count:>6} cases: {cost.seconds:.0f} s, driver {cost.driver_megabytes:.0f} MB, "
            f"{cost.files} files and folders"
        )
    ratio = costs[10_000].seconds / costs[1000].seconds
    yield f"ten times the cases take {ratio:.1f} times as long"
