"""Smooth theory curves through a panel's range."""

import contextlib

import numpy as np
from scipy.interpolate import CubicSpline

from gpu_dsmc.statistics import Array
from sweeps.predictions import PREDICTED, predicted
from theory import NoTheoryError

Curves = dict[str, tuple[Array, Array]]

_POINTS = 101
#: The converged curve is a spline through points at most this far apart.
_NODE_SPACING = 0.1


def against_alpha(
    quantity: str,
    alphas: Array,
    thermostat: str,
    dim: int,
    phi: float = 0.0,
    stored: Array | None = None,
) -> Curves:
    """`stored` holds converged values at `alphas`, which save solving again if they are enough."""
    low, high = alphas.min(), alphas.max()
    if low == high:
        low, high = max(low - 0.05, 0), min(high + 0.05, 1)
    x, curves = np.linspace(low, high, _POINTS), {}
    nodes = np.sort(alphas)
    close = len(nodes) >= 4 and np.diff(nodes).max() < 1.01 * _NODE_SPACING
    for kind in PREDICTED["transport"][quantity]:
        with contextlib.suppress(NoTheoryError):
            if kind != "converged":
                curves[kind] = x, predicted(quantity, x, thermostat, dim, phi, kind)
            elif stored is not None and close and np.isfinite(stored).all():
                curves[kind] = x, CubicSpline(nodes, stored[np.argsort(alphas)])(x)
            else:
                nodes = np.linspace(low, high, max(4, round((high - low) / _NODE_SPACING) + 1))
                values = [predicted(quantity, a, thermostat, dim, phi, kind) for a in nodes]
                curves[kind] = x, CubicSpline(nodes, values)(x)
    return curves


def against_density(quantity: str, fractions: Array, alpha: float, thermostat: str) -> Curves:
    x = np.linspace(fractions.min(), fractions.max(), _POINTS)
    return {"sonine": (x, predicted(quantity, alpha, thermostat, 3, x, "sonine"))}
