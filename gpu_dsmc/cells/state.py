"""What the records say of a slab or a bed as it now is, for choosing a grid and how long to run."""

from typing import Any, NamedTuple

from gpu_dsmc.cells.drives import DenseDrive, SlabDrive
from gpu_dsmc.sampling.statistics import Columns

#: The share of the precision that the bound on lost collisions may take. Those are the fastest
#: ones, which count many times over.
LOST_SHARE = 0.005


class State(NamedTuple):
    """In the kernels' units. The first two are means over the grains."""

    temperature: float
    height: float
    #: A bound on the share of collisions that are lost because their chance is above one.
    lost_share: float
    #: The time in which the slowest disturbance falls by e, roughly.
    relaxation: float
    #: The shares of the grains whose surroundings are packed beyond freezing, and beyond jamming.
    frozen_share: float = 0.0
    jammed_share: float = 0.0
    #: A bed's: how often a grain collides in a pass.
    colliding_share: float = 0.0

    #: The rest are a slab's. This is the root of the mean over the grains of n².
    density: float = 1.0
    #: The share of the thermal energy that collisions take in a step.
    cooled_share: float = 0.0
    #: The rate at which collisions, gravity and noise turn a slow grain towards a wall (step F7).
    turning_rate: float = 0.0

    def allowed_growth(self, precision: float) -> float:
        """Of the chances. The lost share goes with their 15th power (step F5)."""
        allowed = LOST_SHARE * min(precision, 1e-2)
        return min((allowed / max(self.lost_share, 1e-30)) ** (1 / 15), 2)


def shares_of(overall: Columns, drive: SlabDrive) -> dict[str, float]:
    """The shares of a State, from each sum for a grain and a step."""
    # A chance exceeds 1 by at most 15^15/16^16 times its 16th power (step F5). Collisions too rare
    # to count have lost nothing.
    lost = 15**15 / 16**16 * overall["chance_16"]
    shares = {"lost_share": lost / max(overall["collisions"], 1 / drive.particles)}
    crowded = ("frozen", "jammed") * isinstance(drive, DenseDrive)
    return shares | {f"{name}_share": float(overall[name]) for name in crowded}


def passed_upward(means: Columns, drive: SlabDrive, name: str) -> Any:
    """The flux of x or y momentum, or of energy, that collisions carry across each strip (step N5).

    It is in the unit of the grains' own flux, such as `vy_vy`.
    """
    if not isinstance(drive, DenseDrive):
        return 0.0
    gained = means[f"gained_{name}"]
    above = gained[::-1].cumsum(0)[::-1] - gained
    return (above + means[f"carried_{name}"]) / (drive.per_strip * drive.step)
