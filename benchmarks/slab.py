"""One core: the Couette flow of elastic spheres at Kn = 0.1, beside bird.c."""

import ctypes
import dataclasses
import functools
import math
import time
import tracemalloc
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

from benchmarks.baseline import built
from benchmarks.targets import at_most, times_as_fast
from gpu_dsmc import Case, simulate
from gpu_dsmc.backends.cpu import CpuEngine
from gpu_dsmc.backends.engine import Task
from gpu_dsmc.cells.slab import grid
from gpu_dsmc.experiments import initial_ensemble
from gpu_dsmc.running.replica import Job, Replica
from gpu_dsmc.running.runner import size_of
from gpu_dsmc.sampling.statistics import variances_of_means

KNUDSEN, SPEED, PARTICLES, GOAL = 0.1, math.sqrt(2), 100_000, 1e-3
COUETTE = Case(experiment="slab", alpha=1, knudsen=KNUDSEN, wall_speed=SPEED, particles=PARTICLES)
#: −P_xy/nT of a deterministic solution (Rogozin).
EXACT = 0.09467
#: About the step that the slab finds for this gas.
OWN_STEP = 0.018
#: In λ and λ/√(2T/m). They add (16/45π) Δy² and (32/150π) Δt² to the viscosity (Alexander, Garcia
#: and Alder, 1998; Hadjiconstantinou, 2000). That is 0.06% of the stress, mostly from the step.
#: That leaves the error bar 0.08%, the split of 0.1% that takes the least time.
BIRD_CELL, BIRD_STEP, BIRD_BIAS = 0.02, 0.1, 5.8e-4
TURNS = 9


@functools.cache
def _bird_function() -> Any:
    function, count, real = built("bird.c"), ctypes.c_int, ctypes.c_double
    floats, doubles = np.ctypeslib.ndpointer("f4"), np.ctypeslib.ndpointer("f8")
    function.argtypes = [floats, count, count, real, real, real, count, ctypes.c_uint64]
    function.argtypes += [doubles, doubles]
    return function


def _bird() -> Callable[[int], np.ndarray]:
    """A function that takes so many more steps, and returns both stresses after each."""
    generator, cells = np.random.default_rng(1), round(1 / (BIRD_CELL * KNUDSEN))
    particles = generator.standard_normal((PARTICLES, 4), dtype=np.float32)
    particles[:, 3] = generator.random(PARTICLES)
    function, step = _bird_function(), BIRD_STEP * KNUDSEN / math.sqrt(2)

    def advance(steps: int) -> np.ndarray:
        stress, seed = np.zeros((steps, 2)), int(generator.integers(2**32))
        moments = np.zeros((cells, 7))
        function(particles, PARTICLES, cells, KNUDSEN, SPEED, step, steps, seed, stress, moments)
        return stress

    return advance


def _ours(particles: int = PARTICLES) -> Callable[[int], object]:
    case, engine = dataclasses.replace(COUETTE, particles=particles), CpuEngine()
    drive = dataclasses.replace(grid.first_drive(case), step=OWN_STEP)
    engine.prepare(drive.variant)
    ensemble = initial_ensemble(engine, drive.variant, case, 1, [0])
    return lambda steps: engine.launch([Task(ensemble, drive, 1, steps)])()


def _nanoseconds(advance: Callable[[int], object], particles: int) -> float:
    steps, started = max(2 * 10**7 // particles, 10), time.process_time()
    advance(steps)
    return 1e9 * (time.process_time() - started) / (steps * particles)


def step() -> Iterator[str]:
    """ns for a particle's step, sampling included. The target is half of Bird's."""
    contenders = _bird(), _ours()
    turns = [[_nanoseconds(own, PARTICLES) for own in contenders] for _ in range(TURNS)]
    bird, ours = map(median, zip(*turns, strict=True))
    yield f"Bird {bird:.1f}, cpu {ours:.1f}: {times_as_fast(median(a / b for a, b in turns), 2)}"


def stress() -> Iterator[str]:
    """Seconds until the wall stress is good to 0.1%. The target is a tenth of Bird's."""
    advance, started = _bird(), time.process_time()
    advance(2000)  # seven relaxation times
    warm_up = time.process_time() - started
    blocks = -advance(60_000).reshape(100, -1, 2).mean(1).T
    sampling = time.process_time() - started - warm_up
    variances = variances_of_means([blocks - blocks.mean(1, keepdims=True)])
    needed = []
    for name, series, (variance,) in zip(("walls", "volume"), blocks, variances, strict=True):
        error = variance**0.5 / EXACT
        needed.append(warm_up + sampling * error**2 / (GOAL**2 - BIRD_BIAS**2))
        yield (
            f"Bird, by the {name}: {series.mean() / EXACT - 1:+.2%} ± {error:.2%} in "
            f"{sampling:.0f} s, so 0.1% would take {needed[-1]:.0f} s"
        )
    for particles, layers in [(PARTICLES, 50), (PARTICLES // 2, 10)]:
        case = dataclasses.replace(COUETTE, particles=particles, layers=layers, precision=GOAL)
        results = [simulate(case, seed=seed, backend="cpu") for seed in range(8)]
        misses = np.array([-result.values["wall_stress"] / EXACT - 1 for result in results])
        seconds = np.mean([result.seconds for result in results])
        yield (
            f"cpu, {particles:,} particles and {layers} layers, 8 whole runs: "
            f"{np.sqrt(np.mean(misses**2)):.3%} from the exact value in the mean square, in "
            f"{seconds:.1f} s each: {times_as_fast(min(needed) / seconds, 10)}"
        )


def size() -> Iterator[str]:
    """10^7 particles beside 10^5. The targets are twice the time each, and 64 bytes."""
    large = 10**7
    contenders = {PARTICLES: _ours(), large: _ours(large)}
    turns = [[_nanoseconds(own, n) for n, own in contenders.items()] for _ in range(5)]
    small_step, large_step = map(median, zip(*turns, strict=True))
    ratio = at_most(2, median(b / a for a, b in turns), "{:.2f} times")
    yield f"{small_step:.1f} and {large_step:.1f} ns: {ratio}"
    engine = CpuEngine()
    tracemalloc.start()
    replica = Replica(Job(dataclasses.replace(COUETTE, particles=large), 1, 0), engine)
    for _ in range(2):
        replica.receive(*engine.launch([replica.next_task()])())
        checkpoint = replica.checkpoint()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    saved = size_of(checkpoint) / large
    held = at_most(64, peak / large, "{:.0f} bytes a particle at the peak")
    yield f"{held}. A checkpoint is {saved:.0f}"
