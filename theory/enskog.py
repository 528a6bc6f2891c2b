"""Appendix B, mended: dense spheres in the first Sonine approximation (see docs/theory.md)."""

from collections.abc import Callable

import numpy as np

from theory import sonine
from theory.inputs import Array
from theory.thermostats import Thermostat

ContactValue = Callable[[Array], Array]


def carnahan_starling(packing_fraction: Array) -> Array:
    return (1 - packing_fraction / 2) / (1 - packing_fraction) ** 3


def dense(alpha: Array, bath: Thermostat, phi: Array, contact: ContactValue) -> dict[str, Array]:
    """Every coefficient, reduced by η0, κ0 and ν0 of the dilute elastic gas."""
    chi, chi_slope = _contact_value_and_slope(contact, phi)
    gas = sonine.dilute(alpha, bath, 3)
    a2, c = gas["a2"], 2 * gas["a2"]
    zeta, nu_eta, nu_kappa = (chi * gas[name] for name in ("zeta", "nu_eta", "nu_kappa"))
    x = phi * chi * (1 + alpha)

    pressure = 1 + 2 * x
    bulk = 128 / (5 * np.pi) * phi * x * (1 - c / 32)
    eta_kinetic = (1 - 0.4 * x * (1 - 3 * alpha)) / (nu_eta - bath.b_eta * zeta)
    eta = eta_kinetic * (1 + 0.8 * x) + 0.6 * bulk

    transfer = (1 + alpha) * (2 * alpha - 1) + ((1 + alpha) ** 2 / 2 - 5 / 3) * c
    kappa_source = 1 + c * (1 + x) + 0.6 * x * transfer
    kappa_kinetic = 2 / 3 * kappa_source / (nu_kappa - bath.b_kappa * zeta)
    kappa = kappa_kinetic * (1 + 1.2 * x) + 256 / (25 * np.pi) * phi * x * (1 + 7 * c / 32)

    inelastic = alpha * (1 - alpha)
    mu_source = (
        c / 3 * (pressure + 2 * x * (1 + chi_slope))
        - 0.8 * x * (1 + chi_slope / 2) * (inelastic + (inelastic + 4 / 3) * c / 4)
        + bath.cools * zeta * (1 + chi_slope) * kappa_kinetic
    )
    mu_kinetic = mu_source / (nu_kappa - bath.b_mu * zeta)

    return {
        "a2": a2,
        "zeta": zeta,
        "nu_eta": nu_eta,
        "nu_kappa": nu_kappa,
        "eta": eta,
        "kappa": kappa,
        "mu": mu_kinetic * (1 + 1.2 * x),
        "eta_kinetic": eta_kinetic,
        "kappa_kinetic": kappa_kinetic,
        "mu_kinetic": mu_kinetic,
        "bulk_viscosity": bulk,
        "pressure": pressure,
        "zeta_u": phi * chi * _first_order_cooling(alpha, bath, a2),
    }


def _first_order_cooling(alpha: Array, bath: Thermostat, a2: Array) -> Array:
    """ζ_U/φχ. Expansion slows the collisions, and shifts a2 by source/relaxation.

    This replaces b10–b14; tests/theory/test_first_order_cooling.py derives it.
    """
    loss = 1 - alpha**2
    zeta = 5 / 12 * loss * (1 + 3 * a2 / 32) ** 2  # 3.25 with its a2² term, to match the slope
    zeta_slope = 5 / 64 * loss * (1 + 3 * a2 / 32)
    cubic = 30 * alpha**2 * (1 - alpha)
    nu_gamma = (1 + alpha) / 192 * (241 - 177 * alpha + cubic + a2 / 32 * (47 + 81 * alpha - cubic))
    omega = loss * (5 * alpha - 1) - a2 / 6 * (15 * alpha**3 - 3 * alpha**2 + 81 * alpha - 61)
    source = (1 + alpha) * (omega / 5 + 8 / 3 * a2) - 4 * bath.drag * loss * a2
    relaxation = nu_gamma - 2 * bath.drag * (zeta + a2 * zeta_slope) + bath.cools * zeta / 2
    return -2 * loss + zeta_slope * source / relaxation


def _contact_value_and_slope(contact: ContactValue, phi: Array) -> tuple[Array, Array]:
    """χ and n ∂ln χ/∂n."""
    step = 1e-5
    below, chi, above = (np.asarray(contact(phi * (1 + k * step)), float) for k in (-1, 0, 1))
    if not np.all(np.isfinite(chi) & (chi > 0)):
        raise ValueError("chi must return positive, finite values")
    return chi, (above - below) / (2 * step * chi)
