"""What a bed's records say of its present state (steps B5 and B6)."""

import math

import numpy as np

from gpu_dsmc.cells.drives import BedDrive
from gpu_dsmc.cells.state import State, shares_of
from gpu_dsmc.sampling.statistics import Array, Columns


def per_grain_and_step(series: Columns) -> Columns:
    """Each sum over the whole bed."""
    return Columns(series.names, series.data.mean(1))


def state_of(series: Columns, drive: BedDrive) -> State:
    overall = Columns(series.names, series.data.mean((1, 2)))
    temperature, height = overall["v2"] / drive.dim, overall["height"]
    relaxation = _relaxation(overall, drive, temperature)
    shares = shares_of(overall, drive)
    shares["colliding_share"] = 2 * overall["collisions"] / drive.passes
    return State(temperature, height, relaxation=relaxation, **shares)


def watched(series: Columns) -> dict[str, Array]:
    overall = per_grain_and_step(series)
    return {name: overall[name] for name in ("v2", "spin2", "height")}


def wobble(series: Columns, drive: BedDrive) -> float:
    """How much the bed as a whole differs from one period to the next, where a block is a period.

    It is about 1 or less for thermal motion alone, and otherwise grows with the number of grains.
    """
    overall = per_grain_and_step(series)
    speed_gained = drive.period_steps * (overall["floor_y"] + overall["lid_y"])
    unsteadiness = max(np.var(overall["vy"]), np.var(speed_gained) / 2)
    return float(drive.particles * unsteadiness / overall["vy_vy"].mean())


def _relaxation(overall: Columns, drive: BedDrive, temperature: float) -> float:
    """The longest of the times in which the bed renews something."""
    depth = max(overall["height"] - drive.amplitude, 0)
    energy = (overall["v2"] + overall["spin2"]) / 2 + drive.gravity * depth
    one_event = 1 / (drive.particles * drive.period_steps)  # in case none was seen
    power = max(overall["floor_work"], overall["loss"] + overall["wall_loss"], one_event)
    turning = overall["turning"] + overall["wall_turning"]
    in_steps = (
        energy / power,
        1 / max(2 * overall["collisions"], one_event),
        overall["spin2"] / max(turning, one_event * temperature),
    )
    crossing = 2 * depth / math.sqrt(temperature)
    return float(max(max(in_steps) * drive.step, crossing, drive.period / 2))
