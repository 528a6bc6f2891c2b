"""Error bars for the experiments that follow time, which one run cannot take from its own scatter.

A few small repeats of the run show the scatter, and it falls as 1/√N. They take the same steps,
since the noise of sampling depends on those. They give errors only, never values.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments.protocol import Findings
from gpu_dsmc.settings import MAX_REPLICAS

PILOTS = 12
PILOT_PARTICLES = 2000


class Stage(NamedTuple):
    """One run through the experiment, of a copy of the gas for each of the `replicas`."""

    case: Case
    replicas: Sequence[int]
    pilots: bool = False


def stages(case: Case, replica: int) -> list[Stage]:
    """The replica itself, and then its pilots if it needs any."""
    own = Stage(case, [replica])
    if case.duration is None:
        return [own]
    # Thinning the user's velocities would add a scatter that the run itself does not have.
    given = 0 if case.initial_velocities is None else len(case.initial_velocities)
    small = dataclasses.replace(case, particles=min(case.particles, max(PILOT_PARTICLES, given)))
    # Pilots run side by side, as long as they take little memory or no more than the replica did.
    together = max(case.particles, PILOTS * PILOT_PARTICLES) // small.particles
    numbers = [replica + MAX_REPLICAS * pilot for pilot in range(1, PILOTS + 1)]
    return [
        own,
        *(Stage(small, numbers[n : n + together], True) for n in range(0, PILOTS, together)),
    ]


def combined(stages: Sequence[Stage], findings: Sequence[Findings]) -> Findings:
    """The replica's values, with errors from its pilots if it has any."""
    own, *pilots = findings
    if not pilots:
        return own
    scale = math.sqrt(stages[1].case.particles / stages[0].case.particles)
    values = {name: np.asarray(copies)[0] for name, copies in own.values.items()}
    errors = {
        name: scale * np.concatenate([pilot.values[name] for pilot in pilots]).std(0, ddof=1)
        for name in values
    }
    return Findings({name: v.copy() if v.ndim else float(v) for name, v in values.items()}, errors)
