"""The first Sonine approximation for a dilute gas, standard and modified. Rates are in ν0."""

import numpy as np
from numpy.typing import ArrayLike

from theory.inputs import Array, check_dim, checked_alpha
from theory.thermostats import Thermostat, thermostat_named


def fourth_cumulant(alpha: Array, bath: Thermostat, d: int, modified: bool = False) -> Array:
    """a2, which is the paper's c/2 (2.12, 2.15)."""
    if bath.noise:
        denominator = 73 + 56 * d - 3 * alpha * (35 + 8 * d) + 30 * (1 - alpha) * alpha**2
    elif modified:
        denominator = 25 + 24 * d - alpha * (57 - 8 * d) - 2 * (1 - alpha) * alpha**2
    else:
        denominator = 9 + 24 * d - alpha * (41 - 8 * d) + 30 * (1 - alpha) * alpha**2
    return 16 * (1 - alpha) * (1 - 2 * alpha**2) / denominator


def dilute(alpha: Array, bath: Thermostat, d: int, modified: bool = False) -> dict[str, Array]:
    """The cumulant, the frequencies (3.25–3.27) and the coefficients (3.15–3.17, 3.31–3.36)."""
    a2 = fourth_cumulant(alpha, bath, d, modified)
    zeta = (d + 2) / (4 * d) * (1 - alpha**2) * (1 + 3 * a2 / 16)
    if modified:
        eta_slope, kappa_slope = 7 / 16, (296 + 217 * d - 3 * (160 + 11 * d) * alpha) / 256
    else:
        eta_slope, kappa_slope = -1 / 32, (4 + 5 * d - 3 * (4 - d) * alpha) / 512
    nu_eta = 3 / (4 * d) * (1 - alpha + 2 * d / 3) * (1 + alpha) * (1 + eta_slope * a2)
    nu_kappa = (1 + alpha) / d * ((d - 1) / 2 + 3 * (d + 8) * (1 - alpha) / 16 + kappa_slope * a2)
    kappa = (d - 1) / d * (1 + 2 * a2) / (nu_kappa - bath.b_kappa * zeta)
    return {
        "a2": a2,
        "zeta": zeta,
        "nu_eta": nu_eta,
        "nu_kappa": nu_kappa,
        "eta": 1 / (nu_eta - bath.b_eta * zeta),
        "kappa": kappa,
        "mu": ((d - 1) / d * a2 + bath.cools * zeta * kappa) / (nu_kappa - bath.b_mu * zeta),
    }


def sonine_distribution(
    speed: ArrayLike, alpha: ArrayLike, thermostat: str = "gaussian", dim: int = 3
) -> Array:
    """The reference state of 2.11 at `speed` = v/√(2T/m), with unit integral over velocity."""
    check_dim(dim)
    a2 = fourth_cumulant(checked_alpha(alpha), thermostat_named(thermostat), dim)
    c2 = np.asarray(speed, dtype=float) ** 2
    polynomial = (c2**2 - (dim + 2) * c2 + dim * (dim + 2) / 4) / 2
    return np.pi ** (-dim / 2) * np.exp(-c2) * (1 + a2 * polynomial)
