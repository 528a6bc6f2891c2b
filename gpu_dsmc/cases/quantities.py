"""Every quantity that an experiment can report, each declared once."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from gpu_dsmc.cases.experiment_kinds import EXPERIMENTS
from gpu_dsmc.cases.thermostats import THERMOSTATS

#: Any of these settings gives the gas a second species.
GUEST = ("mass_ratio", "size_ratio", "mole_fraction", "alpha_cross", "alpha_guest")
#: The settings of rough grains. A smooth gas is the same whatever they are.
ROUGHNESS = ("beta", "friction", "friction_wall", "inertia", "initial_spin_temperature")


class Need(NamedTuple):
    """What a gas must be to have a quantity."""

    #: From its settings by name, which may be arrays.
    met: Callable[[Any], Any]
    #: Follows the quantity's name, for a gas that it is asked of in vain.
    otherwise: str


_SPHERES = Need(lambda gas: gas["dim"] == 3, "needs three dimensions")
_DENSE = Need(
    lambda gas: gas["packing_fraction"] > 0, "is zero in a dilute gas: give a packing_fraction"
)
_OF_FINITE_SIZE = Need(
    lambda gas: _DENSE.met(gas) | (gas["diameter"] is not None), _DENSE.otherwise
)
_ROUGH = Need(lambda gas: is_rough(gas), "is that of rough grains: give beta or friction")
_DENSE_OR_ROUGH = Need(
    lambda gas: _DENSE.met(gas) | is_rough(gas),
    "is zero in a dilute gas of smooth grains: give a packing_fraction, beta or friction",
)
_IN_A_BATH = Need(
    lambda gas: _suspended(gas) | _finds_its_temperature(gas["experiment"]),
    "is that of a suspension, over its bath's: use the thermostat langevin",
)
_NOT_SUSPENDED = Need(
    lambda gas: _suspended(gas) ^ True,
    "is left out under langevin: it depends on how the bath is taken to follow the gradients",
)
_NO_MIXTURE = Need(
    lambda gas: gas["mole_fraction"] is None or gas["mole_fraction"] == 0,
    "needs mole_fraction 0: in a mixture, the heat flux and mutual diffusion are coupled, and "
    "are not supported",
)
_A_GUEST = Need(
    lambda gas: any(gas[name] is not None for name in GUEST),
    "needs a guest species: give mass_ratio, size_ratio or mole_fraction",
)
_NOT_PLAIN_SHEAR = Need(
    lambda gas: _suspended(gas) | (not EXPERIMENTS[gas["experiment"]].is_steadily_sheared),
    "is −p_xy/a*",
)


def is_rough(gas: Any) -> Any:
    """Whether collisions act on the spins, from the settings by name, which may be arrays."""
    if gas["beta"] is None:
        return False
    rubs = gas["friction"] is None or gas["friction"] > 0
    if gas["friction_wall"] is not None:
        rubs = rubs | (gas["friction_wall"] > 0)
    return (gas["beta"] > -1) & rubs


def _finds_its_temperature(experiment: str) -> bool:
    return EXPERIMENTS[experiment].follows_time or EXPERIMENTS[experiment].has_walls


def _suspended(gas: Any) -> Any:
    names = (name for name, bath in THERMOSTATS.items() if bath.viscous)
    return functools.reduce(operator.or_, (gas["thermostat"] == name for name in names))


class Quantity(NamedTuple):
    long_name: str
    #: On a figure's axis.
    label: str
    #: Whether a precision is relative to the value, rather than absolute.
    relative: bool = False
    #: For what the transport experiment can be asked for: a bound on the bias over dim, thermostat
    #: and α ≥ 0.3, times the number of particles, and relative where the precision is. Measured by
    #: `python -m tests.validate finite-n`.
    finite_n_bias: float = 0.0
    #: Its probe is at full strength down to this precision, and leaves a tenth of it as bias.
    probe_precision: float = 0.0
    #: The quantity that it is a part of, and is measured with.
    part_of: str | None = None
    needs: tuple[Need, ...] = ()
    #: Whether it is the host's, and so has a value even where a tracer has no steady state.
    ignores_a_tracer: bool = False

    def exists(self, gas: Any) -> Any:
        return functools.reduce(operator.and_, (need.met(gas) for need in self.needs), True)


def _with_parts(name: str, symbol: str, whole: Quantity) -> dict[str, Quantity]:
    shared: Any = {"needs": whole.needs, "ignores_a_tracer": whole.ignores_a_tracer}
    return {name: whole} | {
        f"{name}_{part}": Quantity(
            f"{part} part of {symbol}", f"{whole.label}, {part}", part_of=name, **shared
        )
        for part in ("kinetic", "collisional")
    }


QUANTITIES = {
    **_with_parts(
        "eta",
        "η*",
        Quantity(
            "reduced shear viscosity η*",
            r"$\eta^*$",
            True,
            4.0,
            1e-3,
            needs=(_NOT_PLAIN_SHEAR,),
            ignores_a_tracer=True,
        ),
    ),
    **_with_parts(
        "kappa",
        "κ*",
        Quantity(
            "reduced thermal conductivity κ*",
            r"$\kappa^*$",
            True,
            10.0,
            3e-3,
            needs=(_NOT_SUSPENDED, _NO_MIXTURE),
            ignores_a_tracer=True,
        ),
    ),
    **_with_parts(
        "mu",
        "μ*",
        Quantity(
            "reduced density-gradient coefficient μ*",
            r"$\mu^*$",
            False,
            20.0,
            3e-3,
            needs=(_NOT_SUSPENDED, _NO_MIXTURE),
            ignores_a_tracer=True,
        ),
    ),
    "bulk_viscosity": Quantity(
        "reduced bulk viscosity η_b*",
        r"$\eta_b^*$",
        True,
        1.0,
        needs=(_DENSE_OR_ROUGH,),
    ),
    "zeta_u": Quantity(
        "first-order cooling rate ζ_U",
        r"$\zeta_U$",
        True,
        1.0,
        1e-3,
        needs=(_DENSE, _NOT_SUSPENDED),
    ),
    "diffusion": Quantity(
        "reduced diffusion coefficient D*", "$D^*$", True, 10.0, 1e-3, needs=(_NO_MIXTURE,)
    ),
    "zeta": Quantity("reduced cooling rate ζ*", r"$\zeta^*$", True, 1.0),
    "a2": Quantity("fourth cumulant a2", "$a_2$", False, 3.0),
    "a2_guest": Quantity(
        "fourth cumulant of the guest", "$a_2$ of the guest", False, 10.0, needs=(_A_GUEST,)
    ),
    "a2_spin": Quantity(
        "fourth cumulant of the spins", "$a_2$ of the spins", False, 10.0, needs=(_ROUGH,)
    ),
    "a2_cross": Quantity(
        "cross cumulant of speed and spin", "$a_2$ of speed and spin", False, 5.0, needs=(_ROUGH,)
    ),
    "a3": Quantity("sixth cumulant a3", "$a_3$", False, 5.0),
    "speed_distribution": Quantity(
        "velocity distribution f0(c), averaged over the bin", "$f_0(c)$"
    ),
    "speed_distribution_guest": Quantity(
        "the guest's f0(c) in its own thermal speed", "$f_0(c)$ of the guest", needs=(_A_GUEST,)
    ),
    "number_density": Quantity("number density over its mean", r"$n/\bar{n}$", True),
    "local_packing_fraction": Quantity(
        "packing fraction of the grains whose centres are at this height",
        r"local $\phi$",
        needs=(_OF_FINITE_SIZE,),
    ),
    "velocity": Quantity("flow velocity along the walls, in √(T/m)", "$u_x$"),
    "heat_flux": Quantity("heat flux towards the lid, in nT√(T/m)", "$q_y$"),
    "p_xx": Quantity("reduced pressure P_xx/nT", "$P_{xx}/nT$"),
    "p_yy": Quantity("reduced pressure P_yy/nT", "$P_{yy}/nT$"),
    "p_zz": Quantity("reduced pressure P_zz/nT", "$P_{zz}/nT$", needs=(_SPHERES,)),
    "p_xy": Quantity("reduced shear stress P_xy/nT", "$P_{xy}/nT$"),
    "shear_rate": Quantity("reduced shear rate a*", "$a^*$"),
    "temperature": Quantity(
        "temperature over the reference temperature",
        r"$T/T_\mathrm{ref}$",
        True,
        1.0,
        needs=(_IN_A_BATH,),
    ),
    "vertical_temperature": Quantity("temperature of the vertical motion", "$T_y$", True),
    "temperature_ratio": Quantity(
        "the guest's temperature over the host's", "$T_2/T_1$", True, 10.0, needs=(_A_GUEST,)
    ),
    "spin_temperature": Quantity(
        "rotational over translational temperature", "$T_r/T$", True, 5.0, needs=(_ROUGH,)
    ),
    "wall_stress": Quantity("shear stress at the walls, P_xy/nT", "wall stress $P_{xy}/nT$"),
    "floor_heat": Quantity("energy flux from the floor, in nT√(T/m)", "heat from the floor"),
    "lid_heat": Quantity("energy flux from the lid, in nT√(T/m)", "heat from the lid"),
    "mean_temperature": Quantity(
        "mean temperature of the grains, about the local flow", r"mean $T/T_\mathrm{ref}$", True
    ),
    "mean_height": Quantity("mean height of the grains' centres", "mean height", True),
    "power": Quantity("power that the floor gives", "power", True),
    "collisions_per_particle": Quantity("collisions per particle", "collisions per particle"),
}

#: What the transport experiment can be asked for, in the order that `measure` is given back in.
MEASURABLE = (
    *("eta", "kappa", "mu", "a2", "a3", "zeta", "bulk_viscosity", "zeta_u"),
    *("diffusion", "temperature", "temperature_ratio", "spin_temperature"),
)
#: What `all` stands for in the paper's gas. In any other it is all that the gas has.
USUAL = MEASURABLE[:6]
#: What `all` leaves out under a restitution law, where they cannot be measured.
NEEDING_EXACT_MEANS = ("kappa", "mu", "bulk_viscosity", "zeta_u")
#: In a dilute gas, the whole is kinetic.
PARTS = tuple(name for name, quantity in QUANTITIES.items() if quantity.part_of)
