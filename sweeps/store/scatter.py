"""Noticing replicas that differ by more than their error bars allow."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from gpu_dsmc.cases.quantities import QUANTITIES
from gpu_dsmc.cases.settings import SETTINGS
from sweeps.store import schema

#: The chance of a false alarm for a whole store, were its errors normal.
FALSE_ALARM = 1e-4
#: A replica's own error rests on about this many degrees of freedom.
FREEDOM = 10
#: Values are not meant to agree beyond single precision, and a smaller excess matters little.
ROUNDING, NOTABLE = 1e-6, 1.4
#: Replicas disagree if they scatter this many times too much, with no more than this chance.
GROSS, CHANCE = 4.0, 1e-7
#: The most points that are named, and the most values of each.
POINTS_LISTED, VALUES_LISTED = 5, 10

#: A store's variables, or the same region of each.
Arrays = Mapping[str, np.ndarray]


def disagreeing(arrays: Arrays, names: Iterable[str]) -> np.ndarray:
    """For each point: whether its replicas cannot be of one state, by any of these quantities."""
    found = np.zeros(arrays["replica_precision"].shape[:-1], bool)
    for name in _tested(names):
        found |= _gross_ratios(arrays, name).any(1).reshape(found.shape)
    return found


def disagree(dataset: xr.Dataset) -> xr.DataArray:
    """Likewise for a dataset."""
    grid = dataset["status"].isel(replica=0, drop=True)
    return grid.copy(data=disagreeing(*_arrays(dataset)))


def disagreements(dataset: xr.Dataset) -> list[str]:
    """A line for each such point, with the values of the quantity that shows it most plainly."""
    arrays, names = _arrays(dataset)
    ratios = {name: _gross_ratios(arrays, name) for name in _tested(names)}
    points = np.flatnonzero(np.any([own.any(1) for own in ratios.values()], 0))
    lines = []
    for point in points[:POINTS_LISTED]:
        worst = {name: own[point].max() for name, own in ratios.items() if own[point].any()}
        # A single number is easier to read than a place on a curve, and a size than a flux.
        name = max(worst, key=lambda n: (ratios[n].shape[1] == 1, QUANTITIES[n].relative, worst[n]))
        place = ratios[name][point].argmax()
        values, errors = (own[point, :, place] for own in _by_point(arrays, name)[:2])
        given = [f"{v:.6g} ± {e:.2g}" for v, e in zip(values, errors, strict=True) if v == v]
        listed = ", ".join(given[:VALUES_LISTED] + ["…"] * (len(given) > VALUES_LISTED))
        lines.append(
            f"the replicas disagree {_place(dataset, name, point, place)}: the replicas of {name} "
            f"scatter {worst[name] ** 0.5:.0f} times as much as their errors say, and give "
            f"{listed}. Each error there is at least their standard deviation{_advice(dataset)}"
        )
    more = len(points) - POINTS_LISTED
    return lines + [f"the replicas disagree at {more} more points"] * (more > 0)


def _advice(dataset: xr.Dataset) -> str:
    if schema.kind_of(dataset).follows_time:
        return ""
    start, experiment = SETTINGS["initial_temperature"], dataset.attrs["experiment"]
    can_choose = experiment in (start.experiments or ()) and (
        start.baths and start.baths.acts_in(experiment, dataset["thermostat"].values)
    )
    return (
        ". The gas may have several steady states, and the mean then describes none of them, "
        "however many replicas there are"
    ) + ": choose one with initial_temperature, and use enough particles to stay in it" * bool(
        can_choose
    )


def _gross_ratios(arrays: Arrays, name: str) -> np.ndarray:
    """The scatter over the stated variance where it is gross, and else zero, by (point, place)."""
    values, errors, is_finest = _by_point(arrays, name)
    gross = np.zeros(values.shape[::2])
    # Coarse replicas may be in another state than the finest, or may hide those's disagreement.
    for among in [is_finest] if is_finest.all() else [is_finest, np.ones_like(is_finest)]:
        used = among & np.isfinite(values + errors)
        ratios, count = _variance_ratios(name, values, errors, used)
        if (suspect := ratios > GROSS**2).any():
            from scipy.special import fdtrc

            # Where a few errors outweigh the rest, only those few count (Satterthwaite).
            squares = np.where(used, errors, 0) ** 2 + 1e-100
            effective = np.minimum(squares.sum(1) ** 2 / (squares**2).sum(1), count)
            chances = fdtrc(np.minimum(effective, count - 1), FREEDOM * effective, ratios)
            gross = np.maximum(gross, ratios * (suspect & (chances < CHANCE)))
    return gross


def excess_scatter(dataset: xr.Dataset) -> list[str]:
    """The disagreements, and a line for each quantity that scatters too much at the other points.

    That is by F-tests at each place and over all points together.
    """
    arrays, names = _arrays(dataset)
    names, lines = _tested(names), disagreements(dataset)
    agree = ~disagreeing(arrays, names).reshape(-1, 1, 1) if lines else True
    for name in names:
        values, errors, is_finest = _by_point(arrays, name)
        used = agree & is_finest & np.isfinite(values + errors)
        ratios, count = _variance_ratios(name, values, errors, used)
        # A last row pools the points.
        pooled = (ratios * (count - 1)).sum(0) / np.maximum((count - 1).sum(0), 1)
        ratios = np.vstack([ratios, pooled])
        freedoms = [np.vstack([each, each.sum(0)]) for each in (count - 1, FREEDOM * count)]
        if (suspect := ratios > NOTABLE**2).any():
            from scipy.special import fdtrc

            chances = np.where(suspect, fdtrc(*freedoms, ratios), 1)
            if chances.min() * ratios.size * len(names) < FALSE_ALARM:
                worst = np.unravel_index(chances.argmin(), ratios.shape)
                lines.append(
                    f"the replicas of {name} scatter {ratios[worst] ** 0.5:.2g} times as much "
                    f"as their errors say, {_place(dataset, name, *worst)}: do not trust "
                    f"{name}_err there. Add replicas, and take the error from {name}_replica"
                )
    return lines


def _tested(names: Iterable[str]) -> list[str]:
    """A histogram's Poisson errors are too rough for this, and a part goes with its whole."""
    return [n for n in names if not (n.startswith("speed_distribution") or QUANTITIES[n].part_of)]


