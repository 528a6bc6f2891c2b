"""The points and curves of one line in a figure."""

import functools
import itertools
import json
import logging
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.cases.case import Case
from gpu_dsmc.cases.experiment_kinds import OUTPUT_AXES
from gpu_dsmc.cases.quantities import MEASURABLE
from gpu_dsmc.cases.restitution_laws import is_constant, is_table, table_alpha
from gpu_dsmc.cases.settings import AXES, SETTINGS
from gpu_dsmc.cases.thermostats import THERMOSTATS
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.kernels.parts import SPEED_BIN_WIDTH
from gpu_dsmc.sampling.statistics import Array
from sweeps.errors import InputError, as_input_error
from sweeps.figures import curves
from sweeps.figures.panels import Curves, Panel, Series, described
from sweeps.inputs.values import unknown
from sweeps.store.schema import has_law, kind_of, restitution_of
from sweeps.store.theory_values import predictions_for
from sweeps.tables.strain_rate import AT_A_STRAIN_RATE, rescaled
from sweeps.tables.theory_grid import gas_grid, why_no_length
from theory.cost import side_by_side, slow_solves
from theory.coverage import APPROXIMATIONS, AT_REST, LENGTHS, PREDICTIONS
from theory.distribution import bin_averages
from theory.inputs import like_an_angle
from theory.progress import counted

log = logging.getLogger(__name__)


def stored_series(
    line: xr.Dataset, name: str, quantity: str, x_axis: str, kinds: Collection[str]
) -> Series:
    """With the theory in these approximations."""
    x, y, error = (line[key].values for key in (x_axis, quantity, f"{quantity}_err"))
    thermostat, is_sheared = line["thermostat"].item(), kind_of(line).is_steadily_sheared
    stored = {
        kind: line[f"{quantity}_{kind}"].values
        for kind in PREDICTIONS
        if kind in kinds
        and f"{quantity}_{kind}" in line
        and line[f"{quantity}_{kind}"].notnull().any()
    }
    series = Series(
        bath=THERMOSTATS[thermostat].label, thermostat=thermostat, x=x, y=y, error=error
    )
    series.settings = {a: line[a].item() for a in AXES if a in line.coords and a != x_axis}
    if name.startswith(("distribution", "tail")):
        return _distribution(series, stored, name.startswith("tail"), line["dim"].item())
    series.theory = {kind: (x, values) for kind, values in stored.items()}
    if (is_sheared or kind_of(line).has_walls) and THERMOSTATS[thermostat].cools:
        series.bath = "no thermostat"
    if not stored:  # and so the theory may not cover this gas
        return series
    if is_sheared:
        series.theory = {"Grad": (x, stored["sonine"])}
        series.theory_along = functools.partial(_grad_curve, line, quantity, x_axis)
        return series
    if x_axis in OUTPUT_AXES:
        if OUTPUT_AXES[x_axis].is_time:
            series.theory_along = functools.partial(_curves_in_time, line, quantity, x_axis, kinds)
        return series
    if kind_of(line).has_walls:
        series.theory_along = functools.partial(_navier_stokes_curve, line, quantity, x_axis)
        if np.ptp(x):
            series.theory = series.theory_along(x)
        return series
    if x_axis in AT_REST:
        gas = {key: line[key].item() for key in AT_REST if key != x_axis and key in line.coords}
        gas |= {"restitution": restitution_of(line)} if has_law(line) else {}
        series.theory = curves.against(x_axis, quantity, x, gas, stored, kinds)
        series.theory_along = lambda wider: curves.against(x_axis, quantity, wider, gas, {}, kinds)
    measured = np.isfinite(y)
    for kind in ("modified", "sonine", "converged"):  # the last that is there counts
        if kind in stored and measured.any() and np.isfinite(stored[kind][measured]).all():
            series.reference = stored[kind], kind
    return series


def _grad_curve(line: xr.Dataset, quantity: str, x_axis: str, x: Array) -> Curves:
    along = np.linspace(x.min(), x.max(), 15)
    cases = [_case_of(line, **{AXES[x_axis]: value}) for value in along]
    values = [predictions_for(case) for case in cases]
    if AT_A_STRAIN_RATE in line.attrs:
        values = [own | rescaled(own, "_sonine") for own in values]
    return {"Grad": (along, np.array([own[f"{quantity}_sonine"] for own in values]))}


def _navier_stokes_curve(line: xr.Dataset, quantity: str, x_axis: str, x: Array) -> Curves:
    ends = x.min(), x.max()
    along = np.geomspace(*ends, 15) if x_axis == "knudsen" else np.linspace(*ends, 15)
    cases = [_case_of(line, **{AXES[x_axis]: value}) for value in along]
    values = [predictions_for(case) for case in cases]
    return {"navier_stokes": (along, np.array([v[f"{quantity}_navier_stokes"] for v in values]))}


def _curves_in_time(
    line: xr.Dataset, quantity: str, x_axis: str, kinds: Collection[str], times: Array
) -> Curves:
    """No stage lasts beyond the run, and a store's copy may lack the user's velocities."""
    record = json.loads(line.attrs["description"])
    if record.get("stages") or record["initial_velocities"]:
        return {}
    case = _case_of(line, duration=times.max(), spacing=record.get("spacing"), times=201)
    values, time = predictions_for(case), outputs_of(case).axes[x_axis]
    found = {kind: values.get(f"{quantity}_{kind}", 0) for kind in APPROXIMATIONS if kind in kinds}
    return {kind: (time, np.asarray(own)) for kind, own in found.items() if np.ndim(own)}


