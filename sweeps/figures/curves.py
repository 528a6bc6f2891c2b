"""Smooth theory curves through a panel's range."""

import contextlib
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

import theory
from gpu_dsmc.cases.quantities import GUEST, QUANTITIES, ROUGHNESS
from gpu_dsmc.cases.restitution_laws import is_table
from gpu_dsmc.sampling.statistics import Array
from sweeps.figures.panels import Curves, spans_decades
from sweeps.store.theory_values import approximations_of
from sweeps.tables.theory_grid import why_no_length
from theory.coverage import APPROXIMATIONS, LENGTHS

_POINTS, _ROUGH_POINTS = 101, {"sonine": 21, "converged": 5}
#: What is slow to solve is a spline through points at most this far apart: in a setting that runs
#: from 0 to 1, and in the logarithm of any other.
_SPACING, _LOG_SPACING = 0.1, 0.7
#: A length of more diameters than this is an infinite one, but for rounding.
_NO_END = 1e7
_SCALES = ("drag", "mass_ratio", "size_ratio", "impact_speed")


def against(
    axis: str,
    quantity: str,
    x: Array,
    gas: Mapping[str, Any],
    stored: Mapping[str, Array],
    kinds: Collection[str],
) -> Curves:
    """For these approximations. `stored` values at `x` save solving, if they lie close enough."""
    low, high = float(x.min()), float(x.max())
    law = gas.get("restitution")
    if low == high and axis == "alpha" and not is_table(law):  # which has one α
        low, high = max(low - 0.05, 0 if law is None else low / 2), min(high + 0.05, 1)
    elif low == high:
        return {}
    if quantity in LENGTHS:
        return _of_a_length(axis, quantity, np.linspace(low, high, _POINTS), gas, kinds)
    if not {axis, *gas}.isdisjoint(ROUGHNESS):
        return _of_rough_grains(axis, quantity, (low, high), x, gas, stored, kinds)
    spacing = _LOG_SPACING if axis in _SCALES else _SPACING
    between: Any = np.geomspace if axis in _SCALES else np.linspace
    place: Any = np.log if axis in _SCALES else np.array
    smooth, order, curves = between(low, high, _POINTS), np.argsort(x), {}
    close = len(x) >= 4 and np.diff(place(x[order])).max() < 1.4 * spacing
    slow = law is not None or axis in _SCALES or not {axis, *gas}.isdisjoint(GUEST)
    for kind in (own for own in approximations_of(quantity, "transport") if own in kinds):
        with contextlib.suppress(theory.NoTheoryError):
            if not slow and (kind != "converged" or axis == "packing_fraction"):
                curves[kind] = smooth, predicted(quantity, {**gas, axis: smooth}, kind)
                continue
            if close and kind in stored:
                nodes, values = x[order], stored[kind][order]
            else:
                span = float(place(high) - place(low))
                nodes = between(low, high, max(4, round(span / spacing) + 1))
                values = predicted(quantity, {**gas, axis: nodes}, kind)
            steep = axis in _SCALES and QUANTITIES[quantity].relative and spans_decades(values)
            curves[kind] = smooth, _spline(place(nodes), values, place(smooth), steep)
    return {kind: own for kind, own in curves.items() if np.isfinite(own[1]).any()}


def _of_a_length(
    axis: str, length: str, smooth: Array, gas: Mapping[str, Any], kinds: Collection[str]
) -> Curves:
    """It diverges at α = 1, so the spline is that of its inverse square."""
    if why_no_length({**gas, axis: smooth[-1]}):
        return {}
    curves = {}
    for kind in (own for own in APPROXIMATIONS if own in kinds):
        nodes = smooth
        if kind == "converged" and axis == "alpha":
            nodes = np.linspace(smooth[0], smooth[-1], max(4, round(np.ptp(smooth) / _SPACING) + 1))
        with contextlib.suppress(theory.NoTheoryError):
            values = predicted(length, {**gas, axis: nodes}, kind) ** -2.0
            values = values if nodes is smooth else _spline(nodes, values, smooth, False)
            if (finite := values > _NO_END**-2).any():
                curves[kind] = smooth[finite], values[finite] ** -0.5
    return curves


def _of_rough_grains(
    axis: str,
    quantity: str,
    ends: tuple[float, float],
    x: Array,
    gas: Mapping[str, Any],
    stored: Mapping[str, Array],
    kinds: Collection[str],
) -> Curves:
    """A converged point takes seconds, so the stored ones serve however few they are.

    The smooth end of β or of friction is no limit of the rough gas, so no curve leads to it.
    """
    curves: Curves = {}
    for kind in (own for own in _ROUGH_POINTS if own in kinds):
        nodes = np.sort(x) if kind == "converged" and kind in stored else rough_nodes(*ends, kind)
        rough = np.full(len(nodes), True)
        if axis in ("beta", "friction"):
            rough = nodes > {"beta": -1, "friction": 0}[axis]
        with contextlib.suppress(theory.NoTheoryError):
            if kind == "converged" and kind in stored:
                values = stored[kind][np.argsort(x)][rough]
            else:
                values = predicted(quantity, {**gas, axis: nodes[rough]}, kind)
            nodes, values = nodes[rough][known := np.isfinite(values)], values[known]
            if len(nodes) > 1:
                smooth = np.linspace(nodes[0], nodes[-1], _POINTS)
                curves[kind] = smooth, PchipInterpolator(nodes, values)(smooth)
    return curves


def rough_nodes(low: float, high: float, kind: str) -> Array:
    """Where a curve of rough grains is solved, if no store has its points."""
    return np.linspace(low, high, _ROUGH_POINTS[kind])


def predicted(quantity: str, gas: Mapping[str, Any], kind: str) -> Array:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the sweep has warned
        return getattr(theory.predict(**gas, approximation=kind), quantity)


def _spline(nodes: Array, values: Array, wanted: Array, logarithmic: bool) -> Array:
    known = np.isfinite(values)
    if known.sum() < 2:
        return np.full_like(wanted, np.nan)
    heights = np.log(values[known]) if logarithmic else values[known]
    curve = CubicSpline(nodes[known], heights, extrapolate=False)(wanted)
    return np.exp(curve) if logarithmic else curve
