"""The theory's predictions on a grid."""

import itertools
import logging
import math
from collections.abc import Collection, Mapping
from typing import Any

import theory
from gpu_dsmc.cases.quantities import GUEST
from gpu_dsmc.cases.restitution_laws import CONSTANT, is_constant, is_table, law_name, table_alpha
from gpu_dsmc.cases.settings import AXES, SETTINGS
from gpu_dsmc.cases.thermostats import THERMOSTATS
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.inputs.description import MAX_RUNS
from sweeps.system.messages import working
from sweeps.tables import si
from sweeps.tables.formats import (
    DATA_FORMATS,
    Row,
    check_format,
    export,
    fixed,
    label,
    typeset,
    with_columns,
)
from theory.cost import side_by_side, slow_solves
from theory.coverage import AT_REST, LENGTHS, ROUGH
from theory.progress import counted
from theory.rough.grains import Grains

_CORE = ("a2", "a3", "zeta", "eta", "kappa", "mu")
_DENSE = ("eta_kinetic", "kappa_kinetic", "mu_kinetic", "bulk_viscosity", "pressure", "zeta_u")

log = logging.getLogger(__name__)


@working("solving")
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
    columns: Any = None,
    contact: str | None = None,
    packing_limit: Any = None,
    **others: Any,
) -> str:
    """The predictions on a grid, as text with a row for each point.

    The physical settings take lists and ranges, as in a sweep.

    Args:
        alpha: Coefficients of restitution, by default 0.6 to 1.
        thermostat: Any of gaussian, stochastic, none and langevin, by default the first two.
        dim: 2 for disks, 3 for spheres.
        packing_fraction: The share of the volume that grains fill. 0 is the dilute limit.
        approximation: sonine, modified or converged.
        format: table, csv, json, markdown or latex.
        diameter: For SI units, a grain's diameter, in m.
        density: For SI units, a grain's density, in kg/m³, or kg/m² for disks.
        granular_temperature: For SI units, T/m, in m²/s².
        columns: The titles of those to keep, in order.
        contact: The form of χ for spheres: carnahan-starling (the default), torquato,
            sinclair-jackson or lun-savage.
        packing_limit: The packing fraction at which the last three forms diverge, by default 0.64.
        **others: `drag`, `restitution`, `impact_speed`, and the settings of a guest or of rough
            grains.

    Example:
        ```python
        print(sweeps.theory_table("0.5:1:0.25", "none", approximation="converged"))
        ```
    """
    check_format(format)
    usual = {"dim": dim, "packing_fraction": packing_fraction, "thermostat": thermostat}
    grid = gas_grid(usual, others)
    (law,) = grid.get("restitution", [None])
    alphas = values.setting("alpha", table_alpha(law) if is_table(law) and alpha is None else alpha)
    if len(alphas) * math.prod(map(len, grid.values())) > MAX_RUNS:
        raise InputError(f"the grid has more than the limit of {MAX_RUNS:,} points")
    grains = si.grains(
        grid["dim"], diameter=diameter, density=density, granular_temperature=granular_temperature
    )
    approximation = values.word("approximation", approximation)
    chi: dict[str, Any] = {
        "contact": None if contact is None else values.word("contact", contact),
        "packing_limit": None
        if packing_limit is None
        else values.number("packing_limit", packing_limit),
    }
    added = [
        "diffusion",
        *["temperature"] * any(THERMOSTATS[name].viscous for name in grid["thermostat"]),
    ]
    added += ["temperature_ratio", "a2_guest"] * any(name in grid for name in GUEST)
    if any(name in grid for name in ROUGH):
        added += ["spin_temperature", "a2_spin", "a2_cross"]
    names = [*_CORE, "nu_eta", "nu_kappa", *_DENSE, "error", *added, *LENGTHS]
    rows: list[Row] = []
    gases = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    points = (gas | {"alpha": alpha} for gas in gases for alpha in alphas)
    is_slow = approximation == "converged" and "spin_temperature" in added
    with as_input_error(), side_by_side(slow_solves(points if is_slow else ())):
        results = [
            theory.predict(alphas, **gas, **chi, approximation=approximation)
            for gas in counted(gases, "gases")
        ]
    for gas, result in zip(gases, results, strict=True):
        series = {"alpha": alphas} | {
            name: (getattr(result, name) * (grains.scale(name, gas) if grains else 1)).tolist()
            for name in names
        }
        if gas.pop("restitution", None) is not None:
            gas["law"] = law_name(law)
        rows += [
            gas | dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True)
        ]
    _explain_blank_lengths(rows, () if columns is None else values.words("columns", columns))
    if format in DATA_FORMATS:
        if grains:
            grains.tell(names)
        for row in rows:
            lengths = {name: row.pop(name) for name in LENGTHS}  # the last, even after the units
            if format == "json":  # which has no infinity
                lengths = {name: own if own < math.inf else None for name, own in lengths.items()}
            row |= ({"units": "SI"} if grains else {}) | lengths
        return export(with_columns(rows, columns), format)
    of_a_dilute_gas = ["bulk_viscosity"] * ("spin_temperature" in added)
    shown = [*_CORE, *(_DENSE if any(grid["packing_fraction"]) else of_a_dilute_gas), *added]
    shown += LENGTHS
    shown = shown if columns is None else [name for name in names if name != "error"]
    cells = [
        {axis: label(row[axis]) for axis in ("law", *AXES) if axis in row}
        | dict(_cell(name, row[name], grains) for name in shown)
        | {"error": "" if math.isnan(row["error"]) or grains else f"{row['error']:.0e}"}
        for row in rows
    ]
    return typeset(with_columns(cells, columns), format)


