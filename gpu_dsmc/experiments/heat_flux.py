"""κ* and μ*, from a homogeneous gas's response to the Chapman–Enskog sources.

The source A − B/2 is a force, and B is a selection with W = v_x. Free cooling adds the source
ζ/2 times the response itself, which is put together from three more selections. The test
functions are v_x times v², t, t² and t³. docs/methods.md has the derivation.
"""

import functools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import drive_for
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, MINOR_BLOCKS, Phase
from gpu_dsmc.kernels.probes.heat import SOFT_V2, Heat
from gpu_dsmc.layout import rate_constant
from gpu_dsmc.statistics import Array, Columns
from gpu_dsmc.thermostats import THERMOSTATS, Thermostat

#: At unit strength: the force, and the largest |W/v_x| of B's selection and of the others.
FORCE = 0.032
SELECTION = 0.07
CORRECTION = 0.18

#: Each test function is v_x v^2p t^n, given as (p, n), beside the sum that measures it.
_TESTS = {"x_v2": (1, 0), "x_t1": (0, 1), "x_t2": (0, 2), "x_t3": (0, 3)}


def phases(case: Case, bath: Thermostat, strength: float, main: bool) -> list[Phase]:
    # Anti-drag gives a dissipative gas a long tail, where the response is soon nonlinear.
    stiffness = 1 + bath.drag_share * (1 - case.alpha) ** 4
    selections = [[strength * SELECTION]]
    if THERMOSTATS[case.thermostat].cools:
        # These make a correction of about 1%, so one strength serves.
        selections += [[CORRECTION * c for c in shape] for shape in _cooling_shapes(case.dim)]
    padded = [tuple(c / stiffness for c in [*own, 0, 0, 0, 0][:5]) for own in selections]
    probes = [Heat(force=strength * FORCE / stiffness), *(Heat(selection=own) for own in padded)]
    # The force sets most of the error of κ*, and the first selection that of μ*.
    return [
        Phase(drive_for(case, bath, probe), MAIN_BLOCKS if main and n < 2 else MINOR_BLOCKS)
        for n, probe in enumerate(probes)
    ]


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    d, probes = case.dim, [cast(Heat, phase.drive.probe) for phase in phases]
    # Axes: (point, phase), and then the test function.
    mean = Columns(means[0].names, np.stack([own.data for own in means], -1))
    sources = _sources(probes, mean, d)
    responses = np.stack([mean[name] for name in _TESTS], -1)

    # In a steady state the source of ⟨v_x v²⟩ equals its loss. What is left of that balance is
    # noise, and nearly the same noise as in the flux itself.
    flux, loss = _flux_and_loss(case, phases[0].drive.drag_share, mean)
    noise = mean["x_v2"] - (flux + (sources[..., 0] - loss) * (flux / loss)[:, :1])
    # The noise lies mostly in the slowest mode, which has the shape of the force's response.
    responses -= noise[..., None] * (responses[:, :1] / responses[:, :1, :1])

    strengths = np.array([[probes[0].force], [probes[1].selection[0]]])
    sources[:, :2] /= strengths
    responses[:, :2] /= strengths
    to_kappa = -(d - 1) / (d * (d + 2))  # −1/(2κ0)
    kappa_less_half_mu = to_kappa * responses[:, 0, 0]
    response_a = responses[:, 0] + responses[:, 1] / 2
    if THERMOSTATS[case.thermostat].cools:
        extra, zeta = [0, 2, 3, 4], observables.cooling_rate(means[0], case.alpha, d)
        response_a = with_cooling_source(response_a, sources[:, extra], responses[:, extra], zeta)
    kappa = to_kappa * response_a[:, 0]
    return {"kappa": kappa, "mu": 2 * (kappa - kappa_less_half_mu)}


def with_cooling_source(
    response: NDArray[Any], sources: NDArray[Any], responses: NDArray[Any], zeta: Any
) -> NDArray[Any]:
    """Add the mix of `sources` that equals ζ/2 times the total response on each test function."""
    half = np.asarray(zeta)[..., None, None] / 2
    mix = np.linalg.solve((sources - half * responses).mT, half * response[..., None])
    return response + (mix * responses).sum(-2)


def _flux_and_loss(case: Case, drag_share: float, mean: Columns) -> tuple[Any, Any]:
    """⟨v_x v²⟩ and the rate at which collisions and thermostat lower it, from the same pairs."""
    d = case.dim
    shrink, spread = observables.scattering(case.alpha, d)
    carry = spread - (1 - case.alpha**2) / (d + 1)
    flux = (carry * mean["carried"] - shrink * mean["exchanged"]) / (carry - shrink)
    collisions = rate_constant(d) / 2 * (shrink * mean["g_exchanged"] - carry * mean["g_carried"])
    drag = 1.5 * drag_share * observables.cooling_rate(mean, case.alpha, d)
    return flux, collisions - drag * flux


def _sources(probes: Sequence[Heat], mean: Columns, d: int) -> NDArray[Any]:
    """The rate at which each probe changes each test function's mean in an isotropic gas."""
    force = np.array([probe.force for probe in probes])
    selection = np.array([probe.selection for probe in probes]).T
    moments = {(0, 0): 1, (1, 0): d, (2, 0): mean["v4"]}
    # ⟨v^2p t^n⟩, reduced by v² t = SOFT_V2 (1 − t).
    for n in range(1, 8):
        moments[0, n] = mean[f"t{n}"]
        moments[1, n] = SOFT_V2 * (moments[0, n - 1] - moments[0, n])
        moments[2, n] = SOFT_V2 * (moments[1, n - 1] - moments[1, n])

    def slope(p: int, n: int, extra: int) -> Any:
        """⟨v^(2 extra) v² b′⟩ for b = v^2p t^n."""
        return (p - n) * moments[p + extra, n] + n * moments[p + extra, n + 1]

    def selected(p: int, n: int) -> Any:
        return sum(c * moments[p + 1, n + k] for k, c in enumerate(selection) if c.any()) / d

    # The control restores, by a uniform acceleration, the momentum that selection removes.
    acceleration, rates = force / 2 + selected(0, 0), []
    for p, n in _TESTS.values():
        per_acceleration = moments[p, n] + 2 / d * slope(p, n, 0)
        bending = (moments[p + 1, n] + 2 * slope(p, n, 1)) / d
        rates.append(acceleration * per_acceleration - force / 2 * bending - selected(p, n))
    return np.stack(rates, -1)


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
