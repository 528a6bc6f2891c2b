"""What is said about a setting where it is declared. This module must stay quick to import."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpu_dsmc.cases.allowed_values import Kind, Velocities
from gpu_dsmc.cases.thermostats import THERMOSTATS, Thermostat


class Axis(NamedTuple):
    """With this, a setting can be swept, is a store's coordinate, and keys the streams."""

    long_name: str
    symbol: str
    #: On a figure. A setting without one is never the x axis.
    label: str | None = None
    #: The symbol in LaTeX's mathematics.
    tex: str = ""
    #: The coordinate's name, if a quantity has the setting's own.
    name: str | None = None
    #: Whether it is a dimension even with one value.
    always_swept: bool = False


class Baths(NamedTuple):
    """The thermostats that a setting acts under, and what to say in a sweep that has none."""

    #: From the thermostat and the experiment.
    acts: Callable[[Thermostat, str], object]
    otherwise: str

    def acts_in(self, experiment: str, thermostats: Iterable[str]) -> bool:
        used = set(thermostats)
        return any(self.acts(own, experiment) for name, own in THERMOSTATS.items() if name in used)


@dataclass(frozen=True)
class Setting:
    kind: Kind
    help: str
    default: Any = None
    #: As it would be typed, where a sweep's default is not that of one case.
    sweep_default: str | None = None
    unit: str = ""
    axis: Axis | None = None
    #: If only some experiments take it: its default in each.
    experiments: Mapping[str, Any] | None = None
    baths: Baths | None = None
    #: Settings that cannot go with this one.
    excludes: tuple[str, ...] = ()
    #: Whether it must be given wherever it acts.
    required: bool = False
    #: For an axis that a store has only if it is given: what its absence stands for. That is a
    #: number, or the name of the setting that it follows.
    implied: float | str | None = None
    #: Whether `extend` may change it. An axis can always take more values.
    extendable: bool = False
    #: Whether it says only how to measure the gas. Any other rules out a prediction, unless
    #: the theory covers it.
    numerical: bool = False
    #: Whether vibrating walls leave it unused.
    needs_thermal_walls: bool = False

    @property
    def help_with_unit(self) -> str:
        """The unit goes before any remark that follows a semicolon."""
        meaning, semicolon, remark = self.help.partition(";")
        return f"{meaning}, in {self.unit}{semicolon}{remark}" if self.unit else self.help


def declare(kind: Kind, help: str, default: Any = None, **details: Any) -> Any:
    """A dataclass field that carries its Setting."""
    metadata = {"setting": Setting(kind, help, default, **details)}
    shown = not isinstance(kind, Velocities)
    return dataclasses.field(default=default, metadata=metadata, repr=shown)


def declarations(owner: Any) -> dict[str, Setting]:
    return {field.name: field.metadata["setting"] for field in dataclasses.fields(owner)}
