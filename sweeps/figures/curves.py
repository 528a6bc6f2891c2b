"""Smooth theory curves through a panel's range."""

import functools
import warnings

import numpy as np
from scipy.interpolate import CubicSpline

import theory
from gpu_dsmc.statistics import Array
from sweeps.predictions import PREDICTED

Curves = dict[str, tuple[Array, Array]]

_POINTS = 101
#: The converged curve is a spline through points at most this far apart.
_NODE_SPACING = 0.1


def against_alpha(
    quantity: str,
    alphas: Array,
    thermostat: str,
    dim: int,
    packing_fraction: float = 0.0,
    stored: Array | None = None,
) -> Curves:
    """`stored` holds converged values at `alphas`, which save solving again if they are enough."""
    low, high = alphas.min(), alphas.max()
    if low == high:
        low, high = max(low - 0.05, 0), min(high + 0.05, 1)
    x, curves = np.linspace(low, high, _POINTS), {}
    phi = 0.0 if quantity in ("a2", "a3") else packing_fraction
    for kind in PREDICTED["transport"][quantity]:
        if kind != "sonine" and phi:
            continue
        if kind != "converged":
            curves[kind] = x, formula(quantity, x, thermostat, dim, phi, kind)
            continue
        nodes, values = np.sort(alphas), stored
        close = len(nodes) >= 4 and np.diff(nodes).max() < 1.01 * _NODE_SPACING
        if values is None or not close or not np.isfinite(values).all():
            nodes = np.linspace(low, high, max(4, round((high - low) / _NODE_SPACING) + 1))
            values = np.array([getattr(_solved(a, thermostat, dim), quantity) for a in nodes])
        else:
            values = values[np.argsort(alphas)]
        curves[kind] = x, CubicSpline(nodes, values)(x)
    return curves


def against_density(quantity: str, fractions: Array, alpha: float, thermostat: str) -> Curves:
    x = np.linspace(fractions.min(), fractions.max(), _POINTS)
    return {"sonine": (x, formula(quantity, alpha, thermostat, 3, x, "sonine"))}


def formula(
    quantity: str, alpha: float | Array, thermostat: str, dim: int, phi: float | Array, kind: str
) -> Array:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # beyond the fluid range
        result = theory.predict(alpha, thermostat, dim, packing_fraction=phi, approximation=kind)
    return getattr(result, quantity)


@functools.lru_cache(maxsize=256)
def _solved(alpha: float, thermostat: str, dim: int) -> theory.Prediction:
    return theory.predict(alpha, thermostat, dim, approximation="converged")
