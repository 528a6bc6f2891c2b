"""Every quantity that an experiment can report."""

from typing import NamedTuple


class Quantity(NamedTuple):
    long_name: str
    #: Whether a precision is relative to the value, rather than absolute.
    relative: bool = False
    #: A bound on the bias over dim, thermostat and α ≥ 0.3, times the number of particles, and
    #: relative where the precision is. Measured by `python -m tests.validate finite-n`.
    finite_n_bias: float = 0.0


QUANTITIES = {
    "eta": Quantity("reduced shear viscosity η*", relative=True, finite_n_bias=4.0),
    "eta_kinetic": Quantity("kinetic part of η*"),
    "eta_collisional": Quantity("collisional part of η*"),
    "kappa": Quantity("reduced thermal conductivity κ*", relative=True, finite_n_bias=10.0),
    "mu": Quantity("reduced density-gradient coefficient μ*", finite_n_bias=20.0),
    "zeta": Quantity("reduced cooling rate ζ*", relative=True, finite_n_bias=1.0),
    "a2": Quantity("fourth cumulant a2", finite_n_bias=3.0),
    "a3": Quantity("sixth cumulant a3", finite_n_bias=5.0),
    "speed_distribution": Quantity("velocity distribution f0(c), averaged over the bin"),
    "p_xx": Quantity("reduced pressure P_xx/nT"),
    "p_yy": Quantity("reduced pressure P_yy/nT"),
    "p_zz": Quantity("reduced pressure P_zz/nT"),
    "p_xy": Quantity("reduced shear stress P_xy/nT"),
    "shear_rate": Quantity("reduced shear rate a*"),
    "temperature": Quantity("temperature T/T(0)"),
    "collisions_per_particle": Quantity("collisions per particle"),
}

#: What the transport experiment can be asked for.
MEASURABLE = ("eta", "kappa", "mu", "a2", "a3", "zeta")
#: These come with eta. In a dilute gas it is all kinetic.
VISCOSITY_PARTS = ("eta_kinetic", "eta_collisional")
