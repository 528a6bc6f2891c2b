"""Derives the dense Sonine formulas in d dimensions from the collision rule, by exact quadrature.

No formula of the paper enters. The partner lies one diameter along the line of centres, where the
density, the temperature or the flow differs. Units: T = m = χν0 = 1.
"""

import math

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import roots_genlaguerre

import theory

STEP = 1e-5
PHI, CHI, CHI_SLOPE = 0.2, 1.7, 0.6


def contact(phi):
    return CHI * (phi / PHI) ** CHI_SLOPE


def approaching(d, a2, function):
    """⟨Θ(w) function(u, partner's u, p²)⟩ over pairs of the Sonine distribution, with w their gap.

    u is along the line of centres and p across it. The integrand is a polynomial in w > 0, whose
    odd and even parts each have an exact Gauss rule.
    """
    mean, mean_weight = hermegauss(10)
    across, across_weight = roots_genlaguerre(6, (d - 3) / 2)  # p²/2
    across_weight = across_weight / across_weight.sum()
    mean, p1, p2 = mean[:, None, None, None] / math.sqrt(2), 2 * across[:, None], 2 * across

    def sonine(v2):
        return 1 + a2 * (v2**2 - 2 * (d + 2) * v2 + d * (d + 2)) / 8

    def integrand(w):
        u1, u2 = mean + w[:, None, None] / 2, mean - w[:, None, None] / 2
        values = function(u1, u2, p1) * sonine(u1**2 + p1) * sonine(u2**2 + p2)
        return np.einsum("mwab,m,a,b->w", values, mean_weight, across_weight, across_weight)

    total = 0
    for exponent, parity in ((-0.5, 1), (0, -1)):
        s, weight = roots_genlaguerre(10, exponent)  # s = w²/4
        w = 2 * np.sqrt(s)
        total += (integrand(w) + parity * integrand(-w)) / 2 * s ** (-0.5 - exponent) @ weight
    return total / (math.sqrt(2 * math.pi) * 2 * math.sqrt(math.pi))


def derivative(function, at=0.0):
    return (function(at + STEP) - function(at - STEP)) / (2 * STEP)


def derived(alpha, thermostat, d, approximation):
    gas = theory.predict(alpha, thermostat, d, approximation=approximation)
    a2, zeta, cools = float(gas.a2), float(gas.zeta), thermostat == "none"
    drag = thermostat != "stochastic"
    frequency = (d + 2) * math.sqrt(math.pi) / 4  # n σ^(d−1) χ times the solid angle
    diameter = d * 2**d * PHI * CHI / frequency

    def rate(test, partner=lambda u: u, a2=a2):
        """At which collisions change ⟨test(u, p²)⟩, if the partner's u is another."""

        def change(u, other, p2):
            w = u - partner(other)
            return w * (test(u - (1 + alpha) / 2 * w, p2) - test(u, p2))

        return frequency * approaching(d, a2, change)

    def warmer(test):
        return derivative(lambda e: rate(test, lambda u: u * (1 + e / 2)))

    def heat(u, p2):
        return u * (u**2 + p2)

    # An average over the line of centres turns n_x v_x into u/d.
    excess = -diameter / (2 * d) * rate(lambda u, p2: u)  # it goes as n²
    fourth = (d + 2) * (1 + a2)  # ⟨v_x² v²⟩
    per_temperature = (1 + excess) * (d + 2) - 2 * fourth + diameter / d * warmer(heat)
    stiffness = 1 + excess * (2 + CHI_SLOPE)
    per_density = stiffness * (d + 2) - fourth + (1 + CHI_SLOPE / 2) * diameter / d * rate(heat)
    slipping = derivative(lambda s: rate(lambda u, p2: u**2, lambda u: u + s))
    eta = (1 - diameter * slipping / (d * (d + 2))) / (gas.nu_eta - (drag - cools / 2) * zeta)
    to_kappa = -(d - 1) / (d * (d + 2))
    kappa = to_kappa * per_temperature / (gas.nu_kappa - (1.5 * drag + cools / 2) * zeta)
    mu = to_kappa * per_density + cools * zeta * (1 + CHI_SLOPE) * kappa
    mu /= gas.nu_kappa - 1.5 * drag * zeta

    def rates(a2, slip):
        """The rate of dissipation, and da2/dt. Work against the pressure is not dissipation."""
        v2, v4 = (rate(lambda u, p2, k=k: (u**2 + p2) ** k, lambda u: u + slip, a2) for k in (1, 2))
        cooling = -v2 / d - 2 * excess * slip / diameter
        noise = 0 if drag else 2 * a2 * cooling  # a drag leaves a2 alone
        return np.array([cooling, v4 / (d * (d + 2)) - 2 * (1 + a2) * v2 / d - noise])

    per_a2, per_slip = derivative(lambda a: rates(a, 0), a2), derivative(lambda s: rates(a2, s))
    # In free cooling the shift of a2, which goes as ∇·u/ν0, grows at the rate ζ/2.
    shift = per_slip[1] / (cools * rates(a2, 0)[0] / 2 - per_a2[1])

    def first_order(function):  # the paper drops a2²
        return approaching(d, 0, function) + a2 * derivative(lambda a: approaching(d, a, function))

    transfer = excess * diameter / CHI
    bulk = 2 * transfer / d * first_order(lambda u, o, p2: u - o)
    conduction = first_order(lambda u, o, p2: (u - o) * (u + o) ** 2 / 4 + (u - o) ** 3 / 8)
    return {
        "pressure": 1 + excess,
        "bulk_viscosity": bulk,
        "eta": eta / CHI * (1 + 2 * excess / (d + 2)) + d * bulk / (d + 2),
        "kappa": kappa / CHI * (1 + 3 * excess / (d + 2)) - 2 * to_kappa * transfer * conduction,
        "mu": mu / CHI * (1 + 3 * excess / (d + 2)),
        "zeta_u": diameter / d * (per_slip[0] + per_a2[0] * shift),
    }


@pytest.mark.parametrize("dim", [2, 3, 4])
@pytest.mark.parametrize("approximation", ["sonine", "modified"])
@pytest.mark.parametrize("thermostat", ["gaussian", "stochastic", "none"])
def test_the_formulas_are_what_the_collision_rule_gives(thermostat, approximation, dim):
    for alpha in (0.0, 0.3, 0.6, 0.95, 1.0):
        settings = {"packing_fraction": PHI, "chi": contact, "approximation": approximation}
        predicted = theory.predict(alpha, thermostat, dim, **settings)
        for name, value in derived(alpha, thermostat, dim, approximation).items():
            assert getattr(predicted, name) == pytest.approx(value, abs=1e-8), (name, alpha)
