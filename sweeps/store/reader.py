"""Opening a store, or taking a dataset that came from one."""

import json
import logging
import numbers
import zipfile
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gpu_dsmc.cases.settings import AXES, axis_of
from sweeps.errors import InputError, cause_of
from sweeps.inputs.text import PathLike, user_path
from sweeps.store import files, repair, schema
from sweeps.store.averages import with_averages
from sweeps.store.migration import migrated
from sweeps.store.scatter import disagreements, excess_scatter
from sweeps.store.work_folder import WorkFolder
from sweeps.system.messages import working

Source = PathLike | xr.Dataset
_ALWAYS = [axis for axis in AXES if axis_of(axis).always_swept]

log = logging.getLogger(__name__)


class Stored(NamedTuple):
    #: In the present format. What was lost is repaired, or else pending again.
    dataset: xr.Dataset
    #: What was lost or cut: files and variables.
    damage: list[str]
    velocities: np.ndarray | None = None


@working("reading the store")
def open_store(store: PathLike) -> xr.Dataset:
    """Read a whole store into memory, also while a sweep is writing it. Nothing is written.

    Args:
        store: Its folder, or a copy: a Zarr 3 folder, a zip file or a netCDF file.

    Returns:
        An xarray Dataset in the present format, whichever release wrote the store.

    Example:
        ```python
        sweeps.sweep(alpha=0.8, precision=0.01, out="mine.zarr")
        print(sweeps.open_store("mine.zarr").eta.sel(thermostat="gaussian", alpha=0.8).item())
        ```
    """
    dataset, damage, _ = load(store)
    if damage and not WorkFolder(store).writer():  # which has yet to write all that it will
        log.warning("%s", repair.notice(store, damage))
    for line in excess_scatter(dataset):
        log.warning("%s", line)
    return dataset


def dataset_of(source: Source) -> xr.Dataset:
    """A store's path or an opened store, perhaps narrowed or joined, as a dataset to look at.

    If its replicas are no longer the store's, the means become those of the replicas that it has.
    """
    if not isinstance(source, xr.Dataset):
        return open_store(source)
    _check_format(source.attrs, "the dataset")
    if "status" not in source or set(source["status"].dims) - {*AXES, "replica"}:
        return source.expand_dims([axis for axis in _ALWAYS if axis not in source.dims]).compute()
    dataset = _regular(source, "the dataset")
    whole = source.sizes.get("replica") == json.loads(source.attrs["description"])["replicas"]
    masked = any("replica" in source[name].dims for name in schema.quantities_in(source))
    lines = disagreements(dataset)
    if whole and not (masked or lines):
        return dataset
    averaged = with_averages(dataset)
    # An earlier release gave replicas that disagree a small error, and did not tell of them.
    for line in lines if not averaged.equals(dataset) else ():
        log.warning("%s", line)
    return averaged


def load(source: Source) -> Stored:
    """A store to report on or to build on."""
    if isinstance(source, xr.Dataset):
        return Stored(*repair.repaired(_regular(source, "the dataset")))
    path = user_path(source)
    if not path.exists():
        raise InputError(f"there is no store at {source}")
    try:
        while True:  # a writer may swap in a new store meanwhile
            before, contents = path.stat().st_ino, files.read(path)
            if path.stat().st_ino == before:
                break
        _check_format(contents.dataset.attrs, str(source))
        dataset, lost_axes = repair.with_coordinates(contents.dataset)
        dataset, lost = repair.repaired(_regular(dataset, str(source)))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read the store {source}: {error}") from error
    named = {key.partition("/")[0] for key in contents.unreadable}
    damage = contents.unreadable + [name for name in lost_axes + lost if name not in named]
    return Stored(dataset, damage, contents.velocities)


def _regular(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Undo what selecting, joining and copying do to the shapes and types of the variables."""
    _check_format(dataset.attrs, name)
    if "status" not in dataset or not {"alpha", "thermostat", "replica"} <= set(dataset.coords):
        raise InputError(
            f"{name} lacks its status, or one of the coordinates alpha, thermostat and replica"
        )
    dataset = dataset.compute()
    means = [quantity + end for quantity in schema.quantities_in(dataset) for end in ("", "_err")]
    per_point = [*means, *schema.predictions_in(dataset), *schema.solver_errors_in(dataset)]
    selected_away = [axis for axis in (*_ALWAYS, "replica") if axis not in dataset.dims]
    dataset = dataset.expand_dims(selected_away)
    if strays := [axis for axis in dataset["status"].dims if axis not in (*AXES, "replica")]:
        raise InputError(
            f"{name} has the dimension {strays[0]}, which is not a setting: join stores by merge"
        )
    grid = [axis for axis in (*AXES, "replica") if axis in dataset.dims]
    sizes = {axis: dataset.sizes[axis] for axis in grid}
    # A join along the replicas repeats what belongs to a point, and a mask puts NaN into text.
    changed: dict[str, Any] = {
        variable: dataset[variable].max("replica", keep_attrs=True)
        for variable in (*per_point, schema.PREDICTION_COUNT)
        if variable in dataset and "replica" in dataset[variable].dims
    }
    for variable, column in schema.BOOKKEEPING.items():
        if variable in dataset:
            data = dataset[variable].variable.set_dims(sizes)
            values = schema.plain(data.values)
            changed[variable] = data.copy(data=np.where(values == values, values, column.blank))
    for axis in schema.TEXT_AXES.keys() & dataset.coords.keys():
        changed[axis] = dataset[axis].variable.copy(data=schema.plain(dataset[axis]))
    attributes = {
        key: v.item() if isinstance(v, np.generic) else v for key, v in dataset.attrs.items()
    }
    return migrated(dataset.assign(changed).transpose(*grid, ...).assign_attrs(attributes))


def _check_format(attributes: dict[Any, Any], name: str) -> None:
    version = attributes.get("format_version")
    if attributes.get("format") != schema.FORMAT_NAME or not isinstance(version, numbers.Integral):
        raise InputError(f"{name} is not a gpu-dsmc store")
    if int(version) > schema.FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this gpu-dsmc reads up to version "
            f"{schema.FORMAT_VERSION}: upgrade gpu-dsmc"
        )
    try:
        dict(json.loads(attributes["description"]))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} has lost the attribute that describes its sweep ({cause_of(error)})"
        ) from error
