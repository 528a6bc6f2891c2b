"""The theory's side of a store."""

import functools
import warnings
from collections.abc import Callable

import numpy as np

import theory
from gpu_dsmc.case import Case
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.layout import SPEED_BIN_WIDTH
from gpu_dsmc.quantities import VISCOSITY_PARTS
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import THERMOSTATS
from theory.prediction import APPROXIMATIONS

Values = dict[str, float | Array]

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
_predict_once = functools.lru_cache(maxsize=256)(theory.predict)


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


def _predict(case: Case, quantity: str, approximation: str) -> float | Array:
    gas, axes = (case.alpha, case.thermostat, case.dim), outputs_of(case).axes
    if quantity == "speed_distribution":
        if approximation == "sonine":
            return bin_averages(
                lambda c: theory.sonine_distribution(c, *gas), axes["speed"], case.dim
            )
        return bin_averages(theory.solve_boltzmann(*gas).distribution, axes["speed"], case.dim)
    if quantity == "temperature":
        if THERMOSTATS[case.thermostat].drag_share:
            return np.ones_like(axes["time"])
        zeta = float(predicted("zeta", *gas, 0.0, approximation))
        return theory.temperature_history(axes["time"], zeta, case.noise or 0.0)
    return float(predicted(quantity, *gas, case.packing_fraction, approximation))


def predicted(
    quantity: str, alpha: float | Array, thermostat: str, dim: int, phi: float | Array, kind: str
) -> Array:
    """One quantity in the approximation `kind`. A single point is solved once for all of them."""
    if quantity in ("a2", "a3"):  # density does not change the reference state
        phi = 0 * phi
    single = isinstance(alpha, float) and isinstance(phi, float)
    predict: Callable[..., theory.Prediction] = _predict_once if single else theory.predict
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the sweep has warned
        result = predict(alpha, thermostat, dim, packing_fraction=phi, approximation=kind)
    return getattr(result, quantity)


def bin_averages(distribution: Callable[[Array], Array], centres: Array, dim: int) -> Array:
    """Averages over each bin's shell of velocities, as the speed histogram takes them."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    speeds = centres[:, None] + nodes * SPEED_BIN_WIDTH / 2
    return np.average(distribution(speeds), axis=1, weights=weights * speeds ** (dim - 1))