def _arrays(dataset: xr.Dataset) -> tuple[Arrays, list[str]]:
    """And the quantities whose replicas are there. A user may have dropped some."""
    ends, order = ("_replica", "_replica_err"), (*dataset["status"].dims, ...)
    names = [n for n in schema.quantities_in(dataset) if all(n + end in dataset for end in ends)]
    keys = ["replica_precision", *(name + end for name in names for end in ends)]
    return {key: dataset[key].transpose(*order).values for key in keys}, names


def _by_point(arrays: Arrays, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, their errors, and whether the replica has its point's finest precision.

    Each is by (point, replica, place along the quantity's own axis).
    """
    *grid, replicas = arrays["replica_precision"].shape
    keys = f"{name}_replica", f"{name}_replica_err", "replica_precision"
    values, errors, precision = (arrays[key].reshape(math.prod(grid), replicas, -1) for key in keys)
    return values, errors, ~(precision > np.fmin.reduce(precision, 1, keepdims=True))


def _variance_ratios(
    name: str, values: np.ndarray, errors: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The scatter of the `used` replicas over their stated variance, and their number."""
    count = np.maximum(used.sum(1), 1)
    mean = values.sum(1, where=used) / count
    scatter = ((values - mean[:, None]) ** 2).sum(1, where=used) / np.maximum(count - 1, 1)
    rounding = ROUNDING * np.maximum(abs(mean), 1e-100 if QUANTITIES[name].relative else 1)
    return scatter / ((errors**2).sum(1, where=used) / count + rounding**2), count


def _place(dataset: xr.Dataset, name: str, point: np.intp, place: np.intp) -> str:
    grid = dataset["status"].isel(replica=0, drop=True)
    parts = ["all points together"]
    if point < grid.size:
        index = np.unravel_index(point, grid.shape)
        parts = [f"{a} {grid[a].values[i]}" for a, i in zip(grid.dims, index, strict=True)]
    parts += [f"{a} {dataset[a].values[place]:g}" for a in schema.output_axes(dataset[name])]
    return f"at {', '.join(parts)}"
