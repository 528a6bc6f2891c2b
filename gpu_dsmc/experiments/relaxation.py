"""The `relaxation` experiment: a homogeneous gas on its way from a chosen start."""

import math

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Findings, Outputs, Steps, driven, segment_for
from gpu_dsmc.layout import PASSES, ROWS, Probe
from gpu_dsmc.thermostats import THERMOSTATS

INTERVALS = 100
#: The longest step, in 1/ν0 at the current temperature. Rates are off by about ζ* times this.
STEP = 0.003


def outputs(case: Case) -> Outputs:
    assert case.duration
    series: dict[str, str | None] = dict.fromkeys(
        ["temperature", "a2", "collisions_per_particle"], "time"
    )
    return Outputs(series, {"time": np.round(np.linspace(0, case.duration, INTERVALS + 1), 12)})


def steps(case: Case) -> Steps:
    assert case.duration
    interval, noise = case.duration / INTERVALS, case.noise or 0.0
    bath = THERMOSTATS[case.thermostat]
    segment = driven(
        segment_for(case, bath),
        diameter=0.0,  # without shear, density only sets the unit of time
        noise_share=0.0,
        noise=noise,
        isothermal=bool(bath.drag_share),
        fixed_clock=True,
    )
    segment = segment._replace(variant=segment.variant._replace(probe=Probe.SHEAR), rounds=1)

    rows, temperature, collisions = [], 1.0, 0
    for index in range(INTERVALS + 1):
        fastest = math.sqrt(temperature + noise * interval)
        rounds = math.ceil(interval * fastest / (PASSES * STEP))
        timed = driven(segment, max_step=interval / (PASSES * rounds))
        # A round reports the state in which it began, so the last time needs just one.
        samples = yield timed._replace(blocks=rounds if index < INTERVALS else 1)
        opening = {name: column[0] for name, column in samples.series.items()}
        a2 = observables.fourth_cumulant(opening, case.dim)
        rows.append((opening["temperature"], a2, 2 * collisions / (ROWS * case.groups)))
        temperature = samples.series["temperature"][-1]
        collisions += samples.collisions
    return Findings(dict(zip(outputs(case).quantities, np.array(rows).T, strict=True)))
