"""Error bars for the experiments that follow time, which one run cannot take from its own scatter.

A few small, coarse repeats of the run show the scatter, and it falls as 1/√N. They give errors
only, never values.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from gpu_dsmc.case import MAX_REPLICAS
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.replica import Job, Result

PILOTS = 12
PILOT_PARTICLES = 2000
#: In 1/ν0. Its bias of a few percent does not matter in an error bar.
PILOT_STEP = 0.04


def pilot_jobs(job: Job) -> list[Job]:
    """Empty, unless the job gives time series."""
    case = job.case
    if "time" not in outputs_of(case).axes:
        return []
    # Thinning the user's velocities would add a scatter that the run itself does not have.
    given = 0 if case.initial_velocities is None else len(case.initial_velocities)
    small = dataclasses.replace(case, particles=min(case.particles, max(PILOT_PARTICLES, given)))
    numbers = (job.replica + MAX_REPLICAS * pilot for pilot in range(1, PILOTS + 1))
    return [Job(small, job.seed, number, step=PILOT_STEP) for number in numbers]


def with_series_errors(result: Result, pilots: Sequence[Result], share: float) -> Result:
    """`share` is a pilot's number of particles over the run's."""
    scale = math.sqrt(share)
    errors = {
        name: scale * np.array([pilot.values[name] for pilot in pilots]).std(0, ddof=1)
        for name in result.values
    }
    seconds = result.seconds + sum(pilot.seconds for pilot in pilots)
    return dataclasses.replace(result, errors=errors, seconds=seconds)
