"""Between rounds: normalisation, the cooling rate and the next pairing, as in control.h."""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.kernels.particle import Record, Sums, dot
from gpu_dsmc.kernels.pieces import Drive, columns_of, plan_type
from gpu_dsmc.kernels.random import Reals, draw
from gpu_dsmc.layout import ROWS, SPEED_BIN_WIDTH, SPEED_BINS, Purpose, rate_constant


def plan_round(gas: Record, drive: Drive, groups: int) -> Record:
    plan = np.zeros((), plan_type(drive.variant))
    _plan_pairing(gas, groups, plan)
    drive.probe.plan(gas, drive, plan)
    drive.rule.plan(gas, drive, plan)
    plan["offset"], plan["scale"] = -gas["mean"] * gas["scale"], gas["scale"]
    plan["collision_chance"] = rate_constant(drive.dim) * plan["step"]
    plan["half_restitution"] = (1 + drive.alpha) / 2
    return plan


def finish_round(
    gas: Record, drive: Drive, plan: Record, sums: Sums, record: NDArray[np.float64]
) -> None:
    """Take one round's `sums` into the gas, and into the block's `record`."""
    d, particles = drive.dim, sums.particles
    gas["mean"] = [sums.get(f"end_{axis}", 0) / particles for axis in "xyz"]
    gas["scale"] = np.sqrt(d / (sums["end_v2"] / particles - gas["mean"] @ gas["mean"]))
    loss = rate_constant(d) * (1 - drive.alpha**2) / (2 * d)
    pairs = particles * drive.probe.pairs_per_particle
    cooling = max(0, loss * drive.rule.cubed_approach(sums, d) / pairs)
    found = {**sums, "shear": plan["shear"], **drive.probe.finish(gas, drive, plan, sums, cooling)}
    for name, column in columns_of(drive.variant).items():
        record[column] = found[name] + (0 if name.startswith("end_") else record[column])
    gas["round"] += 1


def count_speeds(gas: Record, velocities: Reals) -> NDArray[np.uint64]:
    mean = gas["mean"][: len(velocities), None, None].astype(np.float32)
    v = (velocities - mean) * np.float32(gas["scale"])
    bins = (np.sqrt(0.5 * dot(v, v)) * (1 / SPEED_BIN_WIDTH)).astype(np.intp)
    return np.bincount(bins.ravel(), minlength=SPEED_BINS)[:SPEED_BINS].astype(np.uint64)


def _plan_pairing(gas: Record, groups: int, plan: Record) -> None:
    """Shuffle the rows and give each a random cyclic shift."""
    plan["key"] = draw(gas, Purpose.ROUND, [0]).ravel()
    first, second = draw(gas, Purpose.PAIRING, range(ROWS)).tolist()
    for row in range(ROWS):
        plan["shift"][row] = first[row] * groups >> 32
        other = second[row] * (row + 1) >> 32
        plan["row"][row] = plan["row"][other]
        plan["row"][other] = row
