"""Rounds that follow time, as in transient.h, mixed_transient.h and transient_control.h."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gpu_dsmc.collisions.pair import meet
from gpu_dsmc.kernels.parts import PAIRS, Indices, Reals, Record, Sums, Words
from gpu_dsmc.kernels.random import draw_pass
from gpu_dsmc.uniform.layout import TABLE
from gpu_dsmc.uniform.rounds import flow, particle
from gpu_dsmc.uniform.rounds.drive import Drive, Probe
from gpu_dsmc.uniform.rounds.flow import Waits, bath_now


@dataclass(frozen=True)
class TransientControl(Probe):
    step: float = 0.0  # in 1/(χν0) at the reference temperature
    shear: float = 0.0  # a, which is constant, in the units of the reference temperature
    own_clock: bool = False  # the step is at the present temperature instead

    round_headers = ("uniform/probes/transient_control.h",)
    values = ("temperature", "end_temperature")

    def plan(self, gas: Record, drive: Drive, plan: Record) -> None:
        bath, cooling = bath_now(gas, drive), max(0, gas["cooling"] + gas["cooling_change"])
        heating = gas["heating"] + gas["heating_change"]
        thermal_speed = math.sqrt(gas["temperature"])
        plan["step"] = step = self.step * (1 if self.own_clock else thermal_speed)
        plan["shear"] = self.shear / thermal_speed * (1 - heating * step / 4)
        plan["damping"] = bath.damping
        stretching = (drive.anti_drag_share * cooling - heating) / 2 / particle.heat_capacity(gas)
        plan["spin_growth"][0] = np.exp(stretching * step)
        for s in range(drive.rule.species):
            growth_rate = stretching - bath.drag[s]
            diffusion = drive.noise_share * cooling + bath.noise[s]
            flow.plan_flow(Waits(np.array([step, step]), growth_rate, diffusion, s), plan)
        balance = 1 + (drive.anti_drag_share + drive.noise_share / 2) * cooling * step
        plan["strain"][:2] *= [balance, 1 / balance]

    def finish(
        self, gas: Record, drive: Drive, plan: Record, sums: Sums, cooling: float
    ) -> dict[str, float]:
        kinetic = sums["xy_twice"] / (2 * sums.particles)
        pairs = sums.particles * self.pairs_per_particle
        stress = drive.rule.pressure("xy", kinetic, sums, pairs)
        heating, before = -2 / drive.dim * plan["shear"] * stress, float(gas["temperature"])
        bath, growth, source = bath_now(gas, drive), heating, 0.0
        if not (drive.anti_drag_share or drive.noise_share):
            growth, source = -(plan["damping"] + bath.damping) / 2, bath.heating - cooling
        kept = particle.exp_moment(np.array([growth * plan["step"]]), 0)[
            0
        ]  # of what is added meanwhile
        shared = kept if plan["step"] else 0  # with the spins (step K11)
        energy = 1 + (growth + source) * (plan["step"] * kept) + shared * plan["spin_energy"]
        after = before * energy / (1 + shared * float(gas["spin_energy"]))
        gas["cooling_change"] = cooling - gas["cooling"]
        gas["heating_change"] = heating - gas["heating"]
        gas["cooling"], gas["heating"], gas["temperature"] = cooling, heating, after
        return {"elapsed": self.step, "temperature": (before + after) / 2, "end_temperature": after}


@dataclass(frozen=True)
class Transient(TransientControl):
    header = "uniform/probes/transient.h"
    pairs_per_particle = 0.5
    particle_sums = ("xy_twice",)  # before and after the step
    end_sums = ("end_v4", "end_v6")

    def advance(self, drive: Drive, plan: Record, groups: Indices, v: Reals, sums: Sums) -> Reals:
        dim, spins = drive.dim, slice(drive.dim, drive.dim + drive.variant.spins)

        def try_pairs(first: list[int], second: list[int], bits: Words) -> None:
            a, b = (active[:, rows].reshape(len(v), -1) for rows in (first, second))
            pair = meet(a[:dim], b[:dim], bits.reshape(2, -1), sums)
            chance = drive.rule.collide(plan, pair, a, b, sums)
            sums.count("violations", chance > 1)
            active[:, first], active[:, second] = (c.reshape(len(v), 2, -1) for c in (a, b))

        bits, noise = draw_pass(plan["key"], groups, 0, drive.dim, drive.variant.noisy)
        sums.add(xy_twice=v[0] * v[1])
        swapped = bits[0, 0] & 1 == 0
        active, idle = particle.swapped_where(swapped, v[:, :PAIRS], v[:, PAIRS:])
        try_pairs([0, 2], [1, 3], bits[:, :2])
        flow.stream(particle.after_waiting(plan, 0), noise, active[:dim])
        flow.stream(particle.after_waiting(plan, 1), None if noise is None else -noise, idle[:dim])
        for half in (active, idle):
            particle.grow_spin(particle.after_waiting(plan, 0), half[spins])
        try_pairs([0, 1], [2, 3], bits[:, 2:])
        v = np.concatenate(particle.swapped_where(swapped, active, idle), 1)
        v2 = particle.sample_end(v[:dim], sums)
        particle.sample_spin(v[spins], v2, sums)
        sums.add(end_v4=v2 * v2, end_v6=v2 * v2 * v2, xy_twice=np.asarray(v[0] * v[1]))
        return v


@dataclass(frozen=True)
class MixedTransient(TransientControl):
    header = "uniform/probes/mixed_transient.h"
    pairs_per_particle = 0.5
    end_sums = ("end_v4", "end_v6", "end_guest_v4", "end_guest_v6")

    def advance(self, drive: Drive, plan: Record, groups: Indices, v: Reals, sums: Sums) -> Reals:
        def try_pairs(bits: Words, a: Reals, b: Reals) -> None:
            pair = meet(a, np.where(np.tile(present, PAIRS), b, a), bits.reshape(2, -1), sums)
            sums.count("violations", drive.rule.collide(plan, pair, a, b, sums) > 1)

        for number in range(2):
            bits, noise = draw_pass(plan["key"], groups, number, drive.dim, drive.variant.noisy)
            if number == 0:
                present = bits[0, 2] & 0x100 == 0
            particle.mixed_pass(v, bits, present, functools.partial(try_pairs, bits), sums)
            if number == 0:
                table = particle.after_waiting(plan, TABLE[0] * (np.arange(PAIRS)[:, None] // 2))
                flow.stream(table, noise, v[:, ::2])
                flow.stream(table, None if noise is None else -noise, v[:, 1::2])
            v = v[:, particle.REGROUPED]
        for species, own in enumerate(np.split(v, 2, 1)):
            v2, name = particle.sample_end(own, sums, species), f"end_{particle.SPECIES[species]}"
            sums.add(**{f"{name}v4": v2 * v2, f"{name}v6": v2 * v2 * v2})
        return v