def _case_of(line: xr.Dataset, **changes: Any) -> Case:
    fixed = [axis for axis in AXES if axis in line.coords and AXES[axis] not in changes]
    settings = {AXES[axis]: line[axis].item() for axis in fixed}
    settings["restitution"] = restitution_of(line)
    return Case(experiment=line.attrs["experiment"], **settings, **changes)


def free_cooling(quantity: str, alphas: Array, dim: int) -> Series:
    def along(ends: Array) -> Curves:
        x = np.linspace(ends.min(), ends.max(), len(alphas))
        return {"sonine": (x, curves.predicted(quantity, {"alpha": x, **gas}, "sonine"))}

    gas, label = {"thermostat": "none", "dim": dim}, THERMOSTATS["none"].label
    return Series(
        bath=label, thermostat="none", theory=along(alphas), theory_along=along, settings=gas
    )


def theory_panels(
    names: Sequence[str] | None, x: str | None, settings: dict[str, Any], kinds: Collection[str]
) -> list[Panel]:
    # A thermostat is left out if a setting that it needs is not given.
    missing = [
        SETTINGS[name].baths for name in AT_REST - settings.keys() if SETTINGS[name].required
    ]
    baths = [n for n in THERMOSTATS if not any(b and b.acts_in("transport", [n]) for b in missing)]
    law = settings.get("restitution")
    x = x or ("impact_speed" if is_table(law) else "alpha")
    alphas = table_alpha(law) if is_table(law) else (0.5, 1) if x == "alpha" else 0.8
    grid = gas_grid({"dim": 3, "thermostat": baths, "alpha": alphas}, settings)
    if x in ("dim", "thermostat") or (x != "alpha" and len(grid.get(x, ())) < 2):
        raise InputError(f"with no store, x must be a setting whose range is given, not {x!r}")
    if notice := like_an_angle(grid.get("friction")):
        log.warning("%s", notice)
    along, panels = np.array(grid.pop(x)), []
    for name in names or (("eta", "kappa", "mu") if is_constant(law) else ("eta", "zeta", "a2")):
        if name not in (*MEASURABLE, *LENGTHS):
            raise unknown("theory panel", name, (*MEASURABLE, *LENGTHS))
        panels.append(Panel(name, x))
    gases = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    nodes = curves.rough_nodes(along.min(), along.max(), "converged")
    points = (gas | {x: node} for gas in gases for node in nodes if "converged" in kinds)
    # One gas fills every panel before the next, while the solver still holds its solutions.
    with side_by_side(slow_solves(points)):
        for gas in counted(gases, "gases"):
            bath = gas["thermostat"]
            label = described({n: v for n, v in gas.items() if grid[n][1:]})
            for panel in panels:
                curves_at = functools.partial(
                    curves.against, x, panel.name, gas=gas, stored={}, kinds=kinds
                )
                with as_input_error():
                    lines = curves_at(along)
                own = Series(bath=THERMOSTATS[bath].label, gas=label, thermostat=bath, theory=lines)
                own.settings, own.theory_along = dict(gas), curves_at
                panel.series += [own] * bool(lines)
    for panel in (own for own in panels if own.name in LENGTHS and not own.series):
        bath = "none" if "none" in grid["thermostat"] else bath
        reason = why_no_length(gas | {"thermostat": bath, x: along.max()})
        raise InputError(f"{panel.name} {reason or 'has no finite value in this range'}")
    for panel in (own for own in panels if not (own.series or is_constant(law))):
        raise InputError(
            f"there is no curve of {panel.name}: a restitution law has only the converged solution "
            "of a dilute, smooth and heated gas, without kappa and mu"
        )
    return panels


def length_panel(
    name: str, datasets: Sequence[xr.Dataset], x: str | None, kinds: Collection[str]
) -> Panel:
    """No experiment measures a critical length, so this is the theory of the stores' gases."""
    held: dict[str, dict[Any, None]] = {}
    for data in filter(has_law, datasets):
        raise InputError(f"{name} {why_no_length({'restitution': restitution_of(data)})}")
    for data, key in itertools.product(datasets, AT_REST):
        if key in data.coords:
            held.setdefault(key, {}).update(dict.fromkeys(np.ravel(data[key]).tolist()))
    if x not in ("alpha", "packing_fraction"):
        x = max("alpha", "packing_fraction", key=lambda key: len(held[key]))
    return theory_panels([name], x, {key: list(own) for key, own in held.items()}, kinds)[0]


def _distribution(series: Series, stored: dict[str, Array], tail: bool, dim: int) -> Series:
    """The tail as it is, or the body as its relative departure from a Maxwellian."""

    def maxwellian(speed: Array) -> Array:
        return np.exp(-(speed**2)) / np.pi ** (dim / 2)

    x, y, error = series.x, series.y, series.error
    if tail:
        seen = error < 0.6 * y
        reach = x <= x[seen].max(initial=0) + 0.3
        stored = {kind: np.where(v > 0, v, np.nan) for kind, v in stored.items()}
        stored["Maxwellian"] = maxwellian(x)
    else:
        elastic = bin_averages(maxwellian, x, SPEED_BIN_WIDTH, dim)
        y, error = y / elastic - 1, error / elastic
        stored = {kind: v / elastic - 1 for kind, v in stored.items()}
        seen = reach = x < 2.6
    series.theory = {kind: (x[reach], v[reach]) for kind, v in stored.items()}
    series.x, series.y, series.error = x[seen], y[seen], error[seen]
    return series
