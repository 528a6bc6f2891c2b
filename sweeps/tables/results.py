"""A store's results beside its predictions."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.cases.experiment_kinds import OUTPUT_AXES
from gpu_dsmc.cases.quantities import QUANTITIES
from gpu_dsmc.cases.restitution_laws import law_name
from gpu_dsmc.cases.settings import AXES
from sweeps.errors import InputError
from sweeps.store.averages import counts
from sweeps.store.reader import Source, dataset_of
from sweeps.store.scatter import ROUNDING, disagree
from sweeps.store.schema import (
    COLLAPSED,
    FAILED,
    PRESSURE,
    doubts,
    gas_of,
    has_law,
    is_histogram,
    is_unsettled,
    kind_of,
    output_axes,
    quantities_in,
    restitution_of,
)
from sweeps.store.state import warnings_about
from sweeps.store.theory_values import error_name
from sweeps.system.messages import working
from sweeps.tables import si
from sweeps.tables.bed_units import BedUnits, bed_units
from sweeps.tables.conversion import (
    IN_SI,
    REAL_IMPACT_SPEED,
    dimensional_axis,
    in_si,
    real_impact_speed,
    stood_for,
    with_apparatus,
)
from sweeps.tables.formats import (
    DATA_FORMATS,
    Row,
    check_format,
    export,
    fixed,
    label,
    typeset,
    with_columns,
    writer_for,
)
from sweeps.tables.strain_rate import at_a_strain_rate
from theory.coverage import PREDICTIONS

#: How many places along a curve, such as a time series, a readable table shows.
_PLACES_SHOWN = 5
_AXES = (*AXES, *OUTPUT_AXES)

log = logging.getLogger(__name__)


@working("making the table")
def show(
    store: Source,
    format: str = "table",
    *,
    histogram: bool = False,
    diameter: Any = None,
    density: Any = None,
    granular_temperature: Any = None,
    strain_rate: Any = None,
    packing_fraction: Any = None,
    columns: Any = None,
) -> str:
    """A store's results beside the predictions, as text.

    Args:
        store: A path or a dataset.
        format: table, csv, json, markdown or latex. CSV and JSON have every digit, and a row for
            each point and time.
        histogram: Give the histogram of speeds instead.
        diameter: For SI units, a grain's diameter, in m.
        density: For SI units, a grain's density, in kg/m³, or kg/m² for disks. A bed is in SI
            already, and takes this alone, for its pressure and its heat flux.
        granular_temperature: For SI units, T/m, in m²/s².
        strain_rate: Instead of that, in `shear`, the rate in 1/s that sets the temperature.
        packing_fraction: For SI units, the one that a dilute gas stands for.
        columns: The titles of those to keep, in order.

    Example:
        ```python
        ds = sweeps.sweep(alpha=0.8, precision=0.01)
        print(sweeps.show(ds, "markdown", columns="thermostat,measured,error,converged"))
        ```
    """
    check_format(format)
    dataset = dataset_of(store)
    if "status" not in dataset or "replica_seed" not in dataset:
        raise InputError("show needs the replicas and their status, which this dataset lacks")
    dims, is_bed = np.unique(dataset["dim"]).tolist(), kind_of(dataset).is_in_si
    sizes = {"diameter": diameter, "density": density, "granular_temperature": granular_temperature}
    sizes |= {"strain_rate": strain_rate}
    bed = bed_units(dims, sizes | {"packing_fraction": packing_fraction}) if is_bed else None
    grains = None if is_bed else si.grains(dims, **sizes)
    dataset = bed.weighed(dataset) if bed else dataset
    stored, replicas = dataset, counts(dataset)
    if grains and grains.strain_rate:
        dataset = at_a_strain_rate(dataset)
        replicas["temperature"] = replicas["shear_rate"]
    binned = [name for name in quantities_in(dataset) if is_histogram(dataset[name])]
    if histogram and not binned:
        raise InputError("there is no histogram: it comes with the quantities a2, a3 and zeta")
    quantities = [name for name in quantities_in(dataset) if (name in binned) == histogram]
    is_data = format in DATA_FORMATS
    values = dataset if is_data else _with_rounding(dataset, quantities)
    suffixes = ["", "_err", *(f"_{kind}" for kind in PREDICTIONS)]
    suffixes += [error_name("")] * (not is_data or columns is not None)
    variables = {
        name: [name + end for end in suffixes if name + end in values] for name in quantities
    }
    values = values[[variable for names in variables.values() for variable in names]]
    if grains:
        packing_fraction = stood_for(dataset, grains, packing_fraction)
        values = in_si(values, variables, grains, packing_fraction)
        if (speed := real_impact_speed(stored, grains, packing_fraction)) is not None:
            values = values.assign({REAL_IMPACT_SPEED: speed})
    elif packing_fraction is not None:
        raise InputError("packing_fraction is for SI units, which need a diameter and more")
    for reason in warnings_about(dataset):
        log.warning("%s", reason)

    pressure = None if histogram else dataset.get(PRESSURE)
    if grains and pressure is not None:
        pressure = in_si(dataset[[PRESSURE]], {PRESSURE: [PRESSURE]}, grains, packing_fraction)[
            PRESSURE
        ]
    if not is_data:
        lines = _readable_lines(stored, values, variables, replicas, grains or bed)
        if pressure is not None and lines:
            lines += _pressure_lines(pressure, lines[0], grains.unit(PRESSURE) if grains else "")
        if grains:
            lines = with_apparatus(lines, dataset, grains, packing_fraction, readable=True)
        with_units = {line["quantity"] for line in lines if line["unit"]}
        return typeset(with_columns(lines, columns), format, with_units)
    if binned and not histogram:
        log.warning("the speed histogram is left out: --histogram gives it")
    # One column serves for all quantities: the fewest replicas that any has.
    fewest = replicas.where(replicas > 0).to_dataarray().min("variable").fillna(0).astype(int)
    values = values.assign({"replicas": fewest, **({"units": "SI"} if grains or bed else {})})
    if pressure is not None:  # last, so that every other column keeps its place
        values = values.assign({PRESSURE: pressure})
    law = _law_cell(dataset)
    rows = [row | law for row in _rows(values)]
    if grains:
        rows = with_apparatus(rows, dataset, grains, packing_fraction, readable=False)
        grains.tell(rows[0])
    if bed:
        bed.tell(rows[0])
    return export(with_columns(rows, columns), format)


def _law_cell(dataset: xr.Dataset) -> dict[str, str]:
    """The restitution law's name, unless the restitution is constant."""
    return {"law": law_name(restitution_of(dataset))} if has_law(dataset) else {}


