"""A dense gas's sources and collisional transfer, from pairs of the unperturbed gas.

Test functions that are polynomials need no pairs: their averages follow from a2, exactly.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.drives import dilute_drive
from gpu_dsmc.experiments.moments import Moments
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, Phase
from gpu_dsmc.kernels.probes.contact import Contact
from gpu_dsmc.layout import per_approach
from gpu_dsmc.statistics import Columns


def phases(case: Case, strength: float = 1.0, main: bool = True) -> list[Phase]:
    return [Phase(dilute_drive(case, Contact()), MAIN_BLOCKS)]


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    approach = means[0]["speed"] / per_approach(case.dim) * math.sqrt(1 - 1 / case.particles)
    return {"bulk_viscosity": _transfer(case) * approach / case.dim}


def conduction(case: Case, mean: Columns) -> Any:
    """The part of κ* that collisions carry in a gas with no kinetic heat flux."""
    d = case.dim
    cubes = 2 / (d + 1) * mean["g3"] / per_approach(d)
    per_kappa0 = 2 * (d - 1) / (d * (d + 2))
    return per_kappa0 * _transfer(case) * (mean["approach_centre2"] + cubes / 8) / 2


def heat_sources(case: Case, mean: Columns) -> tuple[NDArray[Any], NDArray[Any]]:
    """What ∂x ln T and ∂x ln n add to the rates of v_x times v², t, t² and t³. Momentum is kept."""
    d, alpha, moments = case.dim, case.alpha, Moments(mean, case.dim)
    a2, inelastic = observables.fourth_cumulant(mean, d), 3 * alpha * (1 - alpha)
    x, b = case.excess_pressure, _density(case)

    def sampled(name: str) -> list[Any]:
        return [
            mean[f"{name}{n}"] - mean[f"{name}0"] * moments.accelerated(0, n) for n in (1, 2, 3)
        ]

    warmth = [1.5 * x * (1 + alpha) * (1 - 2 * alpha - (1 + alpha) * a2)]
    density = [x * (inelastic - (d + 5 - inelastic / 2) * a2)]
    warmth += [b / 4 * own for own in sampled("warmth")]
    density += [b / 2 * own for own in sampled("density")]
    return np.stack(warmth, -1), (1 + case.chi_slope / 2) * np.stack(density, -1)


def expansion_sources(case: Case, mean: Columns) -> tuple[Any, NDArray[Any]]:
    """What ∇·u adds to ζ outright, and to the rates of v⁴, t and t² beside the collisions' work."""
    d, alpha, moments = case.dim, case.alpha, Moments(mean, case.dim)
    a2, x, b = observables.fourth_cumulant(mean, d), case.excess_pressure, _density(case)
    direct = -3 * (1 - alpha) * x / d
    slip = (1 - alpha) * (5 * alpha - 1) + a2 / 2 * (4 * d - 5 + 6 * alpha - 5 * alpha**2)
    rates = [1.5 * x * (1 + alpha) * slip - 2 * direct * mean["v4"]]
    rates += [b / 2 * mean[f"expansion{n}"] + 2 * x / d * moments.slope(0, n) for n in (1, 2)]
    return direct, np.stack(rates, -1)


def _density(case: Case) -> float:
    return 2**case.dim * case.packing_fraction * case.chi


def _transfer(case: Case) -> float:
    """The collisional viscosity's scale, over η0."""
    return case.excess_pressure * case.diameter / case.chi
