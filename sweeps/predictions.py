"""The theory's side of a store."""

import functools
import logging
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import theory
from gpu_dsmc.case import Case
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.layout import SPEED_BIN_WIDTH
from gpu_dsmc.quantities import PARTS
from gpu_dsmc.settings import SETTINGS
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import THERMOSTATS
from sweeps.clusters.processes import Child
from sweeps.errors import SweepError
from sweeps.inputs.description import Description, Index
from theory.prediction import APPROXIMATIONS, distribution

Values = dict[str, float | Array]

_IN_EVERY_APPROXIMATION = ("eta", *PARTS, "kappa", "mu", "zeta", "a2", "bulk_viscosity", "zeta_u")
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
#: The settings that `theory.predict` takes.
GAS = [name for name, own in SETTINGS.items() if own.axis and own.axis.in_theory]
_predict_once = functools.lru_cache(maxsize=256)(theory.predict)

log = logging.getLogger(__name__)


class Predictor:
    """Predicts points in a process of its own, so that no worker's device waits for the theory."""

    def __init__(self, description: Description, points: list[Index]) -> None:
        self._ready: deque[tuple[Index, Values]] = deque()
        # More threads would only take the workers' cores.
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        self._child = Child(_predict_points, description, points, **threads) if points else None
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def take(
        self, while_waiting: Callable[[], None] | None = None
    ) -> Iterator[tuple[Index, Values]]:
        """Those that are ready, or with a function to call meanwhile, all that are to come."""
        while (while_waiting and self._reader.is_alive()) or self._ready:
            if self._ready:
                yield self._ready.popleft()
            elif while_waiting:
                while_waiting()
                self._reader.join(0.5)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()
        self._reader.join()

    def _read(self) -> None:
        try:
            for point, outcome in self._child or ():
                if isinstance(outcome, str):
                    log.warning("%s", outcome)
                else:
                    self._ready.append((point, outcome))
        except SweepError as error:
            if self._child:
                log.warning("predictions are missing, and the next run adds them: %s", error)


def _predict_points(
    description: Description, points: list[Index]
) -> Iterator[tuple[Index, Values | str]]:
    if hasattr(os, "nice"):
        os.nice(19)
    for point in points:
        case = description.case_at(point)
        try:
            yield point, predictions_for(case)
        except Exception as error:
            yield point, f"no prediction for {case}: {error!r}"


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
    gas, axes = {name: getattr(case, name) for name in GAS}, outputs_of(case).axes
    if quantity == "speed_distribution":
        shape = functools.partial(
            distribution, case.alpha, case.thermostat, case.dim, approximation
        )
        return bin_averages(shape, axes["speed"], case.dim)
    if quantity == "temperature":
        if THERMOSTATS[case.thermostat].drag_share:
            return np.ones_like(axes["time"])
        zeta = float(predicted("zeta", gas | {"packing_fraction": 0.0}, approximation))
        return theory.temperature_history(axes["time"], zeta, case.noise or 0.0)
    return float(predicted(quantity, gas, approximation))


def predicted(quantity: str, gas: Mapping[str, Any], kind: str) -> Array:
    """One quantity in the approximation `kind`. A single point is solved once for all of them."""
    single = not any(map(np.ndim, gas.values()))
    predict: Callable[..., theory.Prediction] = _predict_once if single else theory.predict
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the sweep has warned
        return getattr(predict(**gas, approximation=kind), quantity)


def bin_averages(distribution: Callable[[Array], Array], centres: Array, dim: int) -> Array:
    """Averages over each bin's shell of velocities, as the speed histogram takes them."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    speeds = centres[:, None] + nodes * SPEED_BIN_WIDTH / 2
    return np.average(distribution(speeds), axis=1, weights=weights * speeds ** (dim - 1))
