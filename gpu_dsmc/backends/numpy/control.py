"""Between rounds: thermostat strength, step, normalisation and pairing, as in kernels/control.h."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc import layout
from gpu_dsmc.backends.numpy.random import threefry
from gpu_dsmc.layout import PASSES, ROWS, Drive, Purpose, ShearMode, rate_constant

#: One GAS or PLAN record.
Record = Any

_POWERS = np.arange(18)
_FACTORIALS = np.cumprod(np.maximum(_POWERS, 1.0))


def plan_round(gas: Record, drive: Drive, dim: int, groups: int) -> Record:
    plan = np.zeros((), layout.PLAN)
    _plan_pairing(gas, groups, plan)
    thermal_speed = math.sqrt(gas["temperature"])
    shear = {
        ShearMode.HELD: drive.shear,
        ShearMode.DECAYING: drive.shear / thermal_speed,
        ShearMode.BALANCED: float(gas["balanced_shear"]),
    }[ShearMode(drive.shear_mode)]
    step = min(float(gas["step"]), drive.max_step * (thermal_speed if drive.fixed_clock else 1))
    if shear * step > layout.MAX_STRAIN:
        step = layout.MAX_STRAIN / shear
    drag = (drive.drag_share * gas["cooling"] - drive.isothermal * gas["heating"]) / 2
    diffusion = drive.noise_share * gas["cooling"] + drive.noise / thermal_speed**3

    plan["step"], plan["shear"] = step, shear
    plan["mean"], plan["scale"] = gas["mean"], gas["scale"]
    plan["collision_chance"] = rate_constant(dim) * step
    plan["half_restitution"] = (1 + drive.alpha) / 2
    plan["slip"] = shear * drive.diameter
    plan["flip_chance"] = drive.flip_share * gas["cooling"] * step
    plan["selection"] = np.multiply(step, drive.selection)

    wait = step * np.array(layout.WAITS)
    x, strain = drag * wait, shear * wait
    grown_wait = wait * _exp_moment(x, 0)
    plan["growth"], plan["strain"] = np.exp(x), strain
    # Cholesky factor of the covariance of noise that is sheared and dragged as it acts.
    variance, yy = diffusion * wait, _exp_moment(2 * x, 0)
    xy = -strain * _exp_moment(2 * x, 1) / np.sqrt(yy)
    plan["kick"], plan["kick_xy"] = np.sqrt(variance * yy), np.sqrt(variance) * xy
    plan["kick_xx"] = np.sqrt(variance * (yy + strain**2 * _exp_moment(2 * x, 2) - xy**2))
    plan["bend"] = drive.force / 2 * wait * _exp_moment(-x, 0)
    plan["drift"] = (
        drive.force / 2 * (grown_wait - diffusion * wait**2 / 6) + gas["momentum_loss"] * grown_wait
    )
    return plan


def finish_round(
    gas: Record, drive: Drive, plan: Record, dim: int, groups: int, sums: Mapping[str, float]
) -> None:
    particles, pairs = ROWS * groups, ROWS * groups * PASSES / 2
    gas["mean"] = [sums[f"end_{axis}"] / particles for axis in "xyz"]
    temperature = (sums["end_v2"] / particles - gas["mean"] @ gas["mean"]) / dim
    gas["scale"] = 1 / np.sqrt(temperature)
    if not drive.isothermal:
        gas["temperature"] *= temperature

    loss = sums["g3"] / (dim + 1) + sums.get("excess_loss", 0)
    stress = sums.get("xy", 0) / particles
    transfer = rate_constant(dim) * drive.diameter * (1 + drive.alpha) / 2
    stress += transfer * (4 / 15 * stress + sums.get("excess_xy", 0) / pairs)
    gas["momentum_loss"] = sums.get("selected", 0) / particles / plan["step"]
    gas["cooling"] = max(0, rate_constant(dim) * (1 - drive.alpha**2) / (2 * dim) * loss / pairs)
    gas["heating"] = -2 / dim * plan["shear"] * stress
    if drive.shear_mode == ShearMode.BALANCED:
        gain = layout.BALANCE_GAIN * dim / 2 / (1 + drive.diameter / 3) ** 2
        squared = plan["shear"] ** 2 + gain * (gas["cooling"] - gas["heating"])
        gas["balanced_shear"] = math.sqrt(max(0, squared))

    # A step that is capped for another reason says nothing about how much longer it could be.
    expected = 0 if plan["step"] < gas["step"] else layout.VIOLATION_TARGET * pairs
    gas["step"] *= 1 + max(-0.1, 0.01 * (expected - sums["violations"]) / (1 + expected))
    gas["round"] += 1


def _plan_pairing(gas: Record, groups: int, plan: Record) -> None:
    """Shuffle the rows and give each a random cyclic shift."""
    high, low = divmod(int(gas["round"]), 2**32)
    streams = [Purpose.ROUND << 4, *(Purpose.PAIRING << 4 | row for row in range(ROWS))]
    first, second = threefry(gas["key"], low, [high << 8 | stream for stream in streams]).tolist()
    plan["key"] = first[0], second[0]
    for row in range(ROWS):
        plan["shift"][row] = first[1 + row] * groups >> 32
        other = second[1 + row] * (row + 1) >> 32
        plan["row"][row] = plan["row"][other]
        plan["row"][other] = row


def _exp_moment(x: NDArray[np.float64], k: int) -> NDArray[np.float64]:
    """The integral of t^k exp(x t) over (0, 1), for |x| up to about 2."""
    return (x[:, None] ** _POWERS / (_FACTORIALS * (_POWERS + k + 1))).sum(1)
