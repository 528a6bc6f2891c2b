"""Noticing replicas that differ by more than their error bars allow."""

import numpy as np
import xarray as xr

from gpu_dsmc.quantities import QUANTITIES
from sweeps.store import schema

#: The chance of a false alarm for a whole store, were its errors normal.
FALSE_ALARM = 1e-4
#: A replica's own error rests on about this many degrees of freedom.
FREEDOM = 10
#: Values are not meant to agree beyond single precision, and a smaller excess matters little.
ROUNDING, NOTABLE = 1e-6, 1.4


def excess_scatter(dataset: xr.Dataset) -> list[str]:
    """A line for each such quantity, by F-tests at each point and time and over all points."""
    names = [
        name
        for name in schema.quantities_in(dataset)
        if "speed" not in dataset[name].dims and not QUANTITIES[name].part_of
    ]
    lines = []
    for name in names:
        ratio, count = _variance_ratios(dataset, name)
        pooled = (ratio * (count - 1)).sum(0) / np.maximum((count - 1).sum(0), 1)
        ratio = np.vstack([ratio, pooled])
        between, within = (np.vstack([own, own.sum(0)]) for own in (count - 1, FREEDOM * count))
        if (suspect := ratio > NOTABLE**2).any():
            from scipy.special import fdtrc

            chances = np.where(suspect, fdtrc(between, within, ratio), 1)
            if chances.min() * ratio.size * len(names) < FALSE_ALARM:
                point, time = np.unravel_index(chances.argmin(), ratio.shape)
                lines.append(
                    f"the replicas of {name} scatter {ratio[point, time] ** 0.5:.2g} times as much "
                    f"as their errors say, {_place(dataset, name, point, time)}: do not trust "
                    f"{name}_err there. Add replicas, and take the error from {name}_replica"
                )
    return lines


def _variance_ratios(dataset: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray]:
    """By (point, time), among the replicas of the finest precision, and how many those are."""
    shape = -1, dataset.sizes["replica"], dataset[name].sizes.get("time", 1)
    precision = dataset["replica_precision"].values.reshape(*shape[:2], 1)
    values, errors = (dataset[f"{name}_replica{end}"].values.reshape(shape) for end in ("", "_err"))
    used = ~(precision > np.fmin.reduce(precision, 1, keepdims=True)) & np.isfinite(values + errors)
    count = np.maximum(used.sum(1), 1)
    mean = values.sum(1, where=used) / count
    scatter = ((values - mean[:, None]) ** 2).sum(1, where=used) / np.maximum(count - 1, 1)
    floor = ROUNDING * np.maximum(abs(mean), 1e-100 if QUANTITIES[name].relative else 1)
    return scatter / ((errors**2).sum(1, where=used) / count + floor**2), count


def _place(dataset: xr.Dataset, name: str, point: np.intp, time: np.intp) -> str:
    grid = dataset["status"].isel(replica=0, drop=True)
    parts = ["all points together"]
    if point < grid.size:
        index = np.unravel_index(point, grid.shape)
        parts = [f"{a} {grid[a].values[i]}" for a, i in zip(grid.dims, index, strict=True)]
    if "time" in dataset[name].dims:
        parts.append(f"time {dataset['time'].values[time]:g}")
    return f"at {', '.join(parts)}"