def _with_rounding(dataset: xr.Dataset, quantities: list[str]) -> xr.Dataset:
    """Each solver's error, with what single precision leaves of a perfect agreement."""
    errors = {}
    for name in quantities:
        if error_name(name) in dataset and f"{name}_converged" in dataset:
            size = abs(dataset[f"{name}_converged"])
            is_relative = QUANTITIES[name].relative or is_histogram(size)
            rounding = ROUNDING * (size if is_relative else size.clip(min=1))
            errors[error_name(name)] = np.hypot(dataset[error_name(name)], rounding)
    return dataset.assign(errors)


def _readable_lines(
    dataset: xr.Dataset,
    values: xr.Dataset,
    variables: dict[str, list[str]],
    replicas: xr.Dataset,
    grains: si.Grains | BedUnits | None,
) -> list[dict[str, str]]:
    """One for each quantity and point."""
    lines, notes, law = [], _notes(dataset), _law_cell(dataset)
    is_exact, is_walled = kind_of(dataset).has_exact_theory, kind_of(dataset).has_walls
    for name, names in variables.items():
        axes = output_axes(values[name])
        part = values[names + [IN_SI] * (bool(axes) and IN_SI in values)]
        if REAL_IMPACT_SPEED in values:
            part = part.assign(values[[REAL_IMPACT_SPEED]])
        part = part.assign(replicas=replicas[name], note=notes)
        for axis in (axis for axis in axes if not axes[axis].binned):
            shown = np.linspace(0, _last_place(dataset, axis), _PLACES_SHOWN, dtype=int)
            part = part.isel({axis: np.unique(shown)})
        unit = grains.unit(name) if grains else ""
        if grains and name in si.TEMPERATURES and (name == "temperature" or is_walled) and axes:
            unit = "m²/s²"
        exists = (name == "temperature" and bool(unit)) or QUANTITIES[name].exists(gas_of(dataset))
        lines += [
            law
            | {axis: label(row[axis]) if axis in part.dims else "" for axis in _AXES}
            | {f"{REAL_IMPACT_SPEED} [m/s]": _four_digits(row.get(REAL_IMPACT_SPEED, math.nan))}
            | {"quantity": name, "unit": unit}
            | _comparison(name, row, is_exact)
            for row in _rows(part, exists)
        ]
    if isinstance(grains, BedUnits):
        return [{grains.title(key): cell for key, cell in line.items()} for line in lines]
    if grains and (along := dimensional_axis(values)):
        title = f"{along} [{'s' if OUTPUT_AXES[along].is_time else 'm'}]"
        return [{title if key == along else key: line[key] for key in line} for line in lines]
    return lines


