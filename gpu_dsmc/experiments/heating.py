"""The `heating` experiment: the paper's protocol (4.1, 4.2).

The thermostat makes up for collisional cooling alone, so viscous heating lowers a* with time.
"""

import math

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Findings, Outputs, Steps, driven, segment_for
from gpu_dsmc.layout import PASSES, ShearMode, rate_constant
from gpu_dsmc.thermostats import THERMOSTATS

INTERVALS = 100
#: The paper's time step, in ℓ/v0.
STEP = 0.01
#: The plateau starts after this time, in 1/ν0, or half-way through a shorter run.
TRANSIENT = 20.0


def outputs(case: Case) -> Outputs:
    assert case.duration
    series = dict.fromkeys(["shear_rate", "p_xy", "temperature"], "time")
    midpoints = np.round(case.duration * (np.arange(INTERVALS) + 0.5) / INTERVALS, 12)
    return Outputs({"eta": None, **series}, {"time": midpoints})


def steps(case: Case, step: float | None = None) -> Steps:
    assert case.duration and case.shear_rate
    interval = case.duration / INTERVALS
    paper_step = STEP / (2 * rate_constant(case.dim))  # ℓ/v0 = 1/(2Kν0)
    rounds = math.ceil(interval / (PASSES * paper_step))
    if step:  # a round is one sample, and it takes a few to average over an interval
        rounds = min(rounds, max(math.ceil(interval / (PASSES * step)), 4))
    segment = driven(
        segment_for(case, THERMOSTATS[case.thermostat]),
        shear=case.shear_rate / case.chi,
        shear_mode=ShearMode.DECAYING,
        isothermal=False,
        max_step=interval / (PASSES * rounds),
    )
    series = (yield segment._replace(blocks=INTERVALS, rounds=rounds)).series
    history = {
        "shear_rate": case.chi * series["shear"],
        "p_xy": observables.pressure_tensor(series, segment)["p_xy"],
        "temperature": series["temperature"],
    }
    late = outputs(case).axes["time"] > min(TRANSIENT, case.duration / 2)
    plateau = -history["p_xy"][late].mean() / history["shear_rate"][late].mean()
    return Findings({"eta": float(plateau), **history})
