"""The `transport` experiment: the reference state and the Navier–Stokes coefficients."""

import functools
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import contact, expansion, heat_flux, observables, viscosity
from gpu_dsmc.experiments.protocol import Outputs, Steps, dilute_drive
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, Phase, sample_to_precision
from gpu_dsmc.kernels.probes.shear import Shear
from gpu_dsmc.layout import SPEED_BIN_WIDTH, SPEED_BINS
from gpu_dsmc.quantities import PARTS, QUANTITIES
from gpu_dsmc.statistics import Array, Columns, Estimator

#: Each response is measured at two strengths. These weights cancel its bias, which is quadratic.
EXTRAPOLATION = {1.0: 4 / 3, 2.0: -1 / 3}
#: Each module has `phases` and `estimate`. These are its quantities, and its strengths' weights.
_METHODS: dict[ModuleType, tuple[list[str], dict[float, float]]] = {
    viscosity: (["eta"], EXTRAPOLATION),
    heat_flux: (["kappa", "mu"], EXTRAPOLATION),
    contact: (["bulk_viscosity"], {1.0: 1.0}),
    expansion: (["zeta_u"], {1.0: 1.0}),
}

_REFERENCE_STATE = {"a2", "a3", "zeta"}
_SPEED_EDGES: Array = SPEED_BIN_WIDTH * np.arange(SPEED_BINS + 1, dtype=np.float64)


def outputs(case: Case) -> Outputs:
    quantities: dict[str, str | None] = dict.fromkeys(case.measure)
    quantities |= {name: None for name in PARTS if QUANTITIES[name].part_of in case.measure}
    if not _REFERENCE_STATE & set(case.measure):
        return Outputs(quantities, {})
    centres = (_SPEED_EDGES[1:] - SPEED_BIN_WIDTH / 2).round(12)
    return Outputs(quantities | {"speed_distribution": "speed"}, {"speed": centres})


def steps(case: Case) -> Steps:
    findings, counts = yield from sample_to_precision(case, *_method(case), case.measure)
    if _REFERENCE_STATE.intersection(case.measure):
        ball = math.pi ** (case.dim / 2) / math.gamma(case.dim / 2 + 1)
        per_count = 1 / (counts.sum() * ball * np.diff(_SPEED_EDGES**case.dim))
        findings.values["speed_distribution"] = counts * per_count
        findings.errors["speed_distribution"] = np.sqrt(counts) * per_count
    return findings


@functools.lru_cache(maxsize=16)  # a case's replicas come one after another
def _method(case: Case) -> tuple[list[Phase], Estimator]:
    measure = set(case.measure)
    phases: list[Phase] = []
    if measure & _REFERENCE_STATE:
        phases.append(Phase(dilute_drive(case, Shear()), 2 * MAIN_BLOCKS, histogram=True))
    # Each response's module, its weight in the extrapolation, and the numbers of its phases.
    responses: list[tuple[ModuleType, float, list[int]]] = []
    for module, (provides, strengths) in _METHODS.items():
        if measure.intersection(provides):
            # The bias that remains is quartic. Replicas share it, so it follows their mean's error.
            full = max(QUANTITIES[provides[0]].probe_precision, case.precision)
            weakening = round((case.precision / full) ** 0.25, 3)
            for strength, weight in strengths.items():
                # The weakest response is the noisiest, and counts the most.
                own = module.phases(case, strength * weakening, main=weight > 1)
                phases += [phase for phase in own if phase not in phases]
                responses.append((module, weight, [phases.index(phase) for phase in own]))

    def estimator(means: Sequence[Columns]) -> dict[str, Any]:
        values = _reference_state(case, means[0]) if measure & _REFERENCE_STATE else {}
        for module, weight, own in responses:
            found = module.estimate(case, [phases[n] for n in own], [means[n] for n in own])
            for name, value in found.items():
                values[name] = values.get(name, 0.0) + weight * value
        return values

    return phases, estimator


def _reference_state(case: Case, means: Columns) -> dict[str, Any]:
    # With no total momentum, distinct particles have g² too large by N/(N − 1).
    finite_n = (1 - 1 / case.particles) ** 1.5
    return {
        "a2": observables.fourth_cumulant(means, case.dim),
        "a3": observables.sixth_cumulant(means, case.dim),
        "zeta": finite_n * case.chi * observables.cooling_rate(means, case.alpha, case.dim),
    }
