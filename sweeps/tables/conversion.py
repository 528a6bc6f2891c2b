"""A store's results in SI."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.case import contact_value
from gpu_dsmc.checks import Real
from gpu_dsmc.settings import CLOSE_PACKING
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.tables.si import Grains

log = logging.getLogger(__name__)


def in_si(
    data: xr.Dataset, columns: dict[str, list[str]], grains: Grains, dilute: Any
) -> xr.Dataset:
    """`columns` lists each quantity's variables. `dilute` is the φ that φ = 0 stands for.

    The granular temperature is a steady gas's own, and the reference one of a time series.
    """
    stored = data["packing_fraction"]
    if dilute is not None:
        with as_input_error():
            limits = Real(1e-30, CLOSE_PACKING[grains.dim])
            dilute = limits.checked("packing_fraction", values.number("packing_fraction", dilute))
        if stored.all():
            raise InputError("packing_fraction is for a dilute store, and this one has its own")
    phi = stored.where(stored > 0, dilute or np.nan)
    gas = {**data.coords, "packing_fraction": phi}
    scales = {name: grains.scale(name, gas) for name in columns}
    timed = "time" in data.coords
    if lost := [name for name, own in scales.items() if np.isnan(own).any()] + ["time"] * (
        timed and bool(phi.isnull().any())
    ):
        message = (
            f"{', '.join(lost)} in SI: give the packing_fraction that the dilute gas stands for"
        )
        if timed:
            raise InputError(message)
        log.warning("blank at φ = 0 for %s", message)
    if timed:
        clock = data["time"]
        if data.attrs["experiment"] == "heating":  # its clock and scales follow its temperature
            now = data["temperature"]
            scales["p_xy"], scales["shear_rate"] = (
                scales["p_xy"] * now,
                scales["shear_rate"] * now**0.5,
            )
            step = 2 * clock.min() / now**0.5
            clock = step.cumsum("time", skipna=False) - step / 2
        rate = contact_value(stored, grains.dim) * grains.scale("zeta", gas)
        data = data.assign(seconds=clock / rate)
        scales["temperature"] = grains.granular_temperature
    return data.assign({own: data[own] * scales[name] for name in columns for own in columns[name]})
