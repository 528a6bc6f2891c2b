"""Dense spheres under shear, as in enskog.h."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpu_dsmc.kernels.particle import Pair, Record, Sums, dot, exchange
from gpu_dsmc.kernels.pieces import Drive, Rule
from gpu_dsmc.kernels.random import Reals, direction
from gpu_dsmc.layout import rate_constant


@dataclass(frozen=True)
class Enskog(Rule):
    diameter: float = 0.0  # σ, in √(T/m)/(χν0)

    headers = ("rules/enskog.h",)
    coefficients: ClassVar = {"slip": ()}  # flow velocity across one diameter
    pair_sums = tuple(f"excess_{name}" for name in ("loss", "stress", "xx", "yy", "zz", "xy"))
    majorant = 15.3  # the chance is twice the normal speed, whose tail is a little shorter

    def collide(self, plan: Record, pair: Pair, a: Reals, b: Reals, sums: Sums) -> Reals:
        n, g = direction(pair.bits, 3), pair.g
        nxy, normal = n[0] * n[1], dot(n, g)
        ahead = np.maximum(normal - plan["slip"] * nxy, 0)
        behind = np.maximum(-normal - plan["slip"] * nxy, 0)
        squares = ahead**2 + behind**2 - normal**2
        signed_squares = ahead**2 - behind**2 - normal * abs(normal)
        cubes = ahead**2 * ahead + behind**2 * behind - normal**2 * abs(normal)
        share, mixed = plan["half_restitution"], n[0] * g[1] + n[1] * g[0]
        sums.add(
            excess_loss=cubes,
            excess_stress=share * (2 * share * cubes * nxy - signed_squares * mixed),
            excess_xy=squares * nxy,
            **{f"excess_{axis}{axis}": squares * n[i] ** 2 for i, axis in enumerate("xyz")},
        )
        per_speed = 2 * plan["collision_chance"]
        chance = per_speed * (ahead + behind)
        hit = np.flatnonzero(pair.u < chance)
        approach = np.where(pair.u < per_speed * ahead, ahead, -behind)
        exchange(hit, share * approach.take(hit) * n.take(hit, axis=1), a, b, sums)
        return chance

    def plan(self, gas: Record, drive: Drive, plan: Record) -> None:
        plan["slip"] = plan["shear"] * self.diameter

    def cubed_approach(self, sums: Any, dim: int) -> Any:
        return sums["g3"] / 4 + sums["excess_loss"]

    def total_stress(self, alpha: float, kinetic: Any, sums: Any, pairs: float) -> Any:
        return kinetic + self.transfer(alpha) * (4 / 15 * kinetic + sums["excess_xy"] / pairs)

    def transfer(self, alpha: float) -> float:
        """Turns the mean of w² n_i n_j over pairs into the collisional pressure over nT."""
        return rate_constant(3) * self.diameter * (1 + alpha) / 2

    @property
    def stiffness(self) -> float:
        return 1 + self.diameter / 3
