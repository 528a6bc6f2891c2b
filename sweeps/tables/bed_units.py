"""The units of a bed's tables and figures. Its store is in SI already, but knows no mass."""

import logging
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import xarray as xr

from sweeps.errors import InputError
from sweeps.inputs.units import PER_DENSITY, bed_unit
from sweeps.tables.si import checked_sizes

log = logging.getLogger(__name__)


class BedUnits(NamedTuple):
    dim: int
    #: Of a grain, in kg/m³, or kg/m² for disks.
    density: float | None

    def unit(self, name: str) -> str:
        return bed_unit(name, self.dim, self.density is not None)

    def title(self, name: str) -> str:
        return f"{name} [{self.unit(name)}]" if self.unit(name) else name

    def weighed(self, data: xr.Dataset) -> xr.Dataset:
        """With its pressure and its heat flux in the units that `unit` gives."""
        names = [name for name in data.data_vars if str(name).startswith(PER_DENSITY)]
        return data.assign({name: data[name] * (self.density or 1) for name in names})

    def tell(self, names: Collection[str]) -> None:
        """A file of data has no room for its units, which would break its readers."""
        units = (f"{name} in {self.unit(name)}" for name in names if self.unit(name))
        log.info("SI: %s", ", ".join(units))


def bed_units(dims: Collection[int], given: Mapping[str, Any]) -> BedUnits:
    """From the options that put any other store into SI."""
    for name in (name for name, own in given.items() if own is not None and name != "density"):
        raise InputError(f"a bed is in SI already, and takes no {name}: give only a density")
    if given["density"] is None:
        return BedUnits(max(dims), None)
    return BedUnits(max(dims), checked_sizes(dims, {"density": given["density"]})["density"])
