"""The checks on a slab and on a bed, and what follows from their settings."""

import math
from typing import Any, NamedTuple

from gpu_dsmc.cases.quantities import GUEST
from gpu_dsmc.cases.settings import EARTHS_GRAVITY, SETTINGS, Settings
from gpu_dsmc.cases.thermostats import THERMOSTATS

#: By dimension, for a grain of unit diameter: its volume, and its cross-section for collisions.
VOLUME, CROSS_SECTION = {2: math.pi / 4, 3: math.pi / 6}, {2: 2.0, 3: math.pi}
#: With no lid, a bed's profiles cover so many diameters.
USUAL_PROFILE = 40
#: In diameters. Beyond these, single precision could not resolve the floor's motion, or a grain.
SMALLEST_AMPLITUDE, LARGEST_LENGTH = 1e-4, 1e4


def knudsen_of(slab: Settings) -> float:
    """λ/L, where λ = 1/(√2 n S) has no χ in it."""
    if slab.knudsen:
        return slab.knudsen
    assert slab.width
    return _free_path(slab.dim, slab.packing_fraction) / slab.width


def width_of(slab: Settings) -> float:
    """L/σ of a dense slab."""
    return slab.width or _free_path(slab.dim, slab.packing_fraction) / knudsen_of(slab)


def _free_path(dim: int, packing_fraction: float) -> float:
    """In diameters."""
    return VOLUME[dim] / (math.sqrt(2) * packing_fraction * CROSS_SECTION[dim])


class Apparatus(NamedTuple):
    """A bed in its own units: the diameter, and the floor's greatest speed Aω."""

    #: Those units, in m and m/s.
    length: float
    speed: float
    amplitude: float
    gravity: float
    monolayers: float
    #: Of the lid's plane over the floor's mean one. It is infinite for an open top.
    height: float

    @staticmethod
    def of(bed: Settings) -> "Apparatus":
        assert bed.diameter and bed.frequency and bed.monolayers and bed.gravity is not None
        omega = 2 * math.pi * bed.frequency
        amplitude = bed.amplitude or (bed.acceleration or 0) * EARTHS_GRAVITY / omega**2
        length, speed = bed.diameter, amplitude * omega
        gravity, height = bed.gravity * length / speed**2, (bed.height or math.inf) / length
        return Apparatus(length, speed, amplitude / length, gravity, bed.monolayers, height)

    @property
    def lifts(self) -> bool:
        """Whether the floor falls faster than the grains can. Its acceleration is 1/A here."""
        return self.gravity * self.amplitude < 1 - 1e-12


def check_between_walls(gas: Settings) -> None:
    bath, is_bed = THERMOSTATS[gas.thermostat], gas.experiment == "bed"
    use = "Use the thermostat none" + " or stochastic" * (not is_bed)
    unfit = {
        "be one species: mixtures between walls are not supported": any(
            getattr(gas, name) is not None for name in GUEST
        ),
        f"not be suspended: the flow of the fluid between the walls is not modelled. {use}": (
            bath.viscous
        ),
        f"not have a Gaussian thermostat, whose force needs a known local flow. {use}": (
            bath.anti_drag_share
        ),
        f"be heated by its floor alone. {use}": is_bed and bath.noise_share,
        "be given by monolayers, since its packing_fraction is a result": is_bed
        and gas.packing_fraction,
        "have a packing_fraction above 0 if width is given. For a dilute gas, give knudsen": (
            not is_bed and gas.width and not gas.packing_fraction
        ),
    }
    for reason in (reason for reason, applies in unfit.items() if applies):
        raise ValueError(f"the gas in a {gas.experiment} must {reason}")


def completed_bed(bed: Settings) -> dict[str, Any]:
    """Checks the apparatus, and gives the defaults that follow from other settings."""
    needed = ("diameter", "frequency", "monolayers")
    missing = [name for name in needed if getattr(bed, name) is None]
    missing += ["amplitude or acceleration"] * (not (bed.amplitude or bed.acceleration))
    if missing:
        units = {name: own.unit for name, own in SETTINGS.items() if own.unit}
        named = (f"{name} (in {units[name]})" if name in units else name for name in missing)
        raise ValueError(f"a bed needs {', '.join(named)}")
    if not (bed.gravity or bed.height):
        raise ValueError("with no gravity a bed needs a lid: give its height")
    own = Apparatus.of(bed)
    lengths = f"{own.length:g} m. All lengths are in m"
    if own.height <= own.amplitude + 1:
        raise ValueError(
            f"no grain fits under the lid at the height {bed.height:g} m, since the floor rises "
            f"by {own.amplitude * own.length:g} m and the diameter is {lengths}"
        )
    if not SMALLEST_AMPLITUDE <= own.amplitude <= LARGEST_LENGTH:
        raise ValueError(
            f"the amplitude, {own.amplitude * own.length:g} m, must be from "
            f"{SMALLEST_AMPLITUDE:g} to {LARGEST_LENGTH:g} times the diameter, {lengths}"
        )
    if bed.height and own.height > LARGEST_LENGTH:
        raise ValueError(f"height must be at most {LARGEST_LENGTH:g} times the diameter, {lengths}")
    usual = {"profile_height": bed.profile_height or bed.height or USUAL_PROFILE * own.length}
    only_walls_rub = bed.friction_wall is not None and bed.friction is None and bed.beta is None
    return usual | ({"friction": 0.0} if only_walls_rub else {})
