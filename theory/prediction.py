"""One entry point for every approximation."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from theory import enskog, sonine
from theory.converged import QUANTITIES, density, top_speed
from theory.inputs import Array, NoTheoryError, check_dim, checked_alpha, checked_packing_fraction
from theory.interpolation import converged_solution
from theory.thermostats import Thermostat, thermostat_named

APPROXIMATIONS = ("sonine", "modified", "converged")


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """Reduced quantities (docs/units.md). What an approximation does not give is NaN."""

    a2: Array
    a3: Array
    zeta: Array
    eta: Array
    kappa: Array
    mu: Array
    nu_eta: Array
    nu_kappa: Array
    eta_kinetic: Array
    kappa_kinetic: Array
    mu_kinetic: Array
    bulk_viscosity: Array
    pressure: Array
    zeta_u: Array
    #: The converged solver's estimate of its largest absolute error.
    error: Array

    @property
    def c(self) -> Array:
        """The paper's cumulant (3.18)."""
        return 2 * self.a2

    @property
    def eta_collisional(self) -> Array:
        return self.eta - self.eta_kinetic

    @property
    def kappa_collisional(self) -> Array:
        return self.kappa - self.kappa_kinetic

    @property
    def mu_collisional(self) -> Array:
        return self.mu - self.mu_kinetic


def predict(
    alpha: ArrayLike,
    thermostat: str = "gaussian",
    dim: int = 3,
    *,
    packing_fraction: ArrayLike = 0.0,
    approximation: str = "sonine",
    chi: enskog.ContactValue | None = None,
) -> Prediction:
    """Predict the reference state and the Navier–Stokes coefficients.

    `alpha` and `packing_fraction` broadcast against each other. `thermostat` is gaussian,
    stochastic or none, and `approximation` is sonine, modified or converged. `chi` maps the
    packing fraction to the pair correlation at contact; the default is Henderson's for disks
    and Carnahan and Starling's for spheres.
    Raises NoTheoryError for a gas that the approximation does not cover.
    """
    bath = thermostat_named(thermostat)
    check_dim(dim)
    if approximation not in APPROXIMATIONS:
        raise ValueError(
            f"unknown approximation {approximation!r}: choose from {', '.join(APPROXIMATIONS)}"
        )
    alphas, phi = checked_alpha(alpha), checked_packing_fraction(packing_fraction, dim)
    if np.any(phi > 0) and not (chi or dim in enskog.CONTACT_VALUES):
        raise NoTheoryError("beyond three dimensions, a dense gas needs your own chi")
    contact = chi or enskog.CONTACT_VALUES.get(dim, np.ones_like)
    if approximation == "converged":
        gas, errors = _converged(alphas, bath, dim)
        values = enskog.dense(gas, alphas, dim, phi, contact)
        off = enskog.dense({key: gas[key] + errors[key] for key in gas}, alphas, dim, phi, contact)
        changes = [
            abs(off[name] - values[name]) for name in (*QUANTITIES, "bulk_viscosity", "zeta_u")
        ]
        values["error"] = np.max(np.broadcast_arrays(*changes), 0)
    else:
        gas = sonine.dilute(alphas, bath, dim, modified=approximation == "modified")
        values = enskog.dense(gas, alphas, dim, phi, contact)
    zero = 0 * alphas * phi  # adding it also turns −0.0 into 0.0
    return Prediction(
        **{field.name: values.get(field.name, np.nan) + zero for field in fields(Prediction)}
    )


def distribution(
    alpha: float, thermostat: str, dim: int, approximation: str, speed: Array
) -> Array:
    """f0 at `speed` = v/√(2T/m), with unit integral."""
    if approximation != "converged":
        return sonine.sonine_distribution(speed, alpha, thermostat, dim)
    bath = thermostat_named(thermostat)
    log_f = converged_solution(alpha, bath, dim).log_f
    return density(log_f, dim, top_speed(alpha, bath, dim), speed)


def _converged(alphas: Array, bath: Thermostat, dim: int) -> list[dict[str, Array]]:
    """The values, and their errors."""
    solutions = [converged_solution(float(alpha), bath, dim) for alpha in alphas.flat]
    names = (*QUANTITIES, *enskog.TERMS)
    return [
        {name: np.reshape([own[name] for own in part], alphas.shape) for name in names}
        for part in ([own.values for own in solutions], [own.errors for own in solutions])
    ]
