"""What a sweep would cost, from a short trial on this machine."""

import dataclasses
import datetime
from dataclasses import dataclass
from typing import Any

from gpu_dsmc import Case, simulate
from gpu_dsmc.experiments.steady import error_goal
from sweeps.clusters.processes import in_child_process
from sweeps.inputs.request import read_request
from sweeps.inputs.text import PathLike

TRIAL_PARTICLES = {"cuda": 1_000_000, "cpu": 50_000, "numpy": 10_000}
TRIAL_DURATION = 10.0


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """`seconds` is an estimate for the whole grid, good to a factor of about two."""

    cases: int
    replicas: int
    backend: str
    workers: int
    seconds: float
    bytes_per_worker: int
    driver_bytes_per_worker: int
    store_bytes: int

    def __str__(self) -> str:
        from dask.utils import format_bytes

        wall = datetime.timedelta(seconds=round(self.seconds))
        return (
            f"cases   {self.cases:,}, with {self.replicas:,} replicas in all\n"
            f"time    about {wall} on {self.workers} {self.backend} worker(s), "
            "estimated from a short trial here\n"
            f"memory  about {format_bytes(self.bytes_per_worker)} per worker, and "
            f"{format_bytes(self.driver_bytes_per_worker)} for each in the driver\n"
            f"disk    about {format_bytes(self.store_bytes)} before compression"
        )


def forecast(spec: PathLike | None = None, **settings: Any) -> Forecast:
    """Check a sweep and estimate its cost, without writing anything. Arguments as in `sweep`."""
    request = read_request(spec, settings)
    from sweeps.clusters.local import driver_memory, local_backend, worker_count, worker_memory
    from sweeps.store.schema import checked_size

    description = request.description
    store_bytes = checked_size(description)
    backend = local_backend(description, request.execution)
    workers = worker_count(description, request.execution, backend)
    # The cost falls steeply with α, so try a point two fifths of the way up the range.
    point = {axis: along[2 * len(along) // 5] for axis, along in description.axes.items()}
    cases = [description.case(point | {"thermostat": name}) for name in description.thermostat]
    per_replica = in_child_process(_mean_seconds, cases, backend)
    return Forecast(
        cases=description.runs // description.replicas,
        replicas=description.runs,
        backend=backend,
        workers=workers,
        seconds=per_replica * description.runs / workers,
        bytes_per_worker=worker_memory(description),
        driver_bytes_per_worker=driver_memory(description),
        store_bytes=store_bytes,
    )


def _mean_seconds(cases: list[Case], backend: str) -> float:
    return sum(_seconds(case, backend) for case in cases) / len(cases)


def _seconds(case: Case, backend: str) -> float:
    """Scale the shortest possible run of a small gas to the case's size and precision."""
    particles = min(case.particles, TRIAL_PARTICLES[backend])
    duration = case.duration and min(case.duration, TRIAL_DURATION)
    trial = dataclasses.replace(case, particles=particles, duration=duration, max_collisions=1)
    result = simulate(trial, seed=0, backend=backend)
    shortest = result.seconds * case.particles / particles
    if case.duration and duration:
        return shortest * case.duration / duration
    misses = [
        float(error) / error_goal(case, name, float(value))
        for name, value in result.values.items()
        if (name in case.measure or case.experiment == "shear") and (error := result.errors[name])
    ]
    needed = result.seconds * max(misses, default=0) ** 2
    return max(shortest, min(needed, result.seconds * case.max_collisions / result.collisions))
