"""A round of a steady state, as in steady_round.h."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels import flow
from gpu_dsmc.kernels.particle import (
    PAIRS,
    Pair,
    Record,
    Sums,
    Tables,
    after_waiting,
    meet,
    sample_end,
)
from gpu_dsmc.kernels.pieces import Drive, Probe
from gpu_dsmc.kernels.random import Reals, Words, draw_blocks, draw_noise

#: A round is this many passes over a group, in which no two particles meet twice.
PASSES = 3
#: A three-point stand-in for the unit exponential distribution of waiting times, picked by a
#: random byte. Its first three moments are exact, and the next two are within 0.4%.
WAITS = (0.4036331870886843, 2.2335603499525214, 6.155397871546317)
WAIT_THRESHOLDS = (179, 253)
#: The step adapts until this share of the pairs exceeds the majorant.
VIOLATION_TARGET = 1e-7

CONSTANTS = {
    "PASSES": PASSES,
    "VIOLATION_TARGET": VIOLATION_TARGET,
    **{f"WAIT_{i}": wait for i, wait in enumerate(WAITS)},
    **{f"WAIT_THRESHOLD_{i}": value for i, value in enumerate(WAIT_THRESHOLDS)},
}


@dataclass(frozen=True)
class SteadyProbe(Probe):
    """Each method down to `finish_probe` is a function of the probe's header."""

    pairs_per_particle = PASSES / 2

    @staticmethod
    def constants(dim: int) -> dict[str, float]:
        return CONSTANTS

    @abstractmethod
    def sample_particles(self, plan: Record, v: Reals, sums: Sums) -> None: ...

    @abstractmethod
    def sample_pairs(self, plan: Record, a: Reals, b: Reals, pair: Pair, sums: Sums) -> None: ...

    def jump_chance(self, plan: Record, a: Reals, b: Reals) -> Reals:
        return np.zeros((), np.float32)

    def jump(self, jumpers: NDArray[np.intp], chance: Reals, a: Reals, b: Reals) -> None:
        pass

    def stream(self, table: Tables, noise: Reals | None, v: Reals) -> None:
        flow.stream(table, noise, v)

    def plan_probe(self, gas: Record, plan: Record) -> None:
        """It may shorten the step."""

    def plan_waits(
        self, gas: Record, waits: NDArray[np.float64], drag: float, diffusion: float, plan: Record
    ) -> None:
        flow.plan_flow(waits, drag, diffusion, plan)

    @abstractmethod
    def finish_probe(self, gas: Record, drive: Drive, plan: Record, sums: Sums) -> None: ...

    def plan(self, gas: Record, drive: Drive, plan: Record) -> None:
        plan["step"] = drive.rule.step_share(drive.dim) * gas["step"]
        self.plan_probe(gas, plan)
        drag = (drive.drag_share * gas["cooling"] - gas["heating"]) / 2
        diffusion = drive.noise_share * gas["cooling"]
        self.plan_waits(gas, plan["step"] * np.array(WAITS), drag, diffusion, plan)

    def advance(
        self, drive: Drive, plan: Record, groups: NDArray[np.intp], v: Reals, sums: Sums
    ) -> Reals:
        dim, noisy = drive.dim, drive.variant.noisy
        self.sample_particles(plan, v, sums)
        blocks = PAIRS + noisy * PAIRS // 2
        for first in range(0, PASSES * blocks, blocks):
            bits = draw_blocks(plan["key"], groups, first, PAIRS).reshape(2, -1)
            noise = draw_noise(plan["key"], groups, first + PAIRS, dim) if noisy else None
            a, b = v[:, :PAIRS].reshape(dim, -1), v[:, PAIRS:].reshape(dim, -1)
            self._advance_pairs(drive, plan, bits, noise, a, b, sums)
            # A perfect shuffle: three of them visit the edges of a cube and restore the order.
            halves = [half.reshape(dim, PAIRS, -1) for half in (a, b)]
            v = np.stack(halves, 2).reshape(v.shape)
        sample_end(v, sums)
        return v

    def _advance_pairs(
        self,
        drive: Drive,
        plan: Record,
        bits: Words,
        noise: Reals | None,
        a: Reals,
        b: Reals,
        sums: Sums,
    ) -> None:
        pair = meet(a, b, bits, sums)
        self.sample_pairs(plan, a, b, pair, sums)
        jumps = self.jump_chance(plan, a, b)
        chance = drive.rule.collide(plan, pair, a, b, sums)
        self.jump(np.flatnonzero((1 - pair.u < abs(jumps)) & (pair.u >= chance)), jumps, a, b)
        sums.count("violations", chance > 1 - abs(jumps))

        byte = bits[0] & 0xFF
        longer = [(byte >= threshold).view(np.uint8) for threshold in WAIT_THRESHOLDS]
        table = after_waiting(plan, (longer[0] + longer[1]).astype(np.intp))
        self.stream(table, noise, a)
        self.stream(table, None if noise is None else -noise, b)

    def finish(
        self, gas: Record, drive: Drive, plan: Record, sums: Sums, cooling: float
    ) -> dict[str, float]:
        gas["cooling"], gas["momentum_loss"] = cooling, 0
        self.finish_probe(gas, drive, plan, sums)
        pairs = sums.particles * self.pairs_per_particle
        # A step that is capped for another reason says nothing about how much longer it could be.
        capped = plan["step"] < drive.rule.step_share(drive.dim) * gas["step"]
        expected = 0 if capped else VIOLATION_TARGET * pairs
        gas["step"] *= 1 + max(-0.1, 0.01 * (expected - sums["violations"]) / (1 + expected))
        return {"elapsed": PASSES * plan["step"]}
