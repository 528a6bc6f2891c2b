"""The theory's predictions on a grid."""

import itertools
import math
from typing import Any

import theory
from gpu_dsmc.settings import AXES
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.inputs.description import MAX_RUNS
from sweeps.tables.formats import Row, aligned, check_format, export, fixed, label

_CORE = ("a2", "a3", "zeta", "eta", "kappa", "mu")
_DENSE = ("eta_kinetic", "kappa_kinetic", "mu_kinetic", "bulk_viscosity", "pressure", "zeta_u")


def theory_table(
    alpha: Any = None,
    thermostat: Any = None,
    dim: Any = 3,
    *,
    packing_fraction: Any = 0.0,
    approximation: str = "sonine",
    format: str = "table",
) -> str:
    """The predictions on a grid, a row per point. Lists and ranges are read as in a sweep."""
    check_format(format)
    alphas, fractions = (
        values.setting("alpha", alpha),
        values.axis("packing_fraction", packing_fraction),
    )
    grid = (values.setting("dim", dim), fractions, values.setting("thermostat", thermostat))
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
        return export(rows, format)
    shown = [*_CORE, *(_DENSE if any(fractions) else ())]
    cells = [
        {axis: label(row[axis]) for axis in AXES if axis in row}
        | {name: fixed(row[name], 5) for name in shown}
        | {"error": "" if math.isnan(row["error"]) else f"{row['error']:.0e}"}
        for row in rows
    ]
    return aligned(cells)
