"""Choosing a figure's panels from what the stores hold, and the data of each."""

import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from gpu_dsmc.quantities import MEASURABLE, PARTS
from gpu_dsmc.settings import AXES, axis_of
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import THERMOSTATS
from sweeps.errors import InputError, as_input_error
from sweeps.figures import curves
from sweeps.inputs.overlay import UNNAMED, Point
from sweeps.inputs.values import unknown
from sweeps.predictions import GAS, PREDICTED, bin_averages, predicted
from sweeps.store.reader import Source, dataset_of
from sweeps.store.schema import quantities_in
from theory.prediction import APPROXIMATIONS

THERMOSTAT_LABELS = {name: bath.label for name, bath in THERMOSTATS.items()}
_SYMBOLS = {axis: axis_of(axis).symbol for axis in ("alpha", *AXES) if axis_of(axis).symbol}
#: A panel shows at most this many values of each parameter that is not on its x axis.
_VALUES_SHOWN = 3

log = logging.getLogger(__name__)


@dataclass
class Series:
    label: str
    thermostat: str | None
    x: Array = field(default_factory=lambda: np.empty(0))
    y: Array = field(default_factory=lambda: np.empty(0))
    error: Array = field(default_factory=lambda: np.empty(0))
    theory: curves.Curves = field(default_factory=dict)
    #: The best prediction at each x, and its approximation.
    reference: tuple[Array, str] | None = None
    users_own: bool = False


@dataclass
class Panel:
    name: str
    x_axis: str
    series: list[Series] = field(default_factory=list)


def store_panels(stores: Sequence[Source]) -> list[Panel]:
    """Stores that hold the same quantity along the same axis share a panel."""
    datasets = [dataset_of(store) for store in stores]
    labelled = [
        axis
        for axis in _SYMBOLS
        if len({v for data in datasets if axis in data.coords for v in data[axis].values.flat}) > 1
    ]
    panels: dict[tuple[str, str], Panel] = {}
    for number, (store, dataset) in enumerate(zip(stores, datasets, strict=True), 1):
        title = f"store {number}" if isinstance(store, xr.Dataset) else Path(store).stem
        for name, quantity, x_axis in _offered(dataset):
            panel = panels.setdefault((name, x_axis), Panel(name, x_axis))
            for line in _lines(dataset, quantity, x_axis):
                parts = [THERMOSTAT_LABELS[line["thermostat"].item()]] + [
                    f"{_SYMBOLS[axis]} = {line[axis].item():g}"
                    for axis in labelled
                    if axis != x_axis and axis in line.coords
                ]
                label = ", ".join([title, *parts] if len(stores) > 1 else parts)
                panel.series.append(_series(label, line, name, quantity, x_axis))
    if len(datasets) == 1 and labelled in ([], ["alpha"]):
        _add_free_cooling(panels, datasets[0])
    return list(panels.values())


def _add_free_cooling(panels: dict[tuple[str, str], Panel], dataset: xr.Dataset) -> None:
    """As in the paper's figures, both heated gases stand beside the unforced one's Sonine curve."""
    heated = set(dataset["thermostat"].values) == {"gaussian", "stochastic"}
    for name in ("eta", "kappa", "mu"):
        if heated and (name, "alpha") in panels and not dataset["packing_fraction"].any():
            x = panels[name, "alpha"].series[0].theory["sonine"][0]
            curve = (
                x,
                predicted(
                    name, {"alpha": x, "thermostat": "none", "dim": dataset["dim"].item()}, "sonine"
                ),
            )
            free = Series(THERMOSTAT_LABELS["none"], "none", theory={"sonine": curve})
            panels[name, "alpha"].series.append(free)


def chosen(panels: list[Panel], names: Sequence[str] | None) -> list[Panel]:
    if names is None:
        return [panel for panel in panels if panel.name not in PARTS]
    available = dict.fromkeys(panel.name for panel in panels)
    for name in names:
        if name not in available:
            raise InputError(f"there is no panel {name!r}: the stores offer {', '.join(available)}")
    return [panel for name in names for panel in panels if panel.name == name]


def theory_panels(
    names: Sequence[str], alphas: Sequence[float], thermostats: Sequence[str], dims: Sequence[int]
) -> list[Panel]:
    panels = []
    for name in names:
        if name not in MEASURABLE:
            raise unknown("theory panel", name, MEASURABLE)
        panels.append(Panel(name, "alpha"))
        for dim, thermostat in itertools.product(dims, thermostats):
            with as_input_error():
                lines = curves.against(
                    "alpha", name, np.array(alphas), {"thermostat": thermostat, "dim": dim}
                )
            label = THERMOSTAT_LABELS[thermostat] + (f", d = {dim}" if len(dims) > 1 else "")
            panels[-1].series.append(Series(label, thermostat, theory=lines))
    return panels


