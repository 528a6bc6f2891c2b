"""From a case to what acts on its gas."""

import dataclasses

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments.species import Species
from gpu_dsmc.kernels.pieces import Drive, Probe, Rule
from gpu_dsmc.kernels.rules.boltzmann import Boltzmann
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import THERMOSTATS, Thermostat


def rule_for(case: Case) -> Rule:
    return Enskog(case.diameter) if case.packing_fraction else Boltzmann()


def steady_bath(case: Case) -> Thermostat:
    """In scaled velocities, free cooling is the Gaussian thermostat."""
    bath = THERMOSTATS[case.thermostat]
    return THERMOSTATS["gaussian"] if bath.cools else bath


def flip_share(case: Case) -> float:
    """Free cooling damps the stress at the extra rate ζ/2, as does reversing v_x at ζ/4."""
    return 0.25 if THERMOSTATS[case.thermostat].cools else 0.0


def drive_for(case: Case, probe: Probe, rule: Rule | None = None) -> Drive:
    """For the host alone, under the case's thermostat."""
    bath, drag = steady_bath(case), case.drag or 0.0
    shares = bath.drag_share, bath.noise_share
    return Drive(
        case.dim, case.alpha, rule or rule_for(case), probe, *shares, (2 * drag, 0.0), (drag, 0.0)
    )


def dilute_drive(case: Case, probe: Probe) -> Drive:
    """Without a gradient of the flow, density only sets the unit of time."""
    return drive_for(case, probe, Boltzmann())


def mixed_drive(case: Case, probe: Probe) -> Drive:
    species = Species(case)
    drive = drive_for(case, probe, species.rule())
    drive = dataclasses.replace(
        drive,
        noise_share=drive.noise_share / species.mean_mass,
        mass=_pair(species.mass),
        fraction=_pair(species.fraction),
    )
    return in_bath(drive, species, drag=case.drag or 0.0)


def in_bath(
    drive: Drive, species: Species, noise: float = 0, drag: float = 0, bath_temperature: float = 1
) -> Drive:
    """With a bath of fixed strength. `noise` gives every particle the same random acceleration."""
    friction = drag * species.size / species.mass
    diffusion = noise / species.mean_mass + 2 * friction * bath_temperature / species.mass
    return dataclasses.replace(drive, noise=_pair(diffusion), friction=_pair(friction))


def _pair(values: Array) -> tuple[float, float]:
    host, guest = np.asarray(values).tolist()
    return host, guest