def gas_grid(usual: dict[str, Any], others: dict[str, Any]) -> dict[str, tuple[Any, ...]]:
    """The values of the `usual` settings, or their defaults, and of the `others` that are given."""
    for name in others.keys() - AT_REST:
        raise values.unknown("setting of the theory", name, AT_REST)
    given = usual | {name: value for name, value in others.items() if value is not None}
    law = values.read("restitution", SETTINGS["restitution"], given.pop("restitution", CONSTANT))
    grid = {name: values.setting(name, value) for name, value in given.items()}
    grid |= {} if is_constant(law) else {"restitution": (law,)}
    with as_input_error():
        for thermostat in grid["thermostat"]:
            SETTINGS["thermostat"].kind.checked("thermostat", thermostat)
    for name in grid:
        baths = SETTINGS[name].baths
        if baths and not baths.acts_in("transport", grid["thermostat"]):
            raise InputError(f"{name} {baths.otherwise}")
    return grid


def why_no_length(gas: Mapping[str, Any]) -> str | None:
    """What follows the name of one of the LENGTHS, for a gas that has neither."""
    if not gas.keys().isdisjoint(["law", "restitution"]):
        return "is for a constant alpha: with a restitution law, cooling is not self-similar"
    if not THERMOSTATS[gas["thermostat"]].cools:
        return "is that of a freely cooling gas: use the thermostat none"
    if not gas.get("packing_fraction"):
        return "is in diameters, and the dilute limit has none: give a packing_fraction"
    if not gas.keys().isdisjoint(GUEST):
        return "is for one species"
    if not gas.keys().isdisjoint(ROUGH) and Grains.described(gas):
        return "is for smooth grains"
    return None


def _explain_blank_lengths(rows: list[Row], columns: Collection[str]) -> None:
    """Those that were asked for by name, and those that the gas should have had."""
    asked, notices = {name.replace("-", "_") for name in columns}, dict[str, None]()
    for row, name in itertools.product(rows, LENGTHS):
        if math.isnan(row[name]) and not (reason := why_no_length(row)):
            notices[f"{name} is blank where μ* outweighs κ*, since then no box is stable"] = None
        elif math.isnan(row[name]) and name in asked:
            notices[f"{name} {reason}"] = None
    for notice in notices:
        log.warning("%s", notice)


def _cell(name: str, value: float, grains: si.Grains | None) -> tuple[str, str]:
    if not (grains and grains.unit(name)):
        return name, fixed(value, 5)
    return f"{name} [{grains.unit(name)}]", "" if math.isnan(value) else f"{value:z.5e}"
