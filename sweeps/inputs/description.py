"""What a sweep computes: a grid of cases and the settings that they share."""

import dataclasses
import hashlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case, bounded, whole_number
from sweeps.errors import InputError, as_input_error

MAX_RUNS = 1_000_000

#: A point is a position along the swept axes, and a run adds the replica.
Index = tuple[int, ...]

#: The store's axes, outermost first, and the setting behind each.
AXES = {
    "dim": "dim",
    "packing_fraction": "packing_fraction",
    "imposed_shear_rate": "shear_rate",
    "thermostat": "thermostat",
    "alpha": "alpha",
}
#: These are dimensions even with one value.
ALWAYS_SWEPT = ("thermostat", "alpha")
#: The settings that every case has in common.
_SHARED = [field.name for field in dataclasses.fields(Case) if field.name not in AXES.values()]


@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    """The defaults are the paper's sweep. Settings left at None take the experiment's default."""

    alpha: tuple[float, ...] = tuple(percent / 100 for percent in range(60, 101, 5))
    thermostat: tuple[str, ...] = ("gaussian", "stochastic")
    dim: tuple[int, ...] = (3,)
    packing_fraction: tuple[float, ...] = (0.0,)
    shear_rate: tuple[float, ...] | None = None
    experiment: str = Case.experiment
    measure: tuple[str, ...] = Case.measure
    precision: float = 1e-3
    replicas: int = 5
    particles: int = Case.particles
    seed: int | None = None
    max_collisions: float = Case.max_collisions
    duration: float | None = None
    noise: float | None = None
    initial_a2: float | None = None
    initial_velocities: NDArray[np.float64] | None = None

    def checked(self) -> "Description":
        """This description with its defaults filled in, once every case in it is known to run."""
        with as_input_error():
            whole_number("replicas", self.replicas, 1, MAX_RUNS)
            bounded("precision", self.precision, 1e-7, 1)
            if self.seed is not None:
                whole_number("seed", self.seed, 0, 2**64 - 1)
            if self.runs > MAX_RUNS:
                raise ValueError(
                    f"the grid has {self.runs:,} replicas in all, over the limit of {MAX_RUNS:,}"
                )
            # Numeric limits are intervals, so the grid's corners stand for all of it.
            corners = [
                values if name in ("dim", "thermostat") else values[:: max(len(values) - 1, 1)]
                for name, values in self.axes.items()
            ]
            cases = [
                self.case(dict(zip(self.axes, corner, strict=True)))
                for corner in itertools.product(*corners)
            ]
        shear_rate = next((case.shear_rate for case in cases if case.shear_rate), None)
        noise = next((case.noise for case in cases if case.noise is not None), None)
        if self.shear_rate and shear_rate is None:
            raise InputError("shear_rate needs a thermostat: without one the gas finds its own")
        if self.noise is not None and noise is None:
            raise InputError(
                "noise is the strength of the stochastic thermostat, which is not used"
            )
        return dataclasses.replace(
            self,
            shear_rate=self.shear_rate or (None if shear_rate is None else (shear_rate,)),
            noise=noise,
            measure=cases[0].measure,
            duration=cases[0].duration,
        )

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The values along each axis, whether it is swept or not."""
        values = {axis: getattr(self, setting) for axis, setting in AXES.items()}
        return {axis: along for axis, along in values.items() if along is not None}

    @property
    def swept(self) -> dict[str, tuple[Any, ...]]:
        return {
            axis: values
            for axis, values in self.axes.items()
            if len(values) > 1 or axis in ALWAYS_SWEPT
        }

    @property
    def runs(self) -> int:
        return self.replicas * math.prod(len(values) for values in self.axes.values())

    def case(self, point: dict[str, Any]) -> Case:
        """The case at `point`. An axis that it leaves out takes its first value."""
        return Case(
            **{AXES[axis]: point.get(axis, values[0]) for axis, values in self.axes.items()},
            **{name: getattr(self, name) for name in _SHARED},
        )

    def case_at(self, index: tuple[int, ...]) -> Case:
        """The case at a position along the swept axes."""
        along = zip(self.swept.items(), index, strict=True)
        return self.case({axis: values[i] for (axis, values), i in along})

    def record(self) -> dict[str, Any]:
        """The settings as JSON values. The user's velocities are known by their digest."""
        record = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if self.initial_velocities is not None:
            digest = hashlib.sha256(self.initial_velocities.tobytes()).hexdigest()
            record["initial_velocities"] = f"sha256:{digest}"
        return {name: list(v) if isinstance(v, tuple) else v for name, v in record.items()}
