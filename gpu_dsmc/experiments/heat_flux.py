"""κ* and μ*, from a homogeneous gas's response to the Chapman–Enskog sources.

The source A − B/2 is a force, and B is a selection with W = v_x. A dense gas has further sources,
and free cooling adds ζ/2 times the response itself. Those are put together from the force and three
more selections, on the test functions v_x times v², t, t² and t³. See docs/methods.md.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import contact, observables
from gpu_dsmc.experiments.drives import dilute_drive, steady_bath
from gpu_dsmc.experiments.moments import Moments, response_to, shapes, stacked
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, MINOR_BLOCKS, Phase
from gpu_dsmc.kernels.probes.heat import Heat
from gpu_dsmc.kernels.rules.boltzmann import cooling_rate
from gpu_dsmc.layout import rate_constant
from gpu_dsmc.statistics import Columns
from gpu_dsmc.thermostats import THERMOSTATS

#: At unit strength: the force, and the largest |W/v_x| of B's selection and of the others.
FORCE = 0.032
SELECTION = 0.07
CORRECTION = 0.18

#: Each test function is v_x v^2p t^n, given as (p, n), beside the sum that measures it.
TESTS = {"x_v2": (1, 0), "x_t1": (0, 1), "x_t2": (0, 2), "x_t3": (0, 3)}


def phases(case: Case, strength: float, main: bool) -> list[Phase]:
    # Anti-drag gives a dissipative gas a long tail, where the response is soon nonlinear.
    stiffness = 1 + steady_bath(case).drag_share * (1 - case.alpha) ** 4
    selections = [[strength * SELECTION, 0, 0, 0, 0]]
    if THERMOSTATS[case.thermostat].cools or case.packing_fraction:
        # These make a correction of about 1%, so one strength serves.
        selections += [[CORRECTION * c for c in shape] for shape in shapes(case.dim, 1)]
    probes = [Heat(force=strength * FORCE / stiffness)]
    probes += [Heat(selection=tuple(c / stiffness for c in own)) for own in selections]
    # The force sets most of the error of κ*, and the first selection that of μ*.
    driven = [
        Phase(dilute_drive(case, probe), MAIN_BLOCKS if main and n < 2 else MINOR_BLOCKS)
        for n, probe in enumerate(probes)
    ]
    return driven + (contact.phases(case) if case.packing_fraction else [])


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    d, driven = case.dim, slice(len(phases) - bool(case.packing_fraction))
    probes = [cast(Heat, phase.drive.probe) for phase in phases[driven]]
    # Axes: (point, phase), and then the test function.
    mean = stacked(means[driven])
    sources = _sources(probes, mean, d)
    responses = np.stack([mean[name] for name in TESTS], -1)

    # In a steady state the source of ⟨v_x v²⟩ equals its loss. What is left of that balance is
    # noise, and nearly the same noise as in the flux itself.
    flux, loss = _flux_and_loss(case, phases[0].drive.drag_share, mean)
    noise = mean["x_v2"] - (flux + (sources[..., 0] - loss) * (flux / loss)[:, :1])
    # The noise lies mostly in the slowest mode, which has the shape of the force's response.
    responses -= noise[..., None] * (responses[:, :1] / responses[:, :1, :1])

    strengths = np.array([[probes[0].force], [probes[1].selection[0]]])
    sources[:, :2] /= strengths
    responses[:, :2] /= strengths
    # The responses to ∂x ln T and to ∂x ln n.
    per_temperature, per_density = responses[:, 0] + responses[:, 1] / 2, responses[:, 1]
    mixed = [0, *range(2, len(probes))]
    sources, responses, conduction = sources[:, mixed], responses[:, mixed], 0.0
    if case.packing_fraction:
        warmth, density = contact.heat_sources(case, means[-1])
        per_temperature = per_temperature + response_to(warmth, sources, responses)
        per_density = per_density + response_to(density, sources, responses)
        conduction = contact.conduction(case, means[-1])
    if THERMOSTATS[case.thermostat].cools:
        half_zeta = cooling_rate(means[0], case.alpha, d)[:, None] / 2
        extra = cooling_response(per_temperature, sources, responses, half_zeta)
        per_temperature = per_temperature + extra
        per_density = per_density + 2 * (1 + case.chi_slope) * extra

    per_flux = -(d - 1) / (d * (d + 2)) / case.chi  # −1/(2κ0), in the time unit of a dense gas
    kinetic = {"kappa": per_flux * per_temperature[:, 0], "mu": per_flux * per_density[:, 0]}
    carried = 3 * case.excess_pressure / (d + 2)
    collisional = {"kappa": carried * kinetic["kappa"] + conduction, "mu": carried * kinetic["mu"]}
    return observables.in_parts(kinetic, collisional)


def cooling_response(
    heated: NDArray[Any], sources: NDArray[Any], responses: NDArray[Any], half_zeta: NDArray[Any]
) -> NDArray[Any]:
    """What the source ζ/2 times the total response adds to the response of the heated gas."""
    return response_to(half_zeta * heated, sources - half_zeta[..., None] * responses, responses)


def _flux_and_loss(case: Case, drag_share: float, mean: Columns) -> tuple[Any, Any]:
    """⟨v_x v²⟩ and the rate at which collisions and thermostat lower it, from the same pairs."""
    d = case.dim
    shrink, spread = observables.scattering(case.alpha, d)
    carry = spread - (1 - case.alpha**2) / (d + 1)
    flux = (carry * mean["carried"] - shrink * mean["exchanged"]) / (carry - shrink)
    collisions = rate_constant(d) / 2 * (shrink * mean["g_exchanged"] - carry * mean["g_carried"])
    drag = 1.5 * drag_share * cooling_rate(mean, case.alpha, d)
    return flux, collisions - drag * flux


def _sources(probes: Sequence[Heat], mean: Columns, d: int) -> NDArray[Any]:
    """The rate at which each probe changes each test function's mean in an isotropic gas."""
    force = np.array([probe.force for probe in probes])
    selection = np.array([probe.selection for probe in probes]).T
    moments = Moments(mean, d)

    def selected(p: int, n: int) -> Any:
        return sum(c * moments[p + 1, n + k] for k, c in enumerate(selection) if c.any()) / d

    # The control restores, by a uniform acceleration, the momentum that selection removes.
    acceleration, rates = force / 2 + selected(0, 0), []
    for p, n in TESTS.values():
        bending = (2 * moments.slope(p + 1, n) - moments[p + 1, n]) / d
        rates.append(
            acceleration * moments.accelerated(p, n) - force / 2 * bending - selected(p, n)
        )
    return np.stack(rates, -1)