def add_overlay(panels: list[Panel], points: Sequence[Point], title: str) -> None:
    hosts = {panel.name: panel for panel in panels if panel.x_axis == "alpha"}
    if hosts:
        hosts[UNNAMED] = next(iter(hosts.values()))
    homeless = dict.fromkeys(point.quantity for point in points if point.quantity not in hosts)
    if homeless:
        message = f"{title}: the figure has no panel against alpha for {', '.join(homeless)}"
        if all(point.quantity in homeless for point in points):
            raise InputError(message)
        log.warning("%s", message)
    for quantity, thermostat in dict.fromkeys(p[:2] for p in points if p.quantity in hosts):
        rows = [point[2:] for point in points if point[:2] == (quantity, thermostat)]
        x, y, error = np.array(rows, dtype=float).T
        label = f"{title}, {THERMOSTAT_LABELS[thermostat]}" if thermostat else title
        hosts[quantity].series.append(Series(label, thermostat, x, y, error, users_own=True))


def _offered(dataset: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    """Each panel's name, quantity and x axis."""
    swept = [axis for axis in _SYMBOLS if axis_of(axis).label and dataset.sizes.get(axis, 1) > 1]
    for quantity in quantities_in(dataset):
        if "speed" in dataset[quantity].dims:
            yield from ((name, quantity, "speed") for name in ("distribution", "tail"))
        elif "time" in dataset[quantity].dims:
            yield quantity, quantity, "time"
        else:
            for axis in swept or ["alpha"]:
                if (quantity, axis) != ("shear_rate", "imposed_shear_rate"):
                    yield quantity, quantity, axis


def _lines(dataset: xr.Dataset, quantity: str, x_axis: str) -> Iterator[xr.Dataset]:
    if x_axis == "speed" and dataset.sizes["thermostat"] > 1:
        dataset = dataset.sortby("alpha").isel(alpha=[0])  # more would hide one another
    others = [axis for axis in dataset[quantity].dims if axis != x_axis]
    shown = [
        np.unique(np.linspace(0, dataset.sizes[axis] - 1, _VALUES_SHOWN, dtype=int))
        for axis in others
    ]
    for index in itertools.product(*shown):
        yield dataset.isel(dict(zip(others, index, strict=True)))


def _series(label: str, line: xr.Dataset, name: str, quantity: str, x_axis: str) -> Series:
    x, y, error = (line[key].values for key in (x_axis, quantity, f"{quantity}_err"))
    thermostat, dim = line["thermostat"].item(), line["dim"].item()
    stored = {
        kind: line[f"{quantity}_{kind}"].values
        for kind in APPROXIMATIONS
        if f"{quantity}_{kind}" in line and line[f"{quantity}_{kind}"].notnull().any()
    }
    if x_axis == "speed":
        return _distribution(Series(label, thermostat, x, y, error), stored, name, dim)
    series = Series(label, thermostat, x, y, error, {kind: (x, v) for kind, v in stored.items()})
    if x_axis == "time" or quantity not in PREDICTED[line.attrs["experiment"]]:
        return series
    if x_axis in GAS:
        gas = {own: line[own].item() for own in GAS if own != x_axis and own in line.coords}
        series.theory = curves.against(x_axis, quantity, x, gas, stored.get("converged"))
    for kind in ("sonine", "converged"):
        if kind in stored and np.isfinite(stored[kind][np.isfinite(y)]).all():
            series.reference = stored[kind], kind
    return series


def _distribution(series: Series, stored: dict[str, Array], name: str, dim: int) -> Series:
    """The tail as it is, or the body as its relative departure from a Maxwellian."""

    def maxwellian(speed: Array) -> Array:
        return np.exp(-(speed**2)) / np.pi ** (dim / 2)

    x, y, error = series.x, series.y, series.error
    if name == "tail":
        seen = error < 0.6 * y
        reach = x <= x[seen].max(initial=0) + 0.3
        stored = {kind: np.where(v > 0, v, np.nan) for kind, v in stored.items()}
        stored["Maxwellian"] = maxwellian(x)
    else:
        elastic = bin_averages(maxwellian, x, dim)
        y, error = y / elastic - 1, error / elastic
        stored = {kind: v / elastic - 1 for kind, v in stored.items()}
        seen = reach = x < 2.6
    theory = {kind: (x[reach], v[reach]) for kind, v in stored.items()}
    return Series(series.label, series.thermostat, x[seen], y[seen], error[seen], theory)
