"""Smooth theory curves through a panel's range."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from gpu_dsmc.statistics import Array
from sweeps.predictions import PREDICTED, predicted
from theory import NoTheoryError

Curves = dict[str, tuple[Array, Array]]

_POINTS = 101
#: The converged curve is a spline through points at most this far apart in α.
_NODE_SPACING = 0.1


def against(
    axis: str, quantity: str, x: Array, gas: Mapping[str, Any], stored: Array | None = None
) -> Curves:
    """`stored` holds converged values at `x`, which save solving again if they are enough."""
    low, high = x.min(), x.max()
    if low == high and axis == "alpha":
        low, high = max(low - 0.05, 0), min(high + 0.05, 1)
    smooth, curves = np.linspace(low, high, _POINTS), {}
    close = len(x) >= 4 and np.diff(np.sort(x)).max() < 1.01 * _NODE_SPACING
    for kind in PREDICTED["transport"][quantity]:
        with contextlib.suppress(NoTheoryError):
            if kind != "converged" or axis == "packing_fraction":
                curves[kind] = smooth, predicted(quantity, {**gas, axis: smooth}, kind)
            elif stored is not None and close and np.isfinite(stored).all():
                curves[kind] = smooth, CubicSpline(np.sort(x), stored[np.argsort(x)])(smooth)
            else:
                nodes = np.linspace(low, high, max(4, round((high - low) / _NODE_SPACING) + 1))
                values = predicted(quantity, {**gas, axis: nodes}, kind)
                curves[kind] = smooth, CubicSpline(nodes, values)(smooth)
    return curves
