"""ζ_U: how a uniform expansion changes a dense gas's cooling rate.

It slows the collisions outright, and it changes the shape of the distribution. That source is put
together from three isotropic selections, on the test functions v⁴, t and t².
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import contact
from gpu_dsmc.experiments.drives import dilute_drive
from gpu_dsmc.experiments.moments import Moments, response_to, shapes, stacked
from gpu_dsmc.experiments.steady import Phase
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.probes.heat import Heat
from gpu_dsmc.kernels.rules.boltzmann import cooling_rate
from gpu_dsmc.layout import SOFT_V2
from gpu_dsmc.statistics import Columns
from gpu_dsmc.thermostats import THERMOSTATS

#: The largest |W| at unit strength. Each selection is applied with both signs.
SELECTION = 0.2
#: Each test function is v^2p t^n, given as (p, n), beside the sum that measures it.
TESTS = {"v4": (2, 0), "t1": (0, 1), "t2": (0, 2)}


def phases(case: Case, strength: float, main: bool) -> list[Phase]:
    # With no second strength to cancel it, the bias is quadratic.
    size = SELECTION * strength**2
    selections = [tuple(s * c for c in own) for own in shapes(case.dim, 0) for s in (size, -size)]
    probes = [Heat(selection=own, isotropic=True) for own in selections]
    return [*contact.phases(case), *(Phase(dilute_drive(case, probe)) for probe in probes)]


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    d, mean, moments = case.dim, stacked(means[1:]), Moments(means[0], case.dim)
    direct, source = contact.expansion_sources(case, means[0])
    source = source + direct * _thermostat(phases[0].drive, moments)
    selections = [cast(Heat, phase.drive.probe).selection for phase in phases[1::2]]
    sources = np.stack([_selected(own, moments, d) for own in selections], -2)
    seen = [*(mean[name] for name in TESTS), cooling_rate(mean, case.alpha, d)]
    responses = np.stack([own[:, ::2] - own[:, 1::2] for own in seen], -1) / 2
    if THERMOSTATS[case.thermostat].cools:  # the response is damped at ζ/2
        zeta = cooling_rate(means[0], case.alpha, d)
        sources = sources + zeta[:, None, None] / 2 * responses[..., :-1]
    return {"zeta_u": direct + response_to(source, sources, responses)[:, -1]}


def _thermostat(drive: Drive, moments: Moments) -> NDArray[Any]:
    """The rate at which it changes each test function, per unit of heating."""
    d = drive.dim
    diffused = [2 * d * (d + 2)] + [
        n * (2 * (n + 1) * moments[1, n + 2] / SOFT_V2 - d * moments[0, n + 1]) / SOFT_V2
        for n in (1, 2)
    ]
    rates = [
        drive.drag_share * moments.slope(p, n) + drive.noise_share * by_noise
        for (p, n), by_noise in zip(TESTS.values(), diffused, strict=True)
    ]
    return np.stack(rates, -1)


def _selected(selection: Sequence[float], moments: Moments, d: int) -> NDArray[Any]:
    """The rate at which a selection changes each test function. A drag takes out its heat."""

    def rate(p: int, n: int) -> Any:
        terms = [
            (c, moments[p, n] * moments[0, k] - moments[p, n + k]) for k, c in enumerate(selection)
        ]
        return sum(c * covariance for c, covariance in terms)

    return np.stack(
        [rate(*own) - rate(1, 0) / d * moments.slope(*own) for own in TESTS.values()], -1
    )
