"""One entry point for every approximation."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from theory import enskog, sonine
from theory.converged import QUANTITIES
from theory.inputs import Array, NoTheoryError, check_dim, checked_alpha, checked_packing_fraction
from theory.interpolation import converged_solution
from theory.thermostats import thermostat_named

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
    packing fraction to the pair correlation at contact; the default is Carnahan–Starling.
    Raises NoTheoryError for a gas that the approximation does not cover.
    """
    bath = thermostat_named(thermostat)
    check_dim(dim)
    if approximation not in APPROXIMATIONS:
        raise ValueError(
            f"unknown approximation {approximation!r}: choose from {', '.join(APPROXIMATIONS)}"
        )
    alphas, phi = np.broadcast_arrays(
        checked_alpha(alpha), checked_packing_fraction(packing_fraction)
    )
    if np.any(phi > 0) or chi is not None:
        if dim != 3:
            raise NoTheoryError("the dense-gas theory is for spheres only (dim 3)")
        if approximation != "sonine":
            raise NoTheoryError(
                f"the {approximation} approximation is for dilute gases only: "
                "use sonine at a packing fraction above zero"
            )
        values = enskog.dense(alphas, bath, phi, chi or enskog.carnahan_starling)
    else:
        if approximation == "converged":
            values = _converged(alphas, thermostat, dim)
        else:
            values = sonine.dilute(alphas, bath, dim, modified=approximation == "modified")
        values |= {f"{name}_kinetic": values[name] for name in ("eta", "kappa", "mu")}
        values |= {"bulk_viscosity": 0 * alphas, "zeta_u": 0 * alphas, "pressure": 1 + 0 * alphas}
    # Adding zero turns −0.0 into 0.0.
    return Prediction(
        **{field.name: values.get(field.name, np.nan) + 0 * alphas for field in fields(Prediction)}
    )


def _converged(alphas: Array, thermostat: str, dim: int) -> dict[str, Array]:
    solutions = [converged_solution(float(alpha), thermostat, dim) for alpha in alphas.flat]
    values = {name: [getattr(solution, name) for solution in solutions] for name in QUANTITIES}
    values["error"] = [max(solution.errors.values()) for solution in solutions]
    return {name: np.reshape(column, alphas.shape) for name, column in values.items()}
