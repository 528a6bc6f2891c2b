"""Finding what a store has lost, and repairing what follows from the rest.

Zarr reads a missing file as blanks, and copies leave out files that are blank anyway. So a loss is
known by what the other variables say should be there.
"""

import json
import shlex
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gpu_dsmc.cases.experiment_kinds import OUTPUT_AXES
from gpu_dsmc.cases.quantities import QUANTITIES
from gpu_dsmc.cases.settings import AXES
from gpu_dsmc.experiments import outputs_of
from sweeps.errors import InputError
from sweeps.store import schema
from sweeps.store.averages import with_averages
from sweeps.store.record import described, settings_of


def notice(store: object, damage: list[str]) -> str:
    listed = ", ".join(damage[:6]) + (f" and {len(damage) - 6} more" if len(damage) > 6 else "")
    path = "STORE" if isinstance(store, xr.Dataset) else shlex.quote(str(store))
    return (
        f"damaged: data is missing or truncated in {listed}. `gpu-dsmc extend {path}` restores it"
    )


def with_coordinates(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Lost coordinates come back from the description. The second item names them."""
    record = json.loads(dataset.attrs["description"])
    axes = [axis for axis in (*AXES, *OUTPUT_AXES, "replica") if axis in dataset.coords]
    lost = [axis for axis in axes if _is_lost(axis, dataset[axis].values)]
    for axis in lost:
        coordinate = dataset[axis].variable
        if axis in OUTPUT_AXES:
            known: Any = outputs_of(described(settings_of(dataset)).corners[0]).axes[axis]
        else:
            known = range(coordinate.size) if axis == "replica" else record[AXES[axis]]
        if np.size(known) != coordinate.size:
            raise InputError(
                f"the values of {axis} are lost, and the store's description has others"
            )
        restored = coordinate.copy(data=schema.plain(known).reshape(coordinate.shape))
        dataset = dataset.assign_coords({axis: restored})
    return dataset, lost


def _is_lost(axis: str, values: np.ndarray) -> bool:
    if axis == "replica":
        return values.size > 1 and not values.any()
    # Joining stores can leave a setting that acts on some thermostats partly blank.
    return bool((pd.isna(values) | (values == "") | ((values == 0) & (axis == "dim"))).all())


class _Losses(list[str]):
    """The names of the variables that have lost something."""

    def note(self, name: str, where: np.ndarray) -> np.ndarray:
        if where.any() and name not in self:
            self.append(name)
        return where


def repaired(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The dataset with each replica that lost something pending, and the variables with losses."""
    dataset, added = _with_every_variable(dataset)
    losses, gaps = _Losses(added), _gaps(dataset)
    columns = {name: dataset[name].values.copy() for name in schema.BOOKKEEPING}
    status, message = columns["status"], columns["message"]
    finished = np.isin(status, schema.FINISHED)

    # The status is written last, so a replica that has all else is finished.
    unmarked = losses.note("status", status == "")
    was_capped = [schema.tells_of_a_cap(text) for text in message[unmarked]]
    status[unmarked] = np.where(was_capped, schema.CAPPED, schema.DONE)
    finished |= unmarked & ~gaps["backend"]

    for name, usual in _usual_provenance(dataset).items():
        is_blank = pd.isna(columns[name]) | (columns[name] == "")
        restorable = losses.note(name, finished & is_blank & pd.notna(usual) & (usual != ""))
        columns[name][restorable] = usual[restorable]
    for name, gap in gaps.items():
        to_run_again = losses.note(name, gap & finished & ~unmarked) | (gap & unmarked)
        status[to_run_again], columns["replica_measure"][to_run_again] = schema.PENDING, ""
    unexplained = losses.note("message", (status == schema.CAPPED) & (message == ""))
    message[unexplained] = f"a quantity {schema.MISSED}"

    whole = dataset.assign({name: dataset[name].copy(data=columns[name]) for name in columns})
    if schema.PRESSURE in whole:
        losses.note(schema.PRESSURE, whole[schema.PRESSURE].isnull().values)
    whole = schema.with_pressure(with_averages(whole))
    some_finished = whole["status"].isin(schema.FINISHED).any("replica")
    for quantity in schema.quantities_in(dataset):
        for name in (quantity, f"{quantity}_err"):
            losses.note(
                name, (dataset[name].isnull() & whole[name].notnull() & some_finished).values
            )
    if np.isin(status, schema.FINISHED).all():  # before that, predictions may still be on their way
        for name, absent in absent_predictions(dataset).items():
            losses.note(name, absent.values)
    return whole, list(losses)


def _gaps(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """For each variable that a finished replica must have: the replicas that are without it."""
    shape, gaps = dataset["status"].shape, {}
    for quantity in schema.quantities_in(dataset):
        lacking = schema.lacks(dataset, quantity).values
        for name in (f"{quantity}_replica", f"{quantity}_replica_err"):
            gaps[name] = lacking & np.isnan(dataset[name].values).reshape(*shape, -1).any(-1)
    gaps |= {name: np.isnan(dataset[name].values) for name in schema.COUNTS}
    gaps["backend"] = dataset["backend"].values == ""
    if schema.FINAL in dataset:
        gaps[schema.FINAL] = dataset[schema.FINAL].isel(component=0).isnull().any("particle").values
    return gaps


def _usual_provenance(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """What each replica has in a store that was made in one go. Blank where that is not known."""
    record = json.loads(dataset.attrs["description"])
    usual = {
        # A store with several seeds cannot say which was whose.
        "replica_seed": "" if dataset.attrs.get("other_seeds") else str(record["seed"]),
        "replica_number": np.arange(dataset.sizes["replica"]),
        "replica_precision": np.nan
        if schema.kind_of(dataset).follows_time
        else record["precision"],
        "replica_measure": ",".join(record["measure"]),
        "replica_release": "unknown",
    }
    shape = dataset["status"].shape
    return {name: np.broadcast_to(schema.plain(value), shape) for name, value in usual.items()}


def absent_predictions(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """Where each prediction may have been lost, or is still to come."""
    blank, count = schema.blank_predictions(dataset), dataset[schema.PREDICTION_COUNT]
    present = sum(~is_blank for is_blank in blank.values())
    has_too_few = ~(present >= count)  # or an unknown count
    absent = {name: is_blank & has_too_few for name, is_blank in blank.items()}
    absent[schema.PREDICTION_COUNT] = count.isnull()
    for name in schema.solver_errors_in(dataset):
        if (prediction := name.removesuffix("_err")) in blank:
            absent[name] = schema.is_blank(dataset[name]) & ~blank[prediction]
    return absent


def _with_every_variable(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """A quantity that has any of its four variables gets the others, blank."""
    added = {}
    for quantity in QUANTITIES:
        names = [quantity + end for end in ("_replica", "_replica_err", "", "_err")]
        present = [name for name in names if name in dataset]
        for name in (name for name in names if present and name not in present):
            dims = [a for a in dataset["status"].dims if a != "replica" or "_replica" in name]
            dims += schema.output_axes(dataset[present[0]])
            added[name] = dims, schema.blanks(name, [dataset.sizes[axis] for axis in dims])
    return dataset.assign(added), list(added)
