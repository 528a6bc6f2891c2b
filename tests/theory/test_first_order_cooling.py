"""Derives ζ_U from the Enskog collision rule by exact quadrature, with no formula of the paper.

In a uniform expansion, two spheres in contact approach more slowly by the slip σ ∇·u/3. To first
order this changes the cooling rate directly, and also by shifting a2. Units: T = m = χν0 = 1.
"""

import math

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import roots_genlaguerre, roots_laguerre

import theory

STEP = 1e-5


def collision_rates(alpha, a2, slip):
    """d⟨v²⟩/dt and d⟨v⁴⟩/dt for the Sonine distribution, to first order in the slip."""
    # Along the line of centres: the mean velocity, and the relative one as s = u²/4. The integrand
    # is a polynomial in u > 0, whose odd and even parts each have an exact Gauss rule.
    mean, mean_weight = hermegauss(10)
    across, across_weight = roots_laguerre(6)  # half the squared velocity across the line
    mean = mean[:, None, None, None] / math.sqrt(2)
    p1, p2 = 2 * across[:, None], 2 * across

    def sonine(v2):
        return 1 + a2 * (v2**2 - 10 * v2 + 15) / 8

    def integrand(u):
        u = u[:, None, None]
        u1, u2, approach = mean + u / 2, mean - u / 2, u - slip
        kick = (1 + alpha) / 2 * approach
        before, after = (u1**2 + p1, u2**2 + p2), ((u1 - kick) ** 2 + p1, (u2 + kick) ** 2 + p2)
        changes = [sum(v2**k for v2 in after) - sum(v2**k for v2 in before) for k in (1, 2)]
        values = approach * sonine(before[0]) * sonine(before[1]) * np.array(changes)
        return np.einsum("kmuab,m,a,b->ku", values, mean_weight, across_weight, across_weight)

    total = 0
    for exponent, parity in ((-0.5, 1), (0, -1)):
        s, weight = roots_genlaguerre(10, exponent)
        u = 2 * np.sqrt(s)
        total += (integrand(u) + parity * integrand(-u)) / 2 * s ** (-0.5 - exponent) @ weight
    # Half of n σ² 4π = 5√π/4, over the Gaussians' normalisations.
    return 5 * math.sqrt(math.pi) / 8 * total / (math.sqrt(2 * math.pi) * 2 * math.sqrt(math.pi))


def derived_zeta_u(alpha, thermostat, phi):
    # The slip also does work against the collisional pressure, which is not dissipation.
    work_per_slip = 5 * math.sqrt(math.pi) / 24 * (1 + alpha)

    def rates(a2, slip):
        """The rate of dissipation, and da2/dt."""
        v2_rate, v4_rate = collision_rates(alpha, a2, slip)
        zeta = -v2_rate / 3 - work_per_slip * slip
        noise = 2 * a2 * zeta if thermostat == "stochastic" else 0  # a drag leaves a2 alone
        return np.array([zeta, v4_rate / 15 - 2 * (1 + a2) * v2_rate / 3 - noise])

    a2 = float(theory.predict(alpha, thermostat).a2)
    per_a2 = (rates(a2 + STEP, 0) - rates(a2 - STEP, 0)) / (2 * STEP)
    per_slip = (rates(a2, STEP) - rates(a2, -STEP)) / (2 * STEP)
    # In free cooling the shift, which goes as ∇·u/ν0, grows at the rate ζ/2.
    growth = rates(a2, 0)[0] / 2 if thermostat == "none" else 0
    shift = per_slip[1] / (growth - per_a2[1])
    diameter = 96 / (5 * math.sqrt(math.pi)) * phi * (1 - phi / 2) / (1 - phi) ** 3
    return diameter / 3 * (per_slip[0] + per_a2[0] * shift)


def test_the_quadrature_gives_the_cooling_rate_of_a_maxwellian():
    assert -collision_rates(0.6, 0, 0)[0] / 3 == pytest.approx(5 / 12 * (1 - 0.6**2))


@pytest.mark.parametrize("thermostat", ["gaussian", "stochastic", "none"])
@pytest.mark.parametrize("alpha", [0.0, 0.3, 0.6, 0.8, 0.95, 1.0])
def test_zeta_u_is_what_the_collision_rule_gives(alpha, thermostat):
    predicted = theory.predict(alpha, thermostat, packing_fraction=0.2).zeta_u
    assert predicted == pytest.approx(derived_zeta_u(alpha, thermostat, 0.2), abs=1e-8)
