"""Reconciling a description with the store that is already there."""

import dataclasses
import json
import secrets
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweeps.errors import InputError
from sweeps.inputs.description import AXES, Description, Index
from sweeps.store import schema
from sweeps.store.reader import attributes_of, open_store
from theory.prediction import APPROXIMATIONS


def reconcile(
    store: Path | None, wanted: Description, overwrite: bool
) -> tuple[Description, xr.Dataset, bool]:
    """The whole sweep, its dataset with all that is stored, and whether to rebuild the store."""
    if store and not (store.exists() and (not store.is_dir() or any(store.iterdir()))):
        store = None
    if store and attributes_of(store).get("format") != schema.FORMAT_NAME:
        raise InputError(f"{store} exists and is not a gpu-dsmc store: choose another --out")
    if overwrite or not store:
        seed = secrets.randbits(63) if wanted.seed is None else wanted.seed
        description = dataclasses.replace(wanted, seed=seed)
        schema.checked_size(description)
        return description, schema.empty_dataset(description), True

    stored = open_store(store)
    record = json.loads(stored.attrs["description"])
    description = _merged(store, record, stored, wanted)
    if description.record() == record:
        return description, stored, False
    schema.checked_size(description)
    empty = schema.empty_dataset(description)
    fills = {name: fill for name, (fill, _) in schema.BOOKKEEPING.items()}
    extended = stored.reindex(empty.indexes, fill_value=fills).assign_attrs(empty.attrs)
    return description, extended.assign(empty.drop_vars(list(stored), errors="ignore")), True


def unfinished_runs(dataset: xr.Dataset) -> list[Index]:
    """In the order of α, so that one chunk fills after another."""
    status = dataset["status"]
    runs = np.argwhere(~status.isin(schema.FINISHED).values)
    order = np.argsort(runs[:, status.dims.index("alpha")], kind="stable")
    return list(map(tuple, runs[order].tolist()))


def unpredicted_points(dataset: xr.Dataset) -> list[Index]:
    """Points that may lack a prediction: it is NaN in a dilute gas, or in the Sonine theory."""
    status = dataset["status"]
    missing = xr.zeros_like(status.isel(replica=0, drop=True), bool)
    for name, data in dataset.items():
        kind = str(name).rpartition("_")[2]
        if kind in APPROXIMATIONS:
            absent = data.isnull().all([axis for axis in data.dims if axis not in status.dims])
            missing = missing | absent & ((kind == "sonine") | (status.packing_fraction == 0))
    return list(map(tuple, np.argwhere(missing.transpose(*status.dims[:-1]).values).tolist()))


def _merged(
    store: Path, record: dict[str, Any], stored: xr.Dataset, wanted: Description
) -> Description:
    """Both grids in one. Only the store's dimensions can grow; all else must agree."""
    merged: dict[str, Any] = {
        "replicas": max(record["replicas"], wanted.replicas),
        **({"seed": record["seed"]} if wanted.seed is None else {}),
    }
    for axis, setting in AXES.items():
        if axis in stored.dims:
            values = dict.fromkeys([*record[setting], *(getattr(wanted, setting) or ())])
            merged[setting] = tuple(values if axis == "thermostat" else sorted(values))
    # A setting that acts on one thermostat alone is unset in a sweep without it.
    if wanted.noise is None:
        merged["noise"] = record["noise"]
    elif record["noise"] is None:
        merged["noise"] = wanted.noise
    if wanted.shear_rate is None and record["shear_rate"]:
        merged["shear_rate"] = tuple(record["shear_rate"])

    differences = [
        f"{name} is {_shown(record[name])} in the store but {_shown(value)} here"
        for name, value in wanted.record().items()
        if name not in merged and value != record[name]
    ]
    if differences:
        raise InputError(
            f"{store} holds a different sweep: {'; '.join(differences)}. Give the store's "
            "settings, another --out, or --overwrite"
        )
    return dataclasses.replace(wanted, **merged).checked()


def _shown(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
