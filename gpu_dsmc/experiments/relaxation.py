"""The `relaxation` experiment: a homogeneous gas on its way from a chosen start."""

import math

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Findings, Outputs, Steps
from gpu_dsmc.experiments.timeline import INTERVALS, follow, tail_pace
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.probes.transient import Transient
from gpu_dsmc.kernels.rules.boltzmann import Boltzmann
from gpu_dsmc.statistics import Columns
from gpu_dsmc.thermostats import THERMOSTATS


def outputs(case: Case) -> Outputs:
    assert case.duration
    series: dict[str, str | None] = dict.fromkeys(
        ["temperature", "a2", "collisions_per_particle"], "time"
    )
    return Outputs(series, {"time": np.round(np.linspace(0, case.duration, INTERVALS + 1), 12)})


def steps(case: Case) -> Steps:
    assert case.duration
    d, noise = case.dim, case.noise or 0.0
    # Without shear, density only sets the unit of time.
    drag_share = THERMOSTATS[case.thermostat].drag_share
    drive = Drive(d, case.alpha, Boltzmann(), Transient(), drag_share, noise=noise)

    def pace(state: Columns, ahead: float) -> float:
        now, zeta = (
            state["end_temperature"].mean(),
            observables.cooling_rate(state, case.alpha, d).mean(),
        )
        steady = (noise / zeta) ** (2 / 3) if zeta else math.inf
        hottest = max(now, min(now + noise * ahead, steady))
        return max(math.sqrt(hottest) * tail_pace(state, d), noise / now)

    states, means = yield from follow(case, drive, pace)
    frequency = 2 * Transient.pairs_per_particle * means["collisions"]
    collisions = np.pad(frequency.cumsum(-1), [(0, 0), (1, 0)]) * (case.duration / INTERVALS)
    a2 = d / (d + 2) * states["end_v4"] / states["end_v2"] ** 2 - 1
    return Findings(
        {"temperature": states["end_temperature"], "a2": a2, "collisions_per_particle": collisions}
    )
