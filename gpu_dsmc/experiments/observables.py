"""Physical quantities from the kernels' means. Each accepts numbers or series.

The collision averages here are exact consequences of the collision rule, for any distribution.
"""

import math
from typing import Any

import numpy as np

from gpu_dsmc.kernels.particle import SPECIES
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.layout import SPEED_BIN_WIDTH, SPEED_BINS
from gpu_dsmc.statistics import Array, Columns

HISTOGRAMS = ("speed_distribution", "speed_distribution_guest")
SPEED_EDGES: Array = SPEED_BIN_WIDTH * np.arange(SPEED_BINS + 1, dtype=np.float64)


def speed_distribution(counts: Array, d: int) -> tuple[Array, Array]:
    """f0 in each bin, and its Poisson error."""
    ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
    per_count = 1 / (counts.sum() * ball * np.diff(SPEED_EDGES**d))
    return counts * per_count, np.sqrt(counts) * per_count


def fourth_cumulant(means: Columns, d: int) -> Any:
    return means["v4"] / (d * (d + 2)) - 1


def sixth_cumulant(means: Columns, d: int) -> Any:
    return 1 + 3 * fourth_cumulant(means, d) - means["v6"] / (d * (d + 2) * (d + 4))


def friction(drive: Drive, means: Columns, species: int = 0) -> Any:
    """The bath's γ, in χν0 at the gas's own temperature."""
    return drive.friction[species] and drive.friction[species] / means["temperature"] ** 0.5


def species_state(means: Columns, drive: Drive, prefix: str = "") -> dict[str, Any]:
    """Of a mixture. `prefix` is that of its columns."""
    d, (host, guest) = drive.dim, (means[f"{prefix}{s}v2"] for s in SPECIES)
    return {
        "a2": d / (d + 2) * means[f"{prefix}v4"] / host**2 - 1,
        "a2_guest": d / (d + 2) * means[f"{prefix}guest_v4"] / guest**2 - 1,
        "temperature_ratio": drive.mass[1] * guest / host,
    }


def scattering(alpha: float, d: int) -> tuple[float, float]:
    """A collision changes g_i g_j on average by −(first) g_i g_j + (second) g² δ_ij."""
    scale = 2 * (1 + alpha) / ((d + 1) * (d + 3))
    return scale * (2 * d + 3 - 3 * alpha), scale * (1 + alpha)


def pressure_tensor(means: Columns, drive: Drive) -> dict[str, Any]:
    """P_ij/nT, collisional transfer included."""
    shares = list(zip(drive.weights, SPECIES, strict=False))
    pressure = {name: sum(w * means[s + name] for w, s in shares) for name in ("xx", "yy", "xy")}
    if drive.dim == 3:
        pressure["zz"] = 3 - pressure["xx"] - pressure["yy"]
    if isinstance(drive.rule, Enskog):
        d = drive.dim
        for name, kinetic in pressure.items():
            without_slip = (2 * d * (name != "xy") + 4 * kinetic) / (d * (d + 2))
            transfer = without_slip + means[f"excess_{name}"]
            pressure[name] = kinetic + drive.rule.transfer(drive) * transfer
    return {f"p_{name}": value for name, value in pressure.items()}


def in_parts(kinetic: dict[str, Any], collisional: dict[str, Any]) -> dict[str, Any]:
    """Each coefficient, beside its two parts."""
    found: dict[str, Any] = {}
    for name, own in kinetic.items():
        parts = {f"{name}_kinetic": own, f"{name}_collisional": collisional[name]}
        found |= {name: own + collisional[name], **parts}
    return found
