"""Results and predictions as a table, CSV or JSON."""

import csv
import io
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import theory
from gpu_dsmc.quantities import QUANTITIES
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.inputs.description import AXES, MAX_RUNS, Description
from sweeps.inputs.request import dimensions
from theory.prediction import APPROXIMATIONS

if TYPE_CHECKING:
    import xarray as xr

    from sweeps.store.reader import Source

FORMATS = ("table", "csv", "json")
Row = dict[str, Any]

_CORE = ("a2", "a3", "zeta", "eta", "kappa", "mu")
_DENSE = ("eta_kinetic", "kappa_kinetic", "mu_kinetic", "bulk_viscosity", "pressure", "zeta_u")
#: How many times of a time series the readable table shows.
_TIMES_SHOWN = 5


def theory_table(
    alpha: Any = Description.alpha,
    thermostat: Any = Description.thermostat,
    dim: Any = 3,
    *,
    packing_fraction: Any = 0.0,
    approximation: str = "sonine",
    format: str = "table",
) -> str:
    """The predictions on a grid, a row per point. Lists and ranges are read as in a sweep."""
    _check_format(format)
    alphas, fractions = (
        values.axis("alpha", alpha),
        values.axis("packing_fraction", packing_fraction),
    )
    grid = (dimensions("dim", dim), fractions, values.words("thermostat", thermostat))
    if len(alphas) * math.prod(map(len, grid)) > MAX_RUNS:
        raise InputError(f"the grid has more than the limit of {MAX_RUNS:,} points")
    approximation = values.word("approximation", approximation)
    names = [*_CORE, "nu_eta", "nu_kappa", *_DENSE, "error"]
    rows: list[Row] = []
    for d, phi, bath in itertools.product(*grid):
        with as_input_error():
            result = theory.predict(
                alphas, bath, d, packing_fraction=phi, approximation=approximation
            )
        columns = {"alpha": alphas} | {name: getattr(result, name).tolist() for name in names}
        gas = {"dim": d, "packing_fraction": phi, "thermostat": bath}
        rows += [
            gas | dict(zip(columns, row, strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
    if format != "table":
        return _export(rows, format)
    shown = [*_CORE, *(_DENSE if any(fractions) else ())]
    cells = [
        {axis: _label(row[axis]) for axis in AXES if axis in row}
        | {name: _fixed(row[name], 5) for name in shown}
        | {"error": "" if math.isnan(row["error"]) else f"{row['error']:.0e}"}
        for row in rows
    ]
    return _aligned(cells)


def show(store: "Source", format: str = "table") -> str:
    """A store's results beside the predictions. CSV and JSON have a row per point and time."""
    from sweeps.store.reader import dataset_of
    from sweeps.store.schema import FINISHED, quantities_in

    _check_format(format)
    dataset = dataset_of(store)
    quantities = [name for name in quantities_in(dataset) if "speed" not in dataset[name].dims]
    suffixes = ("", "_err", *(f"_{kind}" for kind in APPROXIMATIONS))
    names = [name + end for name in quantities for end in suffixes if name + end in dataset]
    data = dataset[names].assign(replicas=dataset["status"].isin(FINISHED).sum("replica"))
    if format != "table":
        return _export(list(_rows(data)), format)

    lines = []
    for name in quantities:
        part = data[[name + end for end in suffixes if name + end in data] + ["replicas"]]
        if "time" in part.dims:
            part = part.isel(time=np.linspace(0, part.sizes["time"] - 1, _TIMES_SHOWN, dtype=int))
        axes = [axis for axis in (*AXES, "time") if axis in part.dims]
        lines += [
            {axis: _label(row[axis]) if axis in axes else "" for axis in (*AXES, "time")}
            | _comparison(name, row)
            for row in _rows(part)
        ]
    return _aligned(lines)


def _comparison(name: str, row: Row) -> dict[str, str]:
    """The difference is from the best prediction: converged where it exists, else Sonine."""
    value, error = row[name], row[f"{name}_err"]
    predictions = {kind: row.get(f"{name}_{kind}", math.nan) for kind in APPROXIMATIONS}
    best = predictions["sonine" if math.isnan(predictions["converged"]) else "converged"]
    difference = _fixed(value - best, 5, "+")
    if QUANTITIES[name].relative and abs(best) > 1e-9:
        difference = _fixed(100 * (value / best - 1), 3, "+", "%")
    digits = min(max(5, 1 - math.floor(math.log10(error))), 8) if error > 0 else 5
    return {
        "quantity": name,
        "measured": _fixed(value, digits),
        "error": _fixed(error, digits),
        **{kind: _fixed(predicted, 5) for kind, predicted in predictions.items()},
        "difference": difference,
        "in errors": _fixed((value - best) / error, 1, "+") if error > 0 else "",
        "replicas": str(row["replicas"]),
    }


def _rows(data: "xr.Dataset") -> Iterator[Row]:
    axes = [axis for axis in (*AXES, "time") if axis in data.coords]
    frame = data.to_dataframe([axis for axis in axes if axis in data.dims]).reset_index()
    return iter(frame[[*axes, *data.data_vars]].to_dict("records"))


def _check_format(format: str) -> None:
    if format not in FORMATS:
        raise values.unknown("format", format, FORMATS)


def _export(rows: Sequence[Row], format: str) -> str:
    """Full precision. What is not computed is null in JSON and an empty cell in CSV."""
    rows = [{name: None if value != value else value for name, value in r.items()} for r in rows]
    if format == "json":
        return json.dumps(rows, indent=1)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    return text.getvalue().rstrip("\n")


def _as_text(value: object) -> object:
    """Keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def _label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _fixed(value: float, digits: int, sign: str = "", unit: str = "") -> str:
    return "" if math.isnan(value) else f"{value:{sign}z.{digits}f}{unit}"


def _aligned(rows: Sequence[dict[str, str]]) -> str:
    """Columns that are empty throughout are left out."""
    widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
    widths = {name: max(width, len(name)) for name, width in widths.items() if width}
    return "\n".join(
        "  ".join(
            row[name].ljust(width) if name in ("thermostat", "quantity") else row[name].rjust(width)
            for name, width in widths.items()
        ).rstrip()
        for row in [{name: name for name in widths}, *rows]
    )
