"""The description of one simulation, and the checks on it."""

import functools
import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.checks import Real
from gpu_dsmc.layout import ROWS
from gpu_dsmc.quantities import MEASURABLE, QUANTITIES
from gpu_dsmc.settings import AXES, CLOSE_PACKING, SETTINGS, Setting, Settings
from gpu_dsmc.thermostats import THERMOSTATS

_CONTACT_SLOPE = {2: 7 / 16, 3: 1 / 2}


def contact_value(phi: Any, dim: int) -> Any:
    """χ, the pair correlation at contact: Henderson's, or Carnahan and Starling's for spheres."""
    return (1 - _CONTACT_SLOPE[dim] * phi) / (1 - phi) ** dim


@dataclass(frozen=True, kw_only=True, eq=False)
class Case(Settings):
    """One gas and what to measure on it. docs/guide.md explains each setting.

    `precision` is the standard error wanted of the mean of `replicas` runs of this case.
    """

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            if getattr(self, name) is not None or setting.default is not None:
                self._set(name, setting.kind.checked(name, getattr(self, name)))
        for name, setting in SETTINGS.items():
            self._check_use(name, setting)
        self._check_combination()
        self._check_quantities()

    @property
    def groups(self) -> int:
        """The particle count is rounded up to whole groups."""
        return -(-self.particles // ROWS)

    @property
    def replica_precision(self) -> float:
        return self.precision * math.sqrt(self.replicas)

    @property
    def chi(self) -> float:
        return contact_value(self.packing_fraction, self.dim)

    @property
    def chi_slope(self) -> float:
        """φ ∂ln χ/∂φ."""
        phi, slope = self.packing_fraction, _CONTACT_SLOPE[self.dim]
        return phi * (self.dim / (1 - phi) - slope / (1 - slope * phi))

    @property
    def excess_pressure(self) -> float:
        """p/nT − 1."""
        return 2 ** (self.dim - 2) * (1 + self.alpha) * self.packing_fraction * self.chi

    @property
    def diameter(self) -> float:
        """σ, in √(T/m)/(χν0)."""
        d = self.dim
        return 4 * d * 2**d / ((d + 2) * math.sqrt(math.pi)) * self.packing_fraction * self.chi

    def has(self, quantity: str) -> bool:
        return bool(QUANTITIES[quantity].exists(vars(self)))

    def finite_n_bias(self, quantity: str) -> float:
        """N times the most bias that a finite gas has, relative where the precision is."""
        # The collisions carry a multiple of the kinetic heat flux, and of its bias.
        carried = (1 + 3 * self.excess_pressure / (self.dim + 2)) / self.chi * (1 + self.chi_slope)
        return QUANTITIES[quantity].finite_n_bias * (max(carried, 1) if quantity == "mu" else 1)

    def random_key(self, seed: int, replica: int) -> NDArray[np.uint32]:
        """Depends on the seed, the replica and the physical values, and on nothing else."""
        text = f"{int(seed)} {int(replica)} {self._physics}"
        return np.frombuffer(hashlib.blake2b(text.encode(), digest_size=8).digest(), "<u4")

    def fingerprint(self) -> str:
        """Equal for cases whose every setting is equal."""
        digest = hashlib.sha256()
        for value in (getattr(self, name) for name in SETTINGS):
            digest.update(
                value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            )
        return digest.hexdigest()

    @functools.cached_property
    def _physics(self) -> str:
        """What is zero or at its default is left out, so that a new setting changes no stream."""
        values = {name: getattr(self, name) for name in sorted(AXES.values())}
        given = {name: v for name, v in values.items() if v and v != SETTINGS[name].default}
        return repr((self.experiment, given))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_use(self, name: str, setting: Setting) -> None:
        """Fill in the experiment's default, and refuse a setting that does not belong."""
        value = getattr(self, name)
        given = value is not None if setting.default is None else value != setting.default
        if setting.experiments and self.experiment not in setting.experiments:
            if given:
                owners = " and ".join(setting.experiments)
                raise ValueError(f"{name} is a setting of {owners}, not of {self.experiment}")
        elif setting.baths and not setting.baths.acts(THERMOSTATS[self.thermostat]):
            self._set(name, None)  # a sweep passes one setting to all its thermostats
        elif setting.experiments and not given:
            self._set(name, setting.experiments[self.experiment])
        if given and setting.excludes and getattr(self, setting.excludes) is not None:
            raise ValueError(f"give {name} or {setting.excludes}, not both")

    def _check_quantities(self) -> None:
        named = [name for name in self.measure if name != "all"]
        for name in named:
            for need in QUANTITIES[name].needs:
                if not need.met(vars(self)):
                    raise ValueError(f"{name} {need.otherwise}")
        if "all" in self.measure:
            self._set("measure", tuple(n for n in MEASURABLE if n in named or self.has(n)))

    def _check_combination(self) -> None:
        if self.experiment == "heating" and THERMOSTATS[self.thermostat].cools:
            raise ValueError(
                "the heating experiment needs a thermostat: without one the gas settles into "
                "steady shear, which the shear experiment measures"
            )
        Real(0, CLOSE_PACKING[self.dim]).checked("packing_fraction", self.packing_fraction)
        if self.initial_a2 is not None:  # the lower limit is a gas with one speed
            Real(-2 / (self.dim + 2), 10).checked("initial_a2", self.initial_a2)
        given = self.initial_velocities
        if given is not None and given.shape[1:] != (self.dim,):
            raise ValueError(
                f"initial_velocities needs a row per particle and {self.dim} columns, "
                f"got the shape {given.shape}"
            )
