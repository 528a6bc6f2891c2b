"""The `relaxation` experiment: a homogeneous gas on its way from a chosen start."""

import dataclasses
import math

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.drives import dilute_drive, in_bath, mixed_drive
from gpu_dsmc.experiments.protocol import Findings, Outputs, Steps
from gpu_dsmc.experiments.species import Species
from gpu_dsmc.experiments.timeline import follow, tail_pace
from gpu_dsmc.kernels.particle import SPECIES
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.probes.mixed_transient import MixedTransient
from gpu_dsmc.kernels.probes.transient import Transient
from gpu_dsmc.statistics import Columns
from gpu_dsmc.thermostats import THERMOSTATS

#: Logarithmic times begin here, in 1/ν0, or at a hundredth of a short run.
FIRST_TIME = 0.01

_NAMES = ("temperature", "a2", "collisions_per_particle", "a2_guest", "temperature_ratio")


def outputs(case: Case) -> Outputs:
    assert case.duration and case.times
    times = np.round(np.linspace(0, case.duration, case.times), 12)
    if case.spacing == "log":
        later = np.geomspace(case.duration, min(FIRST_TIME, case.duration / 100), case.times - 1)
        times[1:-1] = [float(f"{time:.6g}") for time in later[:0:-1]]
    return Outputs({name: "time" for name in _NAMES if case.has(name)}, {"time": times})


def steps(case: Case) -> Steps:
    d, species = case.dim, Species(case)
    drive = (
        mixed_drive(case, MixedTransient()) if case.has_guest else dilute_drive(case, Transient())
    )
    # Here the noise has a fixed strength, and a free gas really cools.
    drive = dataclasses.replace(
        drive, drag_share=THERMOSTATS[case.thermostat].drag_share, noise_share=0.0
    )
    stages = [(own.pop("duration"), in_bath(drive, species, **own)) for own in case.schedule]

    def pace(drive: Drive, state: Columns, ahead: float) -> float:
        names = SPECIES[: drive.rule.species]
        spread = np.array([state[f"end_{s}v2"].mean() for s in names])
        spread /= drive.weights @ spread
        noise, friction = (np.array(own[: len(names)]) for own in (drive.noise, drive.friction))
        now, heating = state["end_temperature"].mean(), drive.weights @ noise
        zeta = drive.rule.cooling_rate(drive, state, 1).mean()
        steady = (heating / zeta) ** (2 / 3) if zeta else math.inf
        steady = min(steady, heating / (2 * friction.min())) if friction.all() else steady
        hottest = max(now, min(now + heating * ahead, steady))
        collisions = species.pace(spread) if case.has_guest else 1.0
        collisions *= math.sqrt(hottest) * max(tail_pace(state, d, s) for s in names)
        return max(collisions, *noise / (now * spread), *2 * friction)

    states, integrals = yield from follow(case, stages, outputs(case).axes["time"], pace)
    values = {"temperature": states["end_temperature"]}
    if not case.has_guest:
        a2 = d / (d + 2) * states["end_v4"] / states["end_v2"] ** 2 - 1
        return Findings(values | {"a2": a2, "collisions_per_particle": integrals["collisions"]})
    guests = integrals["guest_collisions"]
    each = 2 * np.stack([integrals["collisions"] - guests, guests], -1)
    values["collisions_per_particle"] = each @ species.fraction
    return Findings(values | observables.species_state(states, drive, "end_"))
