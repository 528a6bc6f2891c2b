"""A store's results beside its predictions."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.quantities import QUANTITIES
from gpu_dsmc.settings import AXES
from sweeps.errors import InputError
from sweeps.store.averages import counts
from sweeps.store.reader import Source, dataset_of
from sweeps.store.schema import OWN_AXES, gas_of, quantities_in
from sweeps.tables import si
from sweeps.tables.conversion import in_si
from sweeps.tables.formats import (
    DATA_FORMATS,
    Row,
    check_format,
    export,
    fixed,
    label,
    typeset,
    writer_for,
)
from theory.prediction import APPROXIMATIONS

#: How many times of a time series a readable table shows.
_TIMES_SHOWN = 5
#: What a converged prediction is good to, relative to its value.
SOLVER_ERROR = 1e-5
_AXES = (*AXES, *OWN_AXES)

log = logging.getLogger(__name__)


def show(
    store: Source,
    format: str = "table",
    *,
    histogram: bool = False,
    diameter: Any = None,
    density: Any = None,
    granular_temperature: Any = None,
    packing_fraction: Any = None,
) -> str:
    """A store's results beside the predictions. CSV and JSON have a row per point and time.

    `histogram` gives the speed histogram instead. With a grain's `diameter` and `density`, and the
    `granular_temperature`, values are in SI. A dilute gas then stands for `packing_fraction`.
    """
    check_format(format)
    dataset = dataset_of(store)
    if "status" not in dataset or "replica_seed" not in dataset:
        raise InputError("show needs the replicas and their status, which this dataset lacks")
    binned = [name for name in quantities_in(dataset) if "speed" in dataset[name].dims]
    if histogram and not binned:
        raise InputError("there is no histogram: it comes with the quantities a2, a3 and zeta")
    suffixes = ("", "_err", *(f"_{kind}" for kind in APPROXIMATIONS))
    columns = {
        name: [name + end for end in suffixes if name + end in dataset]
        for name in quantities_in(dataset)
        if (name in binned) == histogram
    }
    data, replicas = dataset[[own for names in columns.values() for own in names]], counts(dataset)
    grains = si.grains(
        np.unique(dataset["dim"]).tolist(),
        diameter=diameter,
        density=density,
        granular_temperature=granular_temperature,
    )
    if grains:
        data = in_si(data, columns, grains, packing_fraction)
    elif packing_fraction is not None:
        raise InputError("packing_fraction is for SI units, which need a diameter and more")
    if format in DATA_FORMATS:  # one column serves for all quantities: the fewest that any has
        if binned and not histogram:
            log.warning("the speed histogram is left out: --histogram gives it")
        fewest = replicas.where(replicas > 0).to_dataarray().min("variable").fillna(0).astype(int)
        rows = _rows(data.assign(replicas=fewest))
        return export([row | {"units": "SI"} if grains else row for row in rows], format)

    lines = []
    for name, names in columns.items():
        timed = "time" in data[name].dims
        part = data[names + ["seconds"] * (timed and "seconds" in data)]
        part = part.assign(replicas=replicas[name], exact=_is_exact(dataset))
        if timed:
            shown = np.linspace(0, part.sizes["time"] - 1, _TIMES_SHOWN, dtype=int)
            part = part.isel(time=np.unique(shown))
        unit = (
            "" if not grains else "m²/s²" if name == "temperature" and timed else grains.unit(name)
        )
        lines += [
            {axis: label(row[axis]) if axis in part.dims else "" for axis in _AXES}
            | {"quantity": name, "unit": unit}
            | _comparison(name, row)
            for row in _rows(part, QUANTITIES[name].exists(gas_of(dataset)))
        ]
    if grains:
        lines = [{"time [s]" if key == "time" else key: own[key] for key in own} for own in lines]
    return typeset(lines, format)


def _is_exact(dataset: xr.Dataset) -> Any:
    """Whether the converged prediction is of the very thing that was simulated."""
    if dataset.attrs["experiment"] == "relaxation":  # format 1's curves ignore the start
        return "a2_converged" in dataset and dataset["a2_converged"].notnull()
    return dataset.attrs["experiment"] != "heating"  # whose plateau is at a finite shear rate


def _comparison(name: str, row: Row) -> dict[str, str]:
    """The difference is from the best prediction: converged where it exists, else Sonine."""
    value, error = row[name], row[f"{name}_err"]
    predictions = {kind: row.get(f"{name}_{kind}", math.nan) for kind in APPROXIMATIONS}
    exact = predictions["converged"]
    best = predictions["sonine"] if math.isnan(exact) else exact
    write = writer_for(value, error)
    difference = write(value - best, "+")
    if QUANTITIES[name].relative and abs(best) > error:
        difference = fixed(100 * (value / best - 1), 3, "+", "%")
    in_errors = math.nan
    if error > 0 and row["exact"]:
        in_errors = (value - exact) / math.hypot(error, SOLVER_ERROR * exact)
    size = np.nanmax(np.abs([0, value, *predictions.values()]))
    plain = 1e-3 < size < 1e3 or size < 1e-14
    return {
        "measured": write(value),
        "error": write(error),
        **{kind: fixed(own, 5) if plain else write(own) for kind, own in predictions.items()},
        "difference": difference,
        "in errors": fixed(in_errors, 1, "+"),
        "replicas": str(row["replicas"]),
    }


def _rows(data: xr.Dataset, shown: Any = True) -> Iterator[Row]:
    axes = [axis for axis in _AXES if axis in data.coords]
    order = [axis for axis in axes if axis in data.dims]
    frame = data.assign(shown=shown).to_dataframe(order).reset_index()
    if "seconds" in frame:
        frame["time"] = frame.pop("seconds").map(lambda time: float(f"{time:.7g}"))
    names = [name for name in data.data_vars if name in frame]
    return iter(frame.loc[frame["shown"], [*axes, *names]].to_dict("records"))
