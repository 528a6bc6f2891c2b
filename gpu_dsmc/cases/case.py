"""The description of one simulation, and the checks on it."""

import functools
import hashlib
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.cases.allowed_values import Real
from gpu_dsmc.cases.between_walls import check_between_walls, completed_bed
from gpu_dsmc.cases.declaring import Setting
from gpu_dsmc.cases.experiment_kinds import EXPERIMENTS, Experiment
from gpu_dsmc.cases.quantities import (
    GUEST,
    MEASURABLE,
    NEEDING_EXACT_MEANS,
    QUANTITIES,
    ROUGHNESS,
    USUAL,
    is_rough,
)
from gpu_dsmc.cases.restitution_laws import TOLERANCE, is_constant, is_table, law_name, table_alpha
from gpu_dsmc.cases.schedules import DURATION, Stages, Start
from gpu_dsmc.cases.settings import AXES, CLOSE_PACKING, SETTINGS, Settings
from gpu_dsmc.cases.thermostats import THERMOSTATS
from gpu_dsmc.kernels.parts import ROWS

_UNIFORM_INERTIA = {2: 1 / 2, 3: 2 / 5}
#: The packing fractions at which hard disks and spheres freeze, and at which disordered ones jam.
FREEZING, JAMMING = {2: 0.70, 3: 0.494}, {2: 0.84, 3: 0.64}


def contact_slope(dim: Any) -> Any:
    """7/16 for disks, and 1/2 for spheres."""
    return (dim + 5) / 16


def contact_value(phi: Any, dim: Any) -> Any:
    """χ, the pair correlation at contact: Henderson's, or Carnahan and Starling's for spheres."""
    return (1 - contact_slope(dim) * phi) / (1 - phi) ** dim


def excess_pressure(alpha: Any, phi: Any, dim: Any) -> Any:
    """p/nT − 1."""
    return 2 ** (dim - 2) * (1 + alpha) * phi * contact_value(phi, dim)


