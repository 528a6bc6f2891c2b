"""Every quantity that an experiment can report, each declared once."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple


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

    def exists(self, gas: Any) -> Any:
        return functools.reduce(operator.and_, (need.met(gas) for need in self.needs), True)


def _with_parts(name: str, symbol: str, whole: Quantity) -> dict[str, Quantity]:
    return {name: whole} | {
        f"{name}_{part}": Quantity(
            f"{part} part of {symbol}", f"{whole.label}, {part}", part_of=name, needs=whole.needs
        )
        for part in ("kinetic", "collisional")
    }


QUANTITIES = {
    **_with_parts(
        "eta", "η*", Quantity("reduced shear viscosity η*", r"$\eta^*$", True, 4.0, 1e-3)
    ),
    **_with_parts(
        "kappa", "κ*", Quantity("reduced thermal conductivity κ*", r"$\kappa^*$", True, 10.0, 3e-3)
    ),
    **_with_parts(
        "mu",
        "μ*",
        Quantity("reduced density-gradient coefficient μ*", r"$\mu^*$", False, 20.0, 3e-3),
    ),
    "bulk_viscosity": Quantity(
        "reduced bulk viscosity γ*", r"$\gamma^*$", True, 1.0, needs=(_DENSE,)
    ),
    "zeta_u": Quantity(
        "first-order cooling rate ζ_U", r"$\zeta_U$", True, 1.0, 1e-3, needs=(_DENSE,)
    ),
    "zeta": Quantity("reduced cooling rate ζ*", r"$\zeta^*$", True, 1.0),
    "a2": Quantity("fourth cumulant a2", "$a_2$", False, 3.0),
    "a3": Quantity("sixth cumulant a3", "$a_3$", False, 5.0),
    "speed_distribution": Quantity(
        "velocity distribution f0(c), averaged over the bin", "$f_0(c)$"
    ),
    "p_xx": Quantity("reduced pressure P_xx/nT", "$P_{xx}/nT$"),
    "p_yy": Quantity("reduced pressure P_yy/nT", "$P_{yy}/nT$"),
    "p_zz": Quantity("reduced pressure P_zz/nT", "$P_{zz}/nT$", needs=(_SPHERES,)),
    "p_xy": Quantity("reduced shear stress P_xy/nT", "$P_{xy}/nT$"),
    "shear_rate": Quantity("reduced shear rate a*", "$a^*$"),
    "temperature": Quantity("temperature T/T(0)", "$T/T(0)$"),
    "collisions_per_particle": Quantity("collisions per particle", "collisions per particle"),
}

#: What the transport experiment can be asked for, in the order that `measure` is given back in.
MEASURABLE = ("eta", "kappa", "mu", "a2", "a3", "zeta", "bulk_viscosity", "zeta_u")
#: In a dilute gas, the whole is kinetic.
PARTS = tuple(name for name, quantity in QUANTITIES.items() if quantity.part_of)
