"""The variables and attributes of a store."""

import importlib.metadata
import json
import math
import platform
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.experiments.protocol import Outputs
from gpu_dsmc.quantities import QUANTITIES, VISCOSITY_PARTS
from sweeps.errors import InputError
from sweeps.inputs.description import Description
from sweeps.predictions import PREDICTED

FORMAT_NAME, FORMAT_VERSION = "gpu-dsmc", 1
#: The driver holds the store in memory.
MAX_BYTES = 4 * 2**30

PENDING, DONE, CAPPED, FAILED = "pending", "done", "capped", "failed"
#: The statuses of replicas whose values count.
FINISHED = [DONE, CAPPED]

#: What is kept per replica beside its values: the value while pending, and the long name.
BOOKKEEPING: dict[str, tuple[Any, str]] = {
    "status": (PENDING, "pending, done, capped or failed"),
    "message": ("", "why the replica is capped or failed"),
    "backend": ("", "back end that finished the replica"),
    "collisions": (math.nan, "accepted collisions, warm-up included"),
    "violations": (math.nan, "pairs that exceeded the majorant"),
    "seconds": (math.nan, "time in the simulation, compiling excluded"),
}
AXIS_NAMES = {
    "dim": "dimension",
    "packing_fraction": "packing fraction φ",
    "imposed_shear_rate": "imposed shear rate a*",
    "thermostat": "thermostat",
    "alpha": "restitution coefficient α",
    "replica": "replica",
    "speed": "speed c = v/√(2T/m)",
    "time": "time, in 1/(χν0)",
}
_APPROXIMATION_NAMES = {
    "sonine": "first Sonine approximation",
    "modified": "modified Sonine approximation",
    "converged": "converged Chapman–Enskog solution",
}


def outputs(description: Description) -> Outputs:
    """What the store keeps. Spheres report all that disks do."""
    quantities, axes = outputs_of(description.case({"dim": max(description.dim)}))
    trivial = () if any(description.packing_fraction) else VISCOSITY_PARTS
    return Outputs({name: axis for name, axis in quantities.items() if name not in trivial}, axes)


def _variables(description: Description) -> dict[str, tuple[tuple[str, ...], str]]:
    """Each variable's dimensions and long name."""
    grid = tuple(description.swept)
    variables = {name: ((*grid, "replica"), about) for name, (_, about) in BOOKKEEPING.items()}
    for name, axis in outputs(description).quantities.items():
        about, own = QUANTITIES[name].long_name, (axis,) if axis else ()
        error = f"standard error of the {about}"
        variables[name] = (*grid, *own), about
        variables[f"{name}_err"] = (*grid, *own), error
        variables[f"{name}_replica"] = (*grid, "replica", *own), f"{about}, per replica"
        variables[f"{name}_replica_err"] = (*grid, "replica", *own), f"{error}, per replica"
        for kind in PREDICTED[description.experiment].get(name, ()):
            variables[f"{name}_{kind}"] = (*grid, *own), f"{about}, {_APPROXIMATION_NAMES[kind]}"
    return variables


def _coordinates(description: Description) -> dict[str, Any]:
    along = {**description.swept, "replica": range(description.replicas)}
    return {axis: np.array(values) for axis, values in (along | outputs(description).axes).items()}


def checked_size(description: Description) -> int:
    """The store's size in bytes before compression. Refuses one beyond the limit."""
    lengths = {axis: len(values) for axis, values in _coordinates(description).items()}
    shapes = [[lengths[axis] for axis in dims] for dims, _ in _variables(description).values()]
    size = 8 * sum(map(math.prod, shapes))
    if size > MAX_BYTES:
        raise InputError(
            f"the store would hold {size / 2**30:.1f} GiB, over the limit of "
            f"{MAX_BYTES // 2**30} GiB: split the sweep"
        )
    return size


def empty_dataset(description: Description) -> xr.Dataset:
    fixed = {axis: values[0] for axis, values in description.axes.items()}
    dataset = xr.Dataset(coords=fixed | _coordinates(description))
    for axis in dataset.coords:
        dataset[axis].attrs["long_name"] = AXIS_NAMES[str(axis)]
    for name, (dims, about) in _variables(description).items():
        fill = BOOKKEEPING[name][0] if name in BOOKKEEPING else math.nan
        shape = [dataset.sizes[axis] for axis in dims]
        data = np.full(shape, fill, object if isinstance(fill, str) else float)
        dataset[name] = dims, data, {"long_name": about}
    packages = ("gpu-dsmc", "numpy", "scipy", "distributed", "xarray", "zarr")
    versions = {name: importlib.metadata.version(name) for name in packages}
    dataset.attrs = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "experiment": description.experiment,
        "seed": description.seed,
        "description": json.dumps(description.record()),
        "versions": json.dumps({"python": platform.python_version(), **versions}),
    }
    return dataset


def quantities_in(dataset: xr.Dataset) -> list[str]:
    return [name for name in QUANTITIES if f"{name}_err" in dataset]
