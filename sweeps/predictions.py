"""The theory's side of a store."""

import functools
import warnings

import numpy as np
from numpy.typing import NDArray

import theory
from gpu_dsmc.case import Case
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.layout import SPEED_BIN_WIDTH
from gpu_dsmc.quantities import VISCOSITY_PARTS
from gpu_dsmc.thermostats import THERMOSTATS
from theory.prediction import APPROXIMATIONS

Values = dict[str, float | NDArray[np.float64]]

_IN_EVERY_APPROXIMATION = ("eta", *VISCOSITY_PARTS, "kappa", "mu", "zeta", "a2")
#: For each experiment: the quantities that the theory predicts, and in which approximations.
PREDICTED: dict[str, dict[str, tuple[str, ...]]] = {
    "transport": {
        **dict.fromkeys(_IN_EVERY_APPROXIMATION, APPROXIMATIONS),
        "a3": ("converged",),
        "speed_distribution": ("sonine", "converged"),
    },
    "heating": {"eta": APPROXIMATIONS},
    "relaxation": {"temperature": APPROXIMATIONS},
    "shear": {},
}


def predictions_for(case: Case) -> Values:
    """The value of each `q_approximation` that has a theory for this case."""
    outputs, values = outputs_of(case), Values()
    for quantity, approximations in PREDICTED[case.experiment].items():
        for approximation in approximations if quantity in outputs.quantities else ():
            try:
                values[f"{quantity}_{approximation}"] = _predict(case, quantity, approximation)
            except theory.NoTheoryError:
                continue
    return values


def _predict(case: Case, quantity: str, approximation: str) -> float | NDArray[np.float64]:
    gas = (case.alpha, case.thermostat, case.dim)
    if quantity == "speed_distribution":
        # Average over each bin's shell of velocities, as the histogram does.
        nodes, weights = np.polynomial.legendre.leggauss(4)
        speeds = outputs_of(case).axes["speed"][:, None] + nodes * SPEED_BIN_WIDTH / 2
        if approximation == "sonine":
            density = theory.sonine_distribution(speeds, *gas)
        else:
            density = theory.solve_boltzmann(*gas).distribution(speeds)
        return np.average(density, axis=1, weights=weights * speeds ** (case.dim - 1))
    if quantity == "temperature":
        times = outputs_of(case).axes["time"]
        if THERMOSTATS[case.thermostat].drag_share:
            return np.ones_like(times)
        zeta = float(_prediction(*gas, 0.0, approximation).zeta)
        return theory.temperature_history(times, zeta, case.noise or 0.0)
    # Density does not change the reference state.
    packing_fraction = 0.0 if quantity in ("a2", "a3") else case.packing_fraction
    return float(getattr(_prediction(*gas, packing_fraction, approximation), quantity))


@functools.lru_cache(maxsize=16)
def _prediction(
    alpha: float, thermostat: str, dim: int, packing_fraction: float, approximation: str
) -> theory.Prediction:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the sweep has warned once already
        return theory.predict(
            alpha, thermostat, dim, packing_fraction=packing_fraction, approximation=approximation
        )