def _last_place(dataset: xr.Dataset, axis: str) -> int:
    """Of those that a readable table shows. Most of an open bed's layers are nearly empty."""
    if not kind_of(dataset).is_in_si:
        return dataset.sizes[axis] - 1
    below = dataset["local_packing_fraction"].cumsum(axis)
    return int((below < 0.99 * below.max(axis)).sum(axis).max())


def _four_digits(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else ""


def _pressure_lines(
    pressure: xr.DataArray, like: dict[str, str], unit: str
) -> list[dict[str, str]]:
    """It is exact, and so has no measurement beside it."""
    return [
        dict.fromkeys(like, "")
        | {str(axis): label(row[str(axis)]) for axis in pressure.dims}
        | {
            "quantity": PRESSURE,
            "unit": unit,
            "converged": writer_for(row[PRESSURE], 0)(row[PRESSURE]),
        }
        for row in _rows(pressure.to_dataset())
    ]


def _notes(dataset: xr.Dataset) -> xr.DataArray:
    """For each point: why it may lack a value, or have one that cannot be trusted."""
    failed = (dataset["status"] == FAILED).any("replica")
    note = xr.where(disagree(dataset), "replicas disagree", xr.where(failed, "failed", ""))
    note = xr.where(is_unsettled(dataset).any("replica"), "not settled", note)
    for doubt, points in reversed(doubts(dataset).items()):
        note = xr.where(points, doubt, note)
    return xr.where((dataset["message"] == COLLAPSED).any("replica"), "collapsed", note)


def _comparison(name: str, row: Row, is_exact: bool) -> dict[str, str]:
    """The difference is from the best prediction: converged where it exists, else another."""
    value, error = row[name], row[f"{name}_err"]
    predictions = {kind: row.get(f"{name}_{kind}", math.nan) for kind in PREDICTIONS}
    converged, solver_error = predictions["converged"], row.get(error_name(name), math.nan)
    ranked = (converged, predictions["sonine"], predictions["navier_stokes"])
    best = next((own for own in ranked if not math.isnan(own)), math.nan)
    write = writer_for(value, error)
    difference = write(value - best, "+")
    if QUANTITIES[name].relative and abs(best) > error:
        percent, percent_error = (100 * number / abs(best) for number in (value - best, error))
        digits = min(max(3, -math.floor(math.log10(percent_error or 1))), 6)
        difference = fixed(percent, digits, "+", "%")
    in_errors = math.nan
    if is_exact and error > 0 and math.isfinite(solver_error):
        in_errors = (value - converged) / math.hypot(error, solver_error)
    # A prediction gets five decimals, or as many as the measurement beside it.
    size = np.nanmax(np.abs([0, value, *predictions.values()]))
    five_decimals = (1e-3 < size < 1e3 and not 0 < error < 1e-4) or size < 1e-14
    return {
        "measured": write(value),
        "error": write(error),
        **{k: fixed(p, 5) if five_decimals else write(p) for k, p in predictions.items()},
        "difference": difference,
        "in errors": fixed(in_errors, 1, "+"),
        "replicas": str(row["replicas"]),
        "note": row["note"],
    }


def _rows(data: xr.Dataset, shown: Any = True) -> Iterator[Row]:
    axes = [axis for axis in _AXES if axis in data.coords]
    order = [axis for axis in axes if axis in data.dims]
    frame = data.assign(shown=shown).to_dataframe(order).reset_index()
    if IN_SI in frame:
        frame[dimensional_axis(data)] = frame.pop(IN_SI).map(lambda place: float(f"{place:.7g}"))
    names = [name for name in data.data_vars if name in frame]
    return iter(frame.loc[frame["shown"], [*axes, *names]].to_dict("records"))
