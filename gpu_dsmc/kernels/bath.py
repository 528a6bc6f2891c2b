"""A bath of fixed strength, in the units of the present temperature, as in bath.h."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels.particle import Record
from gpu_dsmc.kernels.pieces import Drive


class Bath(NamedTuple):
    #: For each species, dv/dt = −friction v and d(T/m)/dt = noise.
    friction: NDArray[np.float64]
    noise: NDArray[np.float64]
    #: In all, dT/dt = heating − damping T.
    heating: float
    damping: float


def bath_now(gas: Record, drive: Drive) -> Bath:
    used, speed = slice(drive.rule.species), math.sqrt(gas["temperature"])
    friction, noise = np.divide(drive.friction[used], speed), np.divide(drive.noise[used], speed**3)
    weights = drive.weights
    return Bath(friction, noise, weights @ noise, 2 * (weights * gas["spread"][used]) @ friction)