@dataclass(frozen=True, kw_only=True, eq=False)
class Case(Settings):
    """One gas, and what to measure on it.

    Its keywords are the settings of the gas and the measurement in `gpu-dsmc sweep`, but for `seed`
    and `velocity_columns`. Each takes one value, and only `alpha` has no default. The thermostat is
    gaussian by default, or none between walls. `precision` is the standard error wanted of the mean
    of `replicas` runs, by default of one. `restitution` is a word, an array of rows of a speed and
    a restitution, or a function of one speed. The last two need no `alpha`.

    Example:
        ```python
        case = gpu_dsmc.Case(alpha=0.9, dim=2, packing_fraction=0.3, measure=("eta", "kappa"))
        ```
    """

    #: None stands for the experiment's default.
    thermostat: str = cast(str, None)
    particles: int = cast(int, None)

    def __post_init__(self) -> None:
        SETTINGS["experiment"].kind.checked("experiment", self.experiment)
        for name in ("thermostat", "particles"):
            if getattr(self, name) is None:
                self._set(name, self.kind.defaults.get(name, SETTINGS[name].default))
        for name, setting in SETTINGS.items():
            if getattr(self, name) is not None or setting.default is not None:
                self._set(name, setting.kind.checked(name, getattr(self, name)))
        self._check_restitution()
        self._take_duration_from_stages()
        if self.kind.has_walls:
            check_between_walls(self)
        for name, setting in SETTINGS.items():
            self._check_use(name, setting)
        if self.experiment == "bed":
            vars(self).update(completed_bed(self))
        if self.start:
            temperature, a2 = Start().parsed("start", self.start)
            vars(self).update(start=None, initial_temperature=temperature, initial_a2=a2)
        self._check_combination()
        self._check_roughness()
        if self.kind.has_probes:
            self._check_quantities()

    @property
    def kind(self) -> Experiment:
        return EXPERIMENTS[self.experiment]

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
        phi, slope = self.packing_fraction, contact_slope(self.dim)
        return phi * (self.dim / (1 - phi) - slope / (1 - slope * phi))

    @property
    def reduced_diameter(self) -> float:
        """σ, in √(T/m)/(χν0)."""
        d = self.dim
        return 4 * d * 2**d / ((d + 2) * math.sqrt(math.pi)) * self.packing_fraction * self.chi

    @property
    def has_guest(self) -> bool:
        return any(getattr(self, name) is not None for name in GUEST)

    @property
    def has_law(self) -> bool:
        """Whether α depends on the approach speed."""
        return not is_constant(self.restitution)

    @property
    def is_rough(self) -> bool:
        return bool(is_rough(vars(self)))

    @property
    def moment_of_inertia(self) -> float:
        """4I/mσ²."""
        return self.inertia or _UNIFORM_INERTIA[self.dim]

    @property
    def schedule(self) -> list[dict[str, float]]:
        """Each stage's duration and bath. Without stages, the whole run is one."""
        bath = THERMOSTATS[self.thermostat]
        usual = {
            "duration": self.duration,
            "noise": self.noise,
            "drag": self.drag,
            "bath_temperature": 1.0,
        }
        unused = {"noise": 0.0} if not bath.noise_share else {}
        unused |= {"drag": 0.0} if not bath.viscous else {}
        stages: Any = Stages().parsed("stages", self.stages) if self.stages else [{}]
        return [usual | stage | unused for stage in stages]

    def value(self, name: str) -> Any:
        """A setting, or what its absence stands for."""
        return self._implied(name) if getattr(self, name) is None else getattr(self, name)

    def physical_settings(self, even_if_usual: Collection[str]) -> dict[str, Any]:
        """Those that differ from their defaults, and the named ones. `stages` is the schedule."""
        settings = {}
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if setting.numerical or value is None or self._is_idle(name):
                continue
            usual = (
                setting.default,
                self._implied(name),
                (setting.experiments or {}).get(self.experiment),
            )
            if name in even_if_usual or isinstance(value, np.ndarray) or value not in usual:
                settings[name] = value
        if self.has_law:
            settings["impact_speed"] = self.value("impact_speed")
        return settings | ({"stages": self.schedule} if "stages" in even_if_usual else {})

    def has(self, quantity: str) -> bool:
        return bool(QUANTITIES[quantity].exists(vars(self)))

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
        values = {
            name: getattr(self, name) for name in sorted(AXES.values()) if not self._is_idle(name)
        }
        usual = {name: (None, self._implied(name), SETTINGS[name].default) for name in values}
        unusual = {name: v for name, v in values.items() if v and v not in usual[name]}
        law = {"restitution": law_name(self.restitution)} if self.has_law else {}
        return repr((self.experiment, unusual | law))

    def _is_idle(self, name: str) -> bool:
        if name == "restitution":
            return not self.has_law
        return name in ROUGHNESS and not self.is_rough

    def _implied(self, name: str) -> Any:
        implied = SETTINGS[name].implied
        return getattr(self, implied) if isinstance(implied, str) else implied

    def _check_restitution(self) -> None:
        if is_table(self.restitution):
            own = table_alpha(self.restitution)
            if self.alpha is not None and abs(self.alpha - own) > TOLERANCE:
                raise ValueError(
                    f"alpha is {self.alpha:g}, but the restitution law gives {own:g} at the "
                    "speed 1: leave alpha out, and use impact_speed to scale the law's speeds"
                )
            self._set("alpha", own)
        elif self.alpha is None:
            raise ValueError("alpha is needed, unless restitution is a table or a function")
        elif self.has_law and not self.alpha:
            raise ValueError("viscoelastic grains need an alpha above 0: no finite damping gives 0")
        if self.has_law and self.alpha_wall is not None and not self.alpha_wall * self.alpha:
            raise ValueError("alpha_wall scales the restitution law, and so both must be above 0")
        if self.impact_speed is not None and not self.has_law:
            raise ValueError(
                "impact_speed is a restitution law's unit of speed, and a constant alpha has "
                "none: give restitution"
            )

    def _take_duration_from_stages(self) -> None:
        if self.stages and self.experiment == "relaxation":
            total = round(sum(stage["duration"] for stage in self.schedule), 9)
            if self.duration not in (None, total):
                raise ValueError(f"duration is {self.duration:g}, but the stages last {total:g}")
            self._set("duration", DURATION.checked("the stages' duration", total))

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
        elif setting.baths and not setting.baths.acts(
            THERMOSTATS[self.thermostat], self.experiment
        ):
            self._set(name, None)  # a sweep passes one setting to all its thermostats
        elif setting.needs_thermal_walls and self.walls == "vibrating":
            self._set(name, None)  # likewise
        elif setting.required and not given:
            if not all(stage.get(name) for stage in self.schedule):
                raise ValueError(f"{self.thermostat} needs {name}: {setting.help}")
        elif setting.experiments and not given:
            is_replaced = any(getattr(self, other) is not None for other in setting.excludes)
            self._set(name, None if is_replaced else setting.experiments[self.experiment])
        for other in setting.excludes:
            if given and getattr(self, other) is not None:
                raise ValueError(f"give {name} or {other}, not both")

    def _check_quantities(self) -> None:
        named = [name for name in self.measure if name != "all"]
        for name in named:
            for need in QUANTITIES[name].needs:
                if not need.met(vars(self)):
                    raise ValueError(f"{name} {need.otherwise}")
        if "all" in self.measure:
            other = self.packing_fraction or self.has_guest or THERMOSTATS[self.thermostat].viscous
            other = other or self.beta is not None or self.has_law
            beyond = NEEDING_EXACT_MEANS * self.has_law
            offered = MEASURABLE if other else USUAL
            named += [name for name in offered if self.has(name) and name not in beyond]
            self._set("measure", tuple(name for name in MEASURABLE if name in named))

    def _check_combination(self) -> None:
        if self.experiment == "heating" and THERMOSTATS[self.thermostat].cools:
            raise ValueError(
                "the heating experiment needs a thermostat: without one the gas settles into "
                "steady shear, which the shear experiment measures"
            )
        if self.experiment == "heating" and (
            self.has_guest or THERMOSTATS[self.thermostat].viscous
        ):
            raise ValueError(
                "heating is the paper's protocol, for one species under gaussian or stochastic: "
                "use transport or shear"
            )
        bath = THERMOSTATS[self.thermostat]
        if self.experiment == "relaxation" and bath.anti_drag_share and bath.noise_share:
            raise ValueError(
                f"relaxation needs noise of a fixed strength, which {self.thermostat} does not have"
            )
        if self.has_guest and self.packing_fraction:
            raise ValueError(
                "a guest species needs a dilute gas: dense mixtures have a pair correlation for "
                "each pair of species, and are not supported"
            )
        if self.has_guest and (self.final_velocities or self.initial_velocities is not None):
            raise ValueError("initial_velocities and final_velocities are for one species")
        Real(0, CLOSE_PACKING[self.dim]).checked("packing_fraction", self.packing_fraction)
        if self.initial_a2 is not None:  # the lower limit is a gas with one speed
            Real(-2 / (self.dim + 2), 10).checked("initial_a2", self.initial_a2)
        if self.initial_velocities is not None:
            self._check_velocities(self.initial_velocities)

    def _check_roughness(self) -> None:
        if self.friction is not None and self.beta is None:
            self._set("beta", 0.0)
        for name in ROUGHNESS:
            if self.beta is None and getattr(self, name) is not None:
                raise ValueError(f"{name} is a setting of rough grains: give beta or friction")
        if not self.is_rough:
            return
        if self.has_guest:
            raise ValueError("rough grains are for one species: rough mixtures are not supported")
        if self.experiment == "heating":
            raise ValueError(
                "heating is the paper's protocol, for smooth grains: use transport or shear"
            )
        bath = THERMOSTATS[self.thermostat]
        # A free gas is steady in shear. Otherwise it is rescaled, as anti-drag would.
        stretched = self.kind.has_probes if bath.cools else bath.anti_drag_share
        if self.friction and stretched and not self.kind.follows_time:
            raise ValueError(
                f"with friction there is no steady state under the thermostat {self.thermostat}: "
                "friction cannot brake the fastest spins, so their temperature grows without end. "
                "Use the thermostat stochastic or langevin, the experiment shear with the "
                "thermostat none, or the experiment relaxation"
            )

    def _check_velocities(self, given: NDArray[np.float64]) -> None:
        if given.shape[1:] != (self.dim,):
            raise ValueError(
                f"initial_velocities needs a row per particle and {self.dim} columns, "
                f"got the shape {given.shape}"
            )
        # Only a row that fills most of the file can be all that is picked. It is then the median.
        commonest = np.median(given[:: -(-len(given) // 10_000)], 0)
        equal = (given == commonest).all(1).sum() if self.particles < len(given) else 0
        if equal >= self.particles and (equal / len(given)) ** self.particles > 1e-9:
            raise ValueError(
                f"{equal:,} of the {len(given):,} initial_velocities are equal, so thinning them "
                f"to {self.particles:,} may leave only equal ones: use more particles"
            )
