"""κ* and μ*, from a homogeneous gas's response to the Chapman–Enskog sources.

The source A − B/2 is a force, and B is a selection with W = v_x. Free cooling adds the source
ζ/2 times the response itself, which is put together from three more selections. The test
functions are v_x times v², t, t² and t³. docs/methods.md has the derivation.
"""

import functools
from collections.abc import Sequence

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Segment, driven
from gpu_dsmc.layout import SOFT_V2, Drive, rate_constant
from gpu_dsmc.statistics import Array, Means
from gpu_dsmc.thermostats import THERMOSTATS

#: At unit strength: the force, and the largest |W/v_x| of B's selection and of the others.
FORCE = 0.032
SELECTION = 0.07
CORRECTION = 0.18
#: The extrapolation leaves a bias of at most a tenth of this precision, at unit strength.
FULL_STRENGTH_PRECISION = 3e-3

#: Each test function is v_x v^2p t^n, given as (p, n), beside the sum that measures it.
_TESTS = {"x_v2": (1, 0), "x_t1": (0, 1), "x_t2": (0, 2), "x_t3": (0, 3)}


def phases(case: Case, reference: Segment, strength: float) -> list[Segment]:
    # Anti-drag gives a dissipative gas a long tail, where the response is soon nonlinear.
    stiffness = 1 + reference.drive.drag_share * (1 - case.alpha) ** 4
    selections = [[strength * SELECTION]]
    if THERMOSTATS[case.thermostat].cools:
        # These make a correction of about 1%, so one strength serves.
        selections += [[CORRECTION * c for c in shape] for shape in _cooling_shapes(case.dim)]
    return [driven(reference, force=strength * FORCE / stiffness)] + [
        driven(reference, **{f"selection_{k}": c / stiffness for k, c in enumerate(selection)})
        for selection in selections
    ]


def estimate(case: Case, segments: Sequence[Segment], means: Sequence[Means]) -> dict[str, float]:
    d = case.dim
    # Axes: (phase, test function).
    sources = np.array([_source(s.drive, m, d) for s, m in zip(segments, means, strict=True)])
    responses = np.array([[mean[name] for name in _TESTS] for mean in means])
    zeta = observables.cooling_rate(means[0], case.alpha, d)

    # In a steady state the source of ⟨v_x v²⟩ equals its loss. What is left of that balance is
    # noise, and nearly the same noise as in the flux itself.
    flux, loss = np.array([_flux_and_loss(case, segments[0].drive, mean) for mean in means]).T
    noise = responses[:, 0] - (flux + (sources[:, 0] - loss) * flux[0] / loss[0])
    # The noise lies mostly in the slowest mode, which has the shape of the force's response.
    responses -= np.outer(noise, responses[0] / responses[0, 0])

    strengths = [segments[0].drive.force, segments[1].drive.selection_0]
    sources[:2] /= np.array(strengths)[:, None]
    responses[:2] /= np.array(strengths)[:, None]
    to_kappa = -(d - 1) / (d * (d + 2))  # −1/(2κ0)
    kappa_less_half_mu = to_kappa * responses[0, 0]
    response_a = responses[0] + responses[1] / 2
    if THERMOSTATS[case.thermostat].cools:
        extra = [0, 2, 3, 4]
        response_a = with_cooling_source(response_a, sources[extra], responses[extra], zeta)
    kappa = to_kappa * response_a[0]
    return {"kappa": float(kappa), "mu": float(2 * (kappa - kappa_less_half_mu))}


def with_cooling_source(response: Array, sources: Array, responses: Array, zeta: float) -> Array:
    """Add the mix of `sources` that equals ζ/2 times the total response on each test function."""
    balance = (sources - zeta / 2 * responses).T
    return response + np.linalg.solve(balance, zeta / 2 * response) @ responses


def _flux_and_loss(case: Case, drive: Drive, mean: Means) -> tuple[float, float]:
    """⟨v_x v²⟩ and the rate at which collisions and thermostat lower it, from the same pairs."""
    d = case.dim
    shrink, spread = observables.scattering(case.alpha, d)
    carry = spread - (1 - case.alpha**2) / (d + 1)
    flux = (carry * mean["carried"] - shrink * mean["exchanged"]) / (carry - shrink)
    collisions = rate_constant(d) / 2 * (shrink * mean["g_exchanged"] - carry * mean["g_carried"])
    drag = 1.5 * drive.drag_share * observables.cooling_rate(mean, case.alpha, d)
    return flux, collisions - drag * flux


def _source(drive: Drive, mean: Means, d: int) -> list[float]:
    """The rate at which the drive changes each test function's mean in an isotropic gas."""

    def moment(p: int, n: int) -> float:
        """⟨v^2p t^n⟩, reduced by v² t = SOFT_V2 (1 − t)."""
        if n == 0:
            return (1, d, mean["v4"])[p]
        if p == 0:
            return mean[f"t{n}"]
        return SOFT_V2 * (moment(p - 1, n - 1) - moment(p - 1, n))

    def slope(p: int, n: int, extra: int) -> float:
        """⟨v^(2 extra) v² b′⟩ for b = v^2p t^n."""
        return (p - n) * moment(p + extra, n) + (n and n * moment(p + extra, n + 1))

    def selected(p: int, n: int) -> float:
        return sum(c * moment(p + 1, n + k) for k, c in enumerate(drive.selection)) / d

    rates = []
    for p, n in _TESTS.values():
        per_acceleration = moment(p, n) + 2 / d * slope(p, n, 0)
        bending = (moment(p + 1, n) + 2 * slope(p, n, 1)) / d
        # The control restores, by a uniform acceleration, the momentum that selection removes.
        acceleration = drive.force / 2 + selected(0, 0)
        rates.append(acceleration * per_acceleration - drive.force / 2 * bending - selected(p, n))
    return rates


@functools.cache
def _cooling_shapes(dim: int) -> list[Sequence[float]]:
    """The coefficients of polynomials in t of degree 2, 3 and 4, each with a largest value of 1.

    Under v_x² times a Maxwellian they are orthogonal to 1, to v² and to each other. That keeps
    them unlike the force, so the linear system does not amplify the noise.
    """
    v2: Array = np.linspace(0, 10, 400) ** 2
    weight = v2 ** ((dim + 1) / 2) * np.exp(-v2 / 2)
    earlier, shapes = [weight, weight * v2], []
    for degree in (2, 3, 4):
        powers = np.vander(SOFT_V2 / (SOFT_V2 + v2), degree + 1, increasing=True)
        shape = np.linalg.svd(earlier @ powers)[2][-1]
        earlier.append(weight * (powers @ shape))
        # Rounded, so that the linear algebra library cannot change the simulation's bits.
        shapes.append(np.round(shape * np.sign(shape[0]) / abs(powers @ shape).max(), 3).tolist())
    return shapes
