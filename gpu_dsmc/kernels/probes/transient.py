"""A round that follows time, as in transient.h."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels import flow
from gpu_dsmc.kernels.particle import PAIRS, Record, Sums, after_waiting, meet, sample_end
from gpu_dsmc.kernels.pieces import Drive, Probe
from gpu_dsmc.kernels.random import Reals, Words, draw_blocks, draw_noise


@dataclass(frozen=True)
class Transient(Probe):
    #: In 1/(χν0): at the present temperature under a thermostat that makes up for the cooling,
    #: and else at the initial one.
    step: float = 0.0
    shear: float = 0.0  # a, which is constant, in the units of the initial temperature

    headers = ("flow.h", "probes/transient.h")
    coefficients = flow.COEFFICIENTS
    pairs_per_particle = 0.5
    particle_sums = ("xy_twice",)  # before and after the step
    end_sums = ("end_v4", "end_v6")
    values = ("temperature", "end_temperature")

    def plan(self, gas: Record, drive: Drive, plan: Record) -> None:
        cooling = max(0, gas["cooling"] + gas["cooling_change"])
        heating = gas["heating"] + gas["heating_change"]
        thermal_speed = math.sqrt(gas["temperature"])
        plan["step"] = step = self.step * (1 if _thermostatted(drive) else thermal_speed)
        plan["shear"] = self.shear / thermal_speed * (1 - heating * step / 4)
        diffusion = drive.noise_share * cooling + drive.noise / thermal_speed**3
        drag = (drive.drag_share * cooling - heating) / 2
        flow.plan_flow(np.array([step, step]), drag, diffusion, plan)
        balance = 1 + (drive.drag_share + drive.noise_share / 2) * cooling * step
        plan["strain"][:2] *= [balance, 1 / balance]

    def advance(
        self, drive: Drive, plan: Record, groups: NDArray[np.intp], v: Reals, sums: Sums
    ) -> Reals:
        def try_pairs(first: list[int], second: list[int], bits: Words) -> None:
            a, b = (active[:, rows].reshape(drive.dim, -1) for rows in (first, second))
            chance = drive.rule.collide(plan, meet(a, b, bits.reshape(2, -1), sums), a, b, sums)
            sums.count("violations", chance > 1)
            active[:, first], active[:, second] = (c.reshape(drive.dim, 2, -1) for c in (a, b))

        bits, noise = draw_blocks(plan["key"], groups, 0, PAIRS), None
        if drive.variant.noisy:
            noise = draw_noise(plan["key"], groups, PAIRS, drive.dim).reshape(drive.dim, PAIRS, -1)
        sums.add(xy_twice=v[0] * v[1])
        swapped = bits[0, 0] & 1 == 0
        active, idle = _swap(swapped, v[:, :PAIRS], v[:, PAIRS:])
        try_pairs([0, 2], [1, 3], bits[:, :2])
        flow.stream(after_waiting(plan, 0), noise, active)
        flow.stream(after_waiting(plan, 1), None if noise is None else -noise, idle)
        try_pairs([0, 1], [2, 3], bits[:, 2:])
        v = np.concatenate(_swap(swapped, active, idle), 1)
        v2 = sample_end(v, sums)
        sums.add(end_v4=v2 * v2, end_v6=v2 * v2 * v2, xy_twice=v[0] * v[1])
        return v

    def finish(
        self, gas: Record, drive: Drive, plan: Record, sums: Sums, cooling: float
    ) -> dict[str, float]:
        kinetic = sums["xy_twice"] / (2 * sums.particles)
        pairs = sums.particles * self.pairs_per_particle
        stress = drive.rule.total_stress(drive, kinetic, sums, pairs)
        heating, before = -2 / drive.dim * plan["shear"] * stress, float(gas["temperature"])
        if _thermostatted(drive):
            after = before * math.exp(heating * plan["step"])
        else:
            after = before * (1 + (drive.noise / before**1.5 - cooling) * plan["step"])
        gas["cooling_change"] = cooling - gas["cooling"]
        gas["heating_change"] = heating - gas["heating"]
        gas["cooling"], gas["heating"], gas["temperature"] = cooling, heating, after
        return {"elapsed": self.step, "temperature": (before + after) / 2, "end_temperature": after}


def _thermostatted(drive: Drive) -> bool:
    return drive.drag_share + drive.noise_share > 0


def _swap(swapped: NDArray[np.bool_], first: Reals, second: Reals) -> tuple[Reals, Reals]:
    return np.where(swapped, second, first), np.where(swapped, first, second)
