"""Physical quantities from the kernels' means. Each accepts numbers or series.

The collision averages here are exact consequences of the collision rule, for any distribution.
"""

from typing import Any

from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.layout import rate_constant
from gpu_dsmc.statistics import Columns


def fourth_cumulant(means: Columns, d: int) -> Any:
    return means["v4"] / (d * (d + 2)) - 1


def sixth_cumulant(means: Columns, d: int) -> Any:
    return 1 + 3 * fourth_cumulant(means, d) - means["v6"] / (d * (d + 2) * (d + 4))


def cooling_rate(means: Columns, alpha: float, d: int) -> Any:
    """ζ/χν0, without the part that shear adds in a dense gas."""
    return rate_constant(d) * (1 - alpha**2) / (2 * d * (d + 1)) * means["g3"]


def scattering(alpha: float, d: int) -> tuple[float, float]:
    """A collision changes g_i g_j on average by −(first) g_i g_j + (second) g² δ_ij."""
    scale = 2 * (1 + alpha) / ((d + 1) * (d + 3))
    return scale * (2 * d + 3 - 3 * alpha), scale * (1 + alpha)


def pressure_tensor(means: Columns, drive: Drive) -> dict[str, Any]:
    """P_ij/nT, collisional transfer included."""
    pressure = {name: means[name] for name in ("xx", "yy", "xy")}
    if drive.dim == 3:
        pressure["zz"] = 3 - means["xx"] - means["yy"]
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
