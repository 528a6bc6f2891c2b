"""The theory's predictions on a grid."""

import itertools
import math
from typing import Any

import theory
from gpu_dsmc.settings import AXES
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.inputs.description import MAX_RUNS
from sweeps.tables import si
from sweeps.tables.formats import DATA_FORMATS, Row, check_format, export, fixed, label, typeset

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
    diameter: Any = None,
    density: Any = None,
    granular_temperature: Any = None,
) -> str:
    """The predictions on a grid, a row per point. Lists and ranges are read as in a sweep.

    With a grain's `diameter` and `density`, and the `granular_temperature`, they are in SI.
    """
    check_format(format)
    alphas, fractions = (
        values.setting("alpha", alpha),
        values.axis("packing_fraction", packing_fraction),
    )
    grid = (values.setting("dim", dim), fractions, values.setting("thermostat", thermostat))
    if len(alphas) * math.prod(map(len, grid)) > MAX_RUNS:
        raise InputError(f"the grid has more than the limit of {MAX_RUNS:,} points")
    grains = si.grains(
        grid[0], diameter=diameter, density=density, granular_temperature=granular_temperature
    )
    approximation = values.word("approximation", approximation)
    names = [*_CORE, "nu_eta", "nu_kappa", *_DENSE, "error"]
    rows: list[Row] = []
    for d, phi, bath in itertools.product(*grid):
        with as_input_error():
            result = theory.predict(
                alphas, bath, d, packing_fraction=phi, approximation=approximation
            )
        columns = {"alpha": alphas} | {
            name: (getattr(result, name) * (grains.scale(name, phi) if grains else 1)).tolist()
            for name in names
        }
        gas = {"dim": d, "packing_fraction": phi, "thermostat": bath}
        rows += [
            gas | dict(zip(columns, row, strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
    if format in DATA_FORMATS:
        return export([row | {"units": "SI"} for row in rows] if grains else rows, format)
    shown = [*_CORE, *(_DENSE if any(fractions) else ())]
    cells = [
        {axis: label(row[axis]) for axis in AXES if axis in row}
        | dict(_cell(name, row[name], grains) for name in shown)
        | {"error": "" if math.isnan(row["error"]) or grains else f"{row['error']:.0e}"}
        for row in rows
    ]
    return typeset(cells, format)


def _cell(name: str, value: float, grains: si.Grains | None) -> tuple[str, str]:
    if not (grains and grains.unit(name)):
        return name, fixed(value, 5)
    return f"{name} [{grains.unit(name)}]", "" if math.isnan(value) else f"{value:z.5e}"
