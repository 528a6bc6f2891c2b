"""Motion between collisions, under shear or a force, anti-drag and white noise, as in flow.h."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels.parts import Reals, Record
from gpu_dsmc.uniform.layout import TABLE
from gpu_dsmc.uniform.rounds.drive import Drive
from gpu_dsmc.uniform.rounds.particle import Tables, exp_moment


class Bath(NamedTuple):
    """One of fixed strength, in the units of the present temperature."""

    #: For each species, dv/dt = −drag v and d(T/m)/dt = noise.
    drag: NDArray[np.float64]
    noise: NDArray[np.float64]
    #: In all, dT/dt = heating − damping T.
    heating: float
    damping: float


def bath_now(gas: Record, drive: Drive) -> Bath:
    used, speed = slice(drive.rule.species), math.sqrt(gas["temperature"])
    drag = np.array(drive.bath_drag[used]) / speed
    noise = np.array(drive.noise[used]) / speed**3
    weights = drive.weights
    return Bath(drag, noise, weights @ noise, 2 * (weights * gas["spread"][used]) @ drag)


class Waits(NamedTuple):
    """For so long, dv/dt = growth_rate v, and the noise adds `diffusion` to dT/dt."""

    times: NDArray[np.float64]
    growth_rate: float
    diffusion: float
    species: int = 0


def stream(table: Tables, noise: Reals | None, v: Reals) -> None:
    v[0] -= table("strain") * v[1]
    v *= table("growth")
    if noise is not None:
        v[1:] += table("kick") * noise[1:]
        v[0] += table("kick_xx") * noise[0]
        v[0] += table("kick_xy") * noise[1]


def plan_flow(waits: Waits, plan: Record) -> None:
    x, strain = waits.growth_rate * waits.times, plan["shear"] * waits.times
    used = TABLE[0] * waits.species + np.arange(len(x))
    plan["growth"][used], plan["strain"][used] = np.exp(x), strain
    # Cholesky factor of the covariance of noise that is sheared and dragged as it acts.
    variance, yy = waits.diffusion * waits.times, exp_moment(2 * x, 0)
    xy = -strain * exp_moment(2 * x, 1) / np.sqrt(yy)
    plan["kick"][used], plan["kick_xy"][used] = np.sqrt(variance * yy), np.sqrt(variance) * xy
    plan["kick_xx"][used] = np.sqrt(variance * (yy + strain**2 * exp_moment(2 * x, 2) - xy**2))


def push(table: Tables, noise: Reals | None, v: Reals) -> Reals:
    """Under the acceleration force (x̂ − v v_x)/2. Returns the v_x that stands for the path."""
    v *= table("growth")
    if noise is None:
        path, bent = v[0].copy(), v * v[0]
    else:
        kick = table("kick") * noise
        middle = v + 0.5 * kick
        path, bent = middle[0], middle * middle[0] + kick * kick[0] / 12
        v += kick
    v -= table("bend") * bent
    v[0] += table("drift")
    return path


def plan_push(gas: Record, force: float, waits: Waits, plan: Record) -> None:
    times, x = waits.times, waits.growth_rate * waits.times
    grown, variance = times * exp_moment(x, 0), waits.diffusion * times
    plan["growth"][:3] = np.exp(x)
    plan["kick"][:3] = np.sqrt(variance * exp_moment(2 * x, 0))
    plan["bend"][:3] = force / 2 * times * exp_moment(-x, 0)
    plan["drift"][:3] = force / 2 * (grown - variance * times / 6) + gas["momentum_loss"] * grown
