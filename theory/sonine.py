"""The first Sonine approximation for a dilute gas, standard and modified. Rates are in ν0."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.inputs import Array, check_dim, checked_alpha
from theory.thermostats import Thermostat, thermostat_named


def cooling_rate(alpha: Any, d: int, a2: Any = 0.0) -> Any:
    """ζ (3.25)."""
    return (d + 2) / (4 * d) * (1 - alpha**2) * (1 + 3 * a2 / 16)


def cumulant_rates(alpha: Any, d: int, modified: bool = False) -> tuple[Any, Any]:
    """S and Γ in da2/dt = S − Γ a2, without noise. Heating q by noise adds 2q to Γ."""
    if modified:
        denominator = 25 + 24 * d - alpha * (57 - 8 * d) - 2 * (1 - alpha) * alpha**2
    else:
        denominator = 9 + 24 * d - alpha * (41 - 8 * d) + 30 * (1 - alpha) * alpha**2
    return (1 - alpha**2) * (1 - 2 * alpha**2) / (4 * d), (1 + alpha) * denominator / (64 * d)


def fourth_cumulant(alpha: Array, bath: Thermostat, d: int, modified: bool = False) -> Array:
    """a2, which is the paper's c/2 (2.12, 2.15)."""
    (source, rate), a2 = cumulant_rates(alpha, d, modified and not bath.noise), 0 * alpha
    for _ in range(5 if bath.viscous else 1):  # a suspension's noise follows its temperature
        noise = bath.noise * cooling_rate(alpha, d) + bath.damping(cooling_rate(alpha, d, a2))
        a2 = source / (rate + 2 * noise)
    return a2


def dilute(alpha: Array, bath: Thermostat, d: int, modified: bool = False) -> dict[str, Array]:
    """The cumulant, the frequencies (3.25–3.27), the coefficients and the terms of a dense gas."""
    a2 = fourth_cumulant(alpha, bath, d, modified)
    zeta = cooling_rate(alpha, d, a2)
    if modified:
        eta_slope, kappa_slope = 7 / 16, (296 + 217 * d - 3 * (160 + 11 * d) * alpha) / 256
    else:
        eta_slope, kappa_slope = -1 / 32, (4 + 5 * d - 3 * (4 - d) * alpha) / 512
    nu_eta = 3 / (4 * d) * (1 - alpha + 2 * d / 3) * (1 + alpha) * (1 + eta_slope * a2)
    nu_kappa = (1 + alpha) / d * ((d - 1) / 2 + 3 * (d + 8) * (1 - alpha) / 16 + kappa_slope * a2)

    # Each coefficient is a source (3.15–3.17, 3.31–3.36) over a rate. b5–b9 add to the sources.
    eta = 1 / (nu_eta - bath.b_eta * zeta + bath.damping(zeta))
    per_kappa = (d - 1) / d / (nu_kappa - bath.b_kappa * zeta)
    per_mu = (d - 1) / d / (nu_kappa - bath.b_mu * zeta)
    cooling = bath.cools * zeta / (nu_kappa - bath.b_mu * zeta)
    contact, inelastic = (1 + alpha) / (4 * (d + 2)), 3 * alpha * (1 - alpha)
    kappa = per_kappa * (1 + 2 * a2)
    dense_kappa = per_kappa * contact * 1.5 * (1 + alpha) * (2 * alpha - 1 + (1 + alpha) * a2)
    return {
        "a2": a2,
        "zeta": zeta,
        "nu_eta": nu_eta,
        "nu_kappa": nu_kappa,
        "eta": eta,
        "kappa": kappa,
        "mu": per_mu * a2 + cooling * kappa,
        "diffusion": _self_diffusion(alpha, bath, d, a2 if modified else 0 * a2),
        "eta_slope": eta * contact * (3 * alpha - 1),
        "kappa_slope": dense_kappa,
        "mu_slope": per_mu * contact * ((d + 5 - inelastic / 2) * a2 - inelastic),
        "mu_cooling": cooling * kappa,
        "mu_cooling_slope": cooling * dense_kappa,
        "zeta_u_slope": _first_order_cooling(alpha, bath, d, a2),
        "approach": 2 / np.sqrt(np.pi) * (1 - a2 / 16),
        "conduction": (1 + 7 * a2 / 16) / np.sqrt(np.pi),
    }


def _self_diffusion(alpha: Array, bath: Thermostat, d: int, a2: Array) -> Array:
    """With the trial function v_x f0. The literature's first Sonine value takes a2 = 0."""
    zeta, elastic = cooling_rate(alpha, d, a2), (d + 2) / (2 * d)
    friction = elastic * (1 + alpha) / 2 * (1 + 3 * a2 / 16)
    return elastic / (friction + (bath.damping(zeta) - bath.drag * zeta) / 2)


def _first_order_cooling(alpha: Array, bath: Thermostat, d: int, a2: Array) -> Array:
    """ζ_U/b. Expansion slows the collisions, and shifts a2 by source/relaxation.

    This replaces b10–b14; tests/theory/test_dense_derivation.py derives it.
    """
    loss, shape = 1 - alpha**2, 1 + 3 * a2 / 32
    direct = -3 * loss / (4 * d)
    zeta = (d + 2) / (4 * d) * loss * shape**2  # 3.25 with its a2² term, to match the slope
    zeta_slope = 3 * (d + 2) / (64 * d) * loss * shape
    cubic = 30 * alpha**2 * (1 - alpha)
    constant = 73 + 56 * d - 3 * (35 + 8 * d) * alpha + cubic
    linear = 16 * d - 1 + (48 * d - 63) * alpha - cubic
    relaxation = (1 + alpha) / (64 * d) * (constant + a2 / 32 * linear)
    relaxation += bath.cools * zeta / 2 - 2 * bath.drag * (zeta + a2 * zeta_slope)
    slip = loss * (5 * alpha - 1) + a2 / 2 * (1 + alpha) * (4 * d - 5 + 6 * alpha - 5 * alpha**2)
    source = 3 * (1 + alpha) / (8 * d * (d + 2)) * slip - 2 * bath.noise * direct * a2
    return direct + zeta_slope * source / relaxation


def sonine_distribution(
    speed: ArrayLike, alpha: ArrayLike, thermostat: str = "gaussian", dim: int = 3
) -> Array:
    """The reference state of 2.11 at `speed` = v/√(2T/m), with unit integral over velocity."""
    check_dim(dim)
    return distribution(
        speed, fourth_cumulant(checked_alpha(alpha), thermostat_named(thermostat), dim), dim
    )


def distribution(speed: ArrayLike, a2: Any, dim: int) -> Array:
    c2 = np.asarray(speed, dtype=float) ** 2
    polynomial = (c2**2 - (dim + 2) * c2 + dim * (dim + 2) / 4) / 2
    return np.pi ** (-dim / 2) * np.exp(-c2) * (1 + a2 * polynomial)
