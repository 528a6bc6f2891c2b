"""One core: the bed of examples/glass_bed.toml, beside LAMMPS."""

import math
import resource
import shutil
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.targets import at_most, times_as_fast
from gpu_dsmc import Case, simulate
from gpu_dsmc.sampling.statistics import variances_of_means

EXAMPLES = Path(__file__).parents[1] / "examples"
BED = tomllib.loads((EXAMPLES / "glass_bed.toml").read_text())
GOAL, REPLICAS = 1e-3, 5
#: LAMMPS's periods: those that its input warms up for, and those that it is timed for.
WARM_UP, SAMPLED = 25, 600


def _ours(precision: float) -> tuple[float, float]:
    """CPU seconds for a sweep's usual replicas, and their mean temperature's relative error."""
    case = Case(**BED, precision=precision, replicas=REPLICAS)
    simulate(Case(**BED, particles=100, max_collisions=1), seed=1, backend="cpu")  # it compiles
    started = time.process_time()
    results = [simulate(case, seed=1, replica=n, backend="cpu") for n in range(REPLICAS)]
    errors = [own.errors["mean_temperature"] / own.values["mean_temperature"] for own in results]
    return time.process_time() - started, math.hypot(*map(float, errors)) / REPLICAS


def precision() -> Iterator[str]:
    """CPU seconds for the mean temperature to 0.3%, warm-up included. The target is 10."""
    seconds, error = _ours(3e-3)
    yield f"{at_most(10, seconds, '{:.1f} s')}, for an error of {error:.3%}"


def beside_lammps() -> Iterator[str]:
    """CPU seconds for it to 0.1%. The target is a fiftieth of LAMMPS's, and the aim a hundredth."""
    if not shutil.which("lmp"):
        yield "not run: LAMMPS's `lmp` is missing. Debian's package is `lammps`"
        return
    command = ["lmp", "-in", str(EXAMPLES / "lammps_bed.lmp"), "-var", "periods", str(SAMPLED)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        blocks = np.loadtxt(Path(folder, "means.txt"))[:, 1]
    spent = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    error = variances_of_means([blocks[None] / blocks.mean() - 1])[0][0] ** 0.5
    needed = spent * (WARM_UP + SAMPLED * (error / GOAL) ** 2) / (WARM_UP + SAMPLED)
    yield f"LAMMPS: {error:.2%} in {spent:.0f} s, so 0.1% would take {needed:.0f} s"
    seconds, error = _ours(GOAL)
    yield f"cpu: {error:.3%} in {seconds:.1f} s, {times_as_fast(needed / seconds, 50)}"
