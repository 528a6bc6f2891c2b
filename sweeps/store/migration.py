"""Bringing a dataset of an earlier format to the present one. No stored number changes."""

import json

import numpy as np
import xarray as xr

from sweeps.store import schema


def migrated(dataset: xr.Dataset) -> xr.Dataset:
    if schema.PREDICTION_COUNT not in dataset:
        dataset = dataset.assign({schema.PREDICTION_COUNT: _prediction_count(dataset)})
    if dataset.attrs["format_version"] == 1:
        dataset = _from_format_1(dataset)
    # Joining and copying can leave variables out. Those of the present format must all be there.
    absent = [name for name in schema.BOOKKEEPING if name not in dataset]
    return dataset.assign(
        {name: _column(dataset, name, schema.BOOKKEEPING[name].blank) for name in absent}
    )


def _from_format_1(dataset: xr.Dataset) -> xr.Dataset:
    """It had one seed, precision and release, and no coordinates for noise and initial_a2."""
    record = json.loads(dataset.attrs["description"])
    release = json.loads(dataset.attrs.get("versions", "{}")).get("gpu-dsmc", "")
    numbers = dataset["replica"].to_index()
    provenance = {
        # Of stores that were joined along the replicas, only the first has left its seed.
        "replica_seed": np.where(numbers.duplicated(), "", str(record["seed"])),
        "replica_number": numbers,
        "replica_precision": np.nan if record["duration"] else record["precision"],
        "replica_measure": ",".join(record["measure"]),
        "replica_release": np.where(dataset["status"].isin(schema.FINISHED), release, ""),
    }
    fixed = {"noise": record["noise"], "initial_a2": record["initial_a2"]}
    if record["experiment"] == "relaxation" and not record["initial_velocities"]:
        fixed["initial_a2"] = record["initial_a2"] or 0.0  # a Maxwellian
    for axis, value in fixed.items():
        if value is not None and axis not in dataset.coords:
            dataset = dataset.assign_coords(
                {axis: ((), value, {"long_name": schema.axis_name(axis)})}
            )
    columns = {
        name: _column(dataset, name, own) for name, own in provenance.items() if name not in dataset
    }
    joined = {"other_seeds": 1} if numbers.has_duplicates else {}
    return dataset.assign(columns).assign_attrs(format_version=2, **joined)


def _prediction_count(dataset: xr.Dataset) -> xr.DataArray:
    """In format 1, only first Sonine covered the coefficients of a dense gas."""
    count = xr.zeros_like(dataset["status"].isel(replica=0, drop=True), float)
    for name, blank in schema.blank_predictions(dataset).items():
        covered = name.endswith("sonine") | (dataset["packing_fraction"] == 0)
        count = count + (~blank | covered & (dataset.attrs["format_version"] == 1))
    return count.assign_attrs(long_name=schema.COUNT_NAME)


def _column(dataset: xr.Dataset, name: str, values: object) -> xr.Variable:
    data = schema.blanks(name, dataset["status"].shape)
    data[...] = schema.plain(values)
    return xr.Variable(
        dataset["status"].dims, data, {"long_name": schema.BOOKKEEPING[name].long_name}
    )
