"""A store's results beside its predictions."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_dsmc.quantities import QUANTITIES
from gpu_dsmc.settings import AXES
from sweeps.errors import InputError
from sweeps.store.averages import counts
from sweeps.store.reader import Source, dataset_of
from sweeps.store.schema import quantities_in
from sweeps.tables.formats import Row, aligned, check_format, export, fixed, label
from theory.prediction import APPROXIMATIONS

#: How many times of a time series the readable table shows.
_TIMES_SHOWN = 5


def show(store: Source, format: str = "table") -> str:
    """A store's results beside the predictions. CSV and JSON have a row per point and time."""
    check_format(format)
    dataset = dataset_of(store)
    if "status" not in dataset or "replica_seed" not in dataset:
        raise InputError("show needs the replicas and their status, which this dataset lacks")
    quantities = [name for name in quantities_in(dataset) if "speed" not in dataset[name].dims]
    suffixes = ("", "_err", *(f"_{kind}" for kind in APPROXIMATIONS))
    names = [name + end for name in quantities for end in suffixes if name + end in dataset]
    data, replicas = dataset[names], counts(dataset)
    if format != "table":  # one column serves for all quantities: the fewest that any has
        fewest = replicas.where(replicas > 0).to_dataarray().min("variable").fillna(0).astype(int)
        return export(list(_rows(data.assign(replicas=fewest))), format)

    lines = []
    for name in quantities:
        part = data[[name + end for end in suffixes if name + end in data]].assign(
            replicas=replicas[name]
        )
        if "time" in part.dims:
            part = part.isel(time=np.linspace(0, part.sizes["time"] - 1, _TIMES_SHOWN, dtype=int))
        axes = [axis for axis in (*AXES, "time") if axis in part.dims]
        lines += [
            {axis: label(row[axis]) if axis in axes else "" for axis in (*AXES, "time")}
            | _comparison(name, row)
            for row in _rows(part)
        ]
    return aligned(lines)


def _comparison(name: str, row: Row) -> dict[str, str]:
    """The difference is from the best prediction: converged where it exists, else Sonine."""
    value, error = row[name], row[f"{name}_err"]
    predictions = {kind: row.get(f"{name}_{kind}", math.nan) for kind in APPROXIMATIONS}
    best = predictions["sonine" if math.isnan(predictions["converged"]) else "converged"]
    difference = fixed(value - best, 5, "+")
    if QUANTITIES[name].relative and abs(best) > 1e-9:
        difference = fixed(100 * (value / best - 1), 3, "+", "%")
    digits = min(max(5, 1 - math.floor(math.log10(error))), 8) if error > 0 else 5
    return {
        "quantity": name,
        "measured": fixed(value, digits),
        "error": fixed(error, digits),
        **{kind: fixed(predicted, 5) for kind, predicted in predictions.items()},
        "difference": difference,
        "in errors": fixed((value - best) / error, 1, "+") if error > 0 else "",
        "replicas": str(row["replicas"]),
    }


def _rows(data: xr.Dataset) -> Iterator[Row]:
    axes = [axis for axis in (*AXES, "time") if axis in data.coords]
    frame = data.to_dataframe([axis for axis in axes if axis in data.dims]).reset_index()
    return iter(frame[[*axes, *data.data_vars]].to_dict("records"))
