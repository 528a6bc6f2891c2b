"""The `relaxation` experiment: a homogeneous gas on its way from a chosen start."""

import math

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Findings, Outputs, Steps, driven, segment_for
from gpu_dsmc.layout import PASSES, Probe
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import THERMOSTATS

INTERVALS = 100
#: The longest step, in 1/ν0 at the current temperature. Rates are off by about ζ* times this.
STEP = 0.003
#: The step is matched to the temperature about this often, in the unit of `duration`.
STRETCH = 2.0


def outputs(case: Case) -> Outputs:
    assert case.duration
    series: dict[str, str | None] = dict.fromkeys(
        ["temperature", "a2", "collisions_per_particle"], "time"
    )
    return Outputs(series, {"time": np.round(np.linspace(0, case.duration, INTERVALS + 1), 12)})


def steps(case: Case, step: float = STEP) -> Steps:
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

    rows: list[Array] = []
    temperature, collisions = 1.0, 0.0
    while len(rows) <= INTERVALS:
        count = min(max(int(STRETCH / interval), 1), INTERVALS - len(rows))
        fastest = math.sqrt(temperature + noise * interval * count)
        rounds = math.ceil(interval * fastest / (PASSES * step))
        timed = driven(segment, max_step=interval / (PASSES * rounds))
        # A round reports the state in which it began, so the last time needs just one.
        series = (yield timed._replace(blocks=max(count * rounds, 1))).series
        a2 = observables.fourth_cumulant(series, case.dim)
        totals = collisions + PASSES * np.append(0, series["collisions"].cumsum())
        rows += list(np.column_stack([series["temperature"], a2, totals[:-1]])[::rounds])
        temperature, collisions = series["temperature"][-1], totals[-1]
    return Findings(dict(zip(outputs(case).quantities, np.array(rows).T, strict=True)))
