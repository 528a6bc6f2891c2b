"""Every quantity that an experiment can report, each declared once."""

from collections.abc import Callable
from typing import Any, NamedTuple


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
    #: Whether a gas has it, from its settings by name. They may be arrays.
    exists: Callable[[Any], Any] = lambda gas: True


QUANTITIES = {
    "eta": Quantity("reduced shear viscosity η*", r"$\eta^*$", True, 4.0, probe_precision=1e-3),
    "eta_kinetic": Quantity("kinetic part of η*", r"$\eta^*$, kinetic", part_of="eta"),
    "eta_collisional": Quantity("collisional part of η*", r"$\eta^*$, collisional", part_of="eta"),
    "kappa": Quantity(
        "reduced thermal conductivity κ*", r"$\kappa^*$", True, 10.0, probe_precision=3e-3
    ),
    "mu": Quantity(
        "reduced density-gradient coefficient μ*", r"$\mu^*$", False, 20.0, probe_precision=3e-3
    ),
    "zeta": Quantity("reduced cooling rate ζ*", r"$\zeta^*$", True, 1.0),
    "a2": Quantity("fourth cumulant a2", "$a_2$", False, 3.0),
    "a3": Quantity("sixth cumulant a3", "$a_3$", False, 5.0),
    "speed_distribution": Quantity(
        "velocity distribution f0(c), averaged over the bin", "$f_0(c)$"
    ),
    "p_xx": Quantity("reduced pressure P_xx/nT", "$P_{xx}/nT$"),
    "p_yy": Quantity("reduced pressure P_yy/nT", "$P_{yy}/nT$"),
    "p_zz": Quantity("reduced pressure P_zz/nT", "$P_{zz}/nT$", exists=lambda gas: gas["dim"] == 3),
    "p_xy": Quantity("reduced shear stress P_xy/nT", "$P_{xy}/nT$"),
    "shear_rate": Quantity("reduced shear rate a*", "$a^*$"),
    "temperature": Quantity("temperature T/T(0)", "$T/T(0)$"),
    "collisions_per_particle": Quantity("collisions per particle", "collisions per particle"),
}

#: What the transport experiment can be asked for, in the order that `measure` is given back in.
MEASURABLE = ("eta", "kappa", "mu", "a2", "a3", "zeta")
#: What `all` stands for.
ALL = MEASURABLE
#: In a dilute gas, the whole is kinetic.
PARTS = tuple(name for name, quantity in QUANTITIES.items() if quantity.part_of)
