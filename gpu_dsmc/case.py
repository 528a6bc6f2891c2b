"""The description of one simulation, and the checks on it."""

import hashlib
import math
import numbers
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.layout import ROWS
from gpu_dsmc.quantities import MEASURABLE
from gpu_dsmc.thermostats import THERMOSTATS

MIN_PARTICLES = 100
MAX_PARTICLES = 10**9
MAX_REPLICAS = 2**32
CLOSE_PACKING = math.pi / math.sqrt(18)

#: For each experiment, the optional settings that it takes, with their defaults.
SETTINGS: dict[str, dict[str, float | None]] = {
    "transport": {},
    "heating": {"shear_rate": 0.05, "duration": 200.0},
    "shear": {"shear_rate": 0.1},
    "relaxation": {"duration": 20.0, "noise": 0.1, "initial_a2": None, "initial_velocities": None},
}
_RANGES = {
    "alpha": (0, 1),
    "packing_fraction": (0, math.floor(CLOSE_PACKING * 1e4) / 1e4),
    "precision": (1e-7, 1e3),
    "max_collisions": (1, 1e15),
    "shear_rate": (1e-6, 10),
    "duration": (1e-2, 1e4),
    "noise": (0, 10),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """One gas and what to measure on it. docs/guide.md explains each setting.

    `precision` is the standard error wanted of the mean of `replicas` runs of this case.
    """

    alpha: float
    thermostat: str = "gaussian"
    dim: int = 3
    packing_fraction: float = 0.0
    experiment: str = "transport"
    measure: tuple[str, ...] = ("eta",)
    particles: int = 100_000
    precision: float = 1e-3
    replicas: int = 1
    max_collisions: float = 1e11
    shear_rate: float | None = None
    duration: float | None = None
    noise: float | None = None
    initial_a2: float | None = None
    #: One row per particle, repeated or thinned to `particles`.
    initial_velocities: NDArray[np.float64] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_choice("thermostat", self.thermostat, THERMOSTATS)
        check_choice("experiment", self.experiment, SETTINGS)
        self._set("dim", whole_number("dim", self.dim, 2, 3))
        particles = whole_number("particles", self.particles, MIN_PARTICLES, MAX_PARTICLES)
        self._set("particles", particles)
        self._set("replicas", whole_number("replicas", self.replicas, 1, MAX_REPLICAS))
        self._set("measure", measured(self.measure))
        self._apply_defaults()
        for name, (low, high) in _RANGES.items():
            if getattr(self, name) is not None:
                self._set(name, bounded(name, getattr(self, name), low, high))
        self._check_combination()
        self._check_start()

    @property
    def groups(self) -> int:
        """The particle count is rounded up to whole groups."""
        return -(-self.particles // ROWS)

    @property
    def replica_precision(self) -> float:
        return self.precision * math.sqrt(self.replicas)

    @property
    def chi(self) -> float:
        """The pair correlation at contact (Carnahan–Starling)."""
        return (1 - self.packing_fraction / 2) / (1 - self.packing_fraction) ** 3

    def random_key(self, seed: int, replica: int) -> NDArray[np.uint32]:
        """Depends on the seed, the replica and the physical values, and on nothing else."""
        physical = (self.alpha, self.thermostat, self.dim, self.packing_fraction, self.experiment)
        text = repr((int(seed), int(replica), *physical, self.shear_rate, self.noise))
        return np.frombuffer(hashlib.blake2b(text.encode(), digest_size=8).digest(), "<u4")

    def fingerprint(self) -> str:
        """Equal for cases whose every setting is equal."""
        digest = hashlib.sha256()
        for value in (getattr(self, item.name) for item in fields(self)):
            digest.update(
                value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            )
        return digest.hexdigest()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _apply_defaults(self) -> None:
        taken = SETTINGS[self.experiment]
        for name in sorted({name for settings in SETTINGS.values() for name in settings}):
            if getattr(self, name) is None:
                self._set(name, taken.get(name))
            elif name not in taken:
                owners = " and ".join(owner for owner in SETTINGS if name in SETTINGS[owner])
                raise ValueError(f"{name} is a setting of {owners}, not of {self.experiment}")
        # A sweep passes one setting to all its thermostats. Keep it only where it acts.
        bath = THERMOSTATS[self.thermostat]
        if bath.cools:
            self._set("shear_rate", None)
        if not bath.noise_share:
            self._set("noise", None)

    def _check_combination(self) -> None:
        if self.experiment != "transport" and self.measure != ("eta",):
            raise ValueError(f"measure is a setting of transport, not of {self.experiment}")
        if self.experiment == "heating" and THERMOSTATS[self.thermostat].cools:
            raise ValueError(
                "the heating experiment needs a thermostat: without one the gas settles into "
                "steady shear, which the shear experiment measures"
            )
        if self.packing_fraction and self.dim != 3:
            raise ValueError("a packing fraction above zero is for spheres only (dim 3)")
        if self.packing_fraction and {"kappa", "mu"} & set(self.measure):
            raise ValueError(
                "kappa and mu cannot be measured in a dense gas: their collisional transfer needs "
                "real gradients, which a homogeneous simulation lacks"
            )

    def _check_start(self) -> None:
        if self.initial_a2 is not None:
            if self.initial_velocities is not None:
                raise ValueError("give initial_a2 or initial_velocities, not both")
            # The lower limit is a gas with one speed.
            self._set("initial_a2", bounded("initial_a2", self.initial_a2, -2 / (self.dim + 2), 10))
        if self.initial_velocities is not None:
            velocities = np.asarray(self.initial_velocities, dtype=float)
            if velocities.ndim != 2 or velocities.shape[1] != self.dim:
                raise ValueError(
                    f"initial_velocities needs a row per particle and {self.dim} columns, "
                    f"got the shape {velocities.shape}"
                )
            if not np.isfinite(velocities).all():
                raise ValueError("initial_velocities holds a value that is not a finite number")
            if (velocities == velocities[:1]).all():
                raise ValueError("initial_velocities has no temperature: its rows are all equal")
            self._set("initial_velocities", velocities)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def bounded(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, got {value!r}")
    if value < low or not value <= high:
        raise ValueError(f"{name} must lie in [{low:g}, {high:g}], got {value}")
    return float(value) + 0.0


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer) or value % 1:
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    number = int(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must lie between {low:,} and {high:,}, got {value}")
    return number


def measured(names: str | Collection[str]) -> tuple[str, ...]:
    """The quantities in `names`, in their standard order, with `all` spelt out."""
    names = [names] if isinstance(names, str) else list(names)
    if not names:
        raise ValueError("measure is empty")
    for name in names:
        check_choice("quantity", name, (*MEASURABLE, "all"))
    return tuple(name for name in MEASURABLE if name in names or "all" in names)
