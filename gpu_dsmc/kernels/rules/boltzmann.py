"""Dilute collisions, as in boltzmann.h."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_dsmc.kernels.particle import Pair, Record, Sums, exchange
from gpu_dsmc.kernels.pieces import Drive, Rule
from gpu_dsmc.kernels.random import Reals, centred, direction


@dataclass(frozen=True)
class Boltzmann(Rule):
    headers = ("rules/boltzmann.h",)

    def collide(self, plan: Record, pair: Pair, a: Reals, b: Reals, sums: Sums) -> Reals:
        chance = plan["collision_chance"] * pair.speed
        hit = np.flatnonzero(pair.u < chance)
        g, bits = pair.g.take(hit, axis=1), pair.bits.take(hit)
        if len(g) == 3:  # spheres scatter isotropically
            normal = 0.5 * (g - pair.speed.take(hit) * direction(bits, 3))
        else:
            sine = centred(bits >> 16, 16)
            along = 1 - sine * sine
            normal = along * g + sine * np.sqrt(along) * np.stack([-g[1], g[0]])
        exchange(hit, plan["half_restitution"] * normal, a, b, sums)
        return chance

    def plan(self, gas: Record, drive: Drive, plan: Record) -> None:
        pass

    def cubed_approach(self, sums: Any, dim: int) -> Any:
        return sums["g3"] / (dim + 1)

    def total_stress(self, drive: Drive, kinetic: Any, sums: Any, pairs: float) -> Any:
        return kinetic
