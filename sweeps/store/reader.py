"""Opening a store."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from sweeps.errors import InputError
from sweeps.inputs.text import PathLike
from sweeps.store.schema import FORMAT_NAME, FORMAT_VERSION

Source = PathLike | xr.Dataset


def open_store(store: PathLike) -> xr.Dataset:
    """Read a whole store into memory, after checking its format. It may be in mid-run."""
    path = Path(store).expanduser()
    if not path.exists():
        raise InputError(f"there is no store at {store}")
    _check_format(attributes_of(path), str(store))
    try:
        dataset = xr.open_zarr(path, chunks=None, zarr_format=2)
        # The writer marks a replica done last, so reading the marks first keeps them true.
        dataset["status"].load()
        return dataset.load().drop_encoding()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"the store {store} is damaged: {error}") from error


def dataset_of(source: Source) -> xr.Dataset:
    """A store's path or an opened store, perhaps narrowed with `sel`, as a dataset."""
    if not isinstance(source, xr.Dataset):
        return open_store(source)
    _check_format(source.attrs, "the dataset")
    narrowed = [axis for axis in ("thermostat", "alpha") if axis not in source.dims]
    return source.expand_dims(narrowed).compute()


def attributes_of(path: Path) -> dict[str, Any]:
    """The attributes of a Zarr group of format 2 or 3, or nothing if `path` is not one."""
    for name in (".zattrs", "zarr.json"):
        try:
            metadata = json.loads((path / name).read_bytes())
            return dict(metadata.get("attributes", metadata))
        except (OSError, ValueError, AttributeError):
            continue
    return {}


def _check_format(attributes: dict[Any, Any], name: str) -> None:
    version = attributes.get("format_version")
    if attributes.get("format") != FORMAT_NAME or not isinstance(version, int):
        raise InputError(f"{name} is not a gpu-dsmc store")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this gpu-dsmc reads up to version "
            f"{FORMAT_VERSION}: upgrade gpu-dsmc"
        )
