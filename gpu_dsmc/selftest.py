"""A short check of a back end's answers and speed."""

import time

import numpy as np

from gpu_dsmc.backends import ENGINES
from gpu_dsmc.backends.engine import Engine, Work
from gpu_dsmc.backends.numpy.random import threefry
from gpu_dsmc.case import Case
from gpu_dsmc.experiments.protocol import Samples, driven, segment_for
from gpu_dsmc.layout import PASSES
from gpu_dsmc.start import initial_ensemble
from gpu_dsmc.thermostats import THERMOSTATS


def loaded(backend: str, case: Case, size: int, shear: float, rounds: int) -> tuple[Engine, Work]:
    """An engine with `size` replicas of a sheared gas, compiled, and a block of work for it."""
    segment = driven(segment_for(case, THERMOSTATS[case.thermostat]), shear=shear)
    engine = ENGINES[backend](size, case.dim, case.groups)
    for slot in range(size):
        engine.put(slot, initial_ensemble(case, 0, slot))
    engine.prepare(segment.variant)
    return engine, Work(segment.variant, range(size), [segment.drive] * size, 1, rounds, False)


def known_answer_failure(backend: str) -> str | None:
    """What the back end gets wrong, or None."""
    # From the known-answer file of Random123.
    if threefry((0, 0), 0, 0).ravel().tolist() != [0x9D1C5EC6, 0x8BD50731]:
        return "Threefry does not give its published answer"

    case = Case(alpha=1, particles=50_000)
    engine, work = loaded(backend, case, 1, shear=0, rounds=8)
    records, histograms = engine.advance(work)
    segment = segment_for(case, THERMOSTATS[case.thermostat])._replace(rounds=work.rounds)
    series = Samples.of(segment, case.groups, records[0], histograms[0]).series
    frequency = (PASSES * series["collisions"] / series["elapsed"]).item()
    if abs(frequency / 1.25 - 1) > 0.01:
        return f"elastic spheres collide at {frequency:.3f} ν0, not at 5/4 ν0"

    for thermostat in ("gaussian", "stochastic"):
        case = Case(alpha=0.7, thermostat=thermostat, particles=3000)
        velocities = []
        for name in (backend, "numpy"):
            engine, work = loaded(name, case, 2, shear=0.2, rounds=2)
            engine.advance(work)
            velocities.append(engine.get(1).velocities)
        # Rounding may tip a rare pair between colliding and not.
        if np.isclose(velocities[0], velocities[1], atol=1e-4).mean() < 0.99:
            return f"velocities under the {thermostat} thermostat differ from those of numpy"
    return None


def collisions_per_second(backend: str, seconds: float = 1.0) -> float:
    """Accepted collisions, for spheres at α = 0.8 with shear and the Gaussian thermostat."""
    case = Case(alpha=0.8)
    size = min(ENGINES[backend].capacity(case.dim, case.particles), 64)
    engine, work = loaded(backend, case, size, shear=0.05, rounds=12)
    column = work.variant.columns.index("collisions")
    collisions, started = 0.0, time.perf_counter()
    while time.perf_counter() - started < seconds:
        collisions += engine.advance(work).records[..., column].sum()
    return collisions / (time.perf_counter() - started)
