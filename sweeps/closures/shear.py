"""The factors of finite shear, fitted to the simulation's steady shear of one material.

Navier–Stokes order is for weak gradients, and steady shear is never weak. At the steady rate, the
true viscosity, dissipation and stress across the flow are the plain ones times three factors. Like
every coefficient, they depend on the density only through b = 8φχ, so one fit serves any χ.
"""

import logging
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.polynomial import polyval

import gpu_dsmc
from sweeps.errors import InputError
from theory.closures.material import Material, Reduced
from theory.closures.polynomials import Polynomials
from theory.formulas.enskog import CONTACT_VALUES
from theory.inputs import Array
from theory.progress import counted

#: The logarithm of a factor is a polynomial in u = b/(b + HALFWAY), which stays between 0 and 1.
HALFWAY, DEGREE = 2.0, 5
#: Both sets are about evenly spread in u. The fit does not see the second.
FITTED = np.array([0.005, 0.025, 0.048, 0.075, 0.105, 0.14, 0.18, 0.23, 0.28, 0.35, 0.44, 0.6])
CHECKED = np.array([0.06, 0.16, 0.31, 0.5])
#: Each run's size, for rough grains. Few particles let slow spins settle soon.
PARTICLES, COLLISIONS = 2000, 2e6
#: Smooth grains cost less, and when nearly elastic they are noisy. Their runs are so much larger.
SMOOTH_SIZE = 4
#: With a smaller ζ*/χ, the shear of a run is lost in its noise, and the factors are 1 to 0.02%.
LEAST_COOLING = 8e-5
#: A fit that misses a checked point by more than this, and three of its errors, gets a warning.
EXPECTED_ERROR = 0.02

log = logging.getLogger(__name__)


class ShearFit(NamedTuple):
    #: ln of the factors of η, Γ and p. Each row has the coefficients of 1, u and so on.
    logarithms: Array
    #: The least and the most b that was fitted.
    crowding: tuple[float, float]
    #: The largest relative errors of Θ, P_xy and P_yy at the checked points.
    errors: Array
    #: The largest standard error of the simulation's Θ at those.
    noise: float
    #: Whether each run was seen to be steady. Spins with little friction are too slow for that.
    is_settled: bool

    def in_steady_shear(self, plain: Reduced, b: Array) -> Reduced:
        eta, loss, pressure = np.exp(polyval(b / (b + HALFWAY), self.logarithms.T))
        return plain._replace(
            eta=eta * plain.eta, zeta=loss * plain.zeta, pressure=pressure * plain.pressure
        )


class _Runs(NamedTuple):
    b: Array
    #: ln of the factors of η, Γ and p, as rows.
    logarithms: Array
    #: Of ln Θ, which is about that of the first row, and more than that of the others.
    noise: Array
    is_settled: bool

    @property
    def u(self) -> Array:
        return self.b / (self.b + HALFWAY)


def shear_fit(material: Material, terms: Polynomials) -> ShearFit:
    if terms.zeta < LEAST_COOLING:
        raise InputError(
            "fit_shear needs grains that dissipate: these lose too little for a steady shear"
        )
    runs = _simulated(material, terms, np.concatenate([FITTED, CHECKED]))
    fitted, checked = slice(len(FITTED)), slice(len(FITTED), None)
    logarithms = _fitted(
        runs.u[fitted], runs.logarithms[:, fitted], runs.noise[fitted], terms.zeta * terms.capacity
    )
    eta, loss, pressure = polyval(runs.u[checked], logarithms.T) - runs.logarithms[:, checked]
    theta = eta - loss  # ηγ̇² = Γ, with η ∝ √Θ and Γ ∝ Θ√Θ
    errors: Array = abs(np.expm1([theta, eta + theta / 2, pressure + theta]))
    if np.any(errors > EXPECTED_ERROR + 3 * runs.noise[checked]):
        log.warning("the fit of finite shear is off by up to %.1f%%", 100 * errors.max())
    crowding = runs.b[fitted].min(), runs.b[fitted].max()
    return ShearFit(logarithms, crowding, errors.max(1), runs.noise[checked].max(), runs.is_settled)


def _simulated(material: Material, terms: Polynomials, fractions: Array) -> _Runs:
    results = [
        _steady_shear(material, phi, seed)
        for seed, phi in enumerate(counted(fractions.tolist(), "runs of steady shear"))
    ]
    names = "shear_rate", "p_xy", "p_yy"
    values = np.array([[own.values[name] for own in results] for name in names])
    errors = np.array([[own.errors[name] for own in results] for name in names]) / abs(values)
    chi = CONTACT_VALUES[3](fractions)
    b, rate, stress, across = 8 * fractions * chi, values[0] / chi, -values[1], values[2]
    factors = np.array(
        [
            stress / rate / polyval(b, terms.eta),
            stress * rate / (1.5 * terms.capacity * terms.zeta),
            across / polyval(b, terms.pressure),
        ]
    )
    if not (np.all(factors > 0) and np.isfinite(errors).all()):
        raise InputError("fit_shear: the simulation found no steady shear for these grains")
    is_settled = not any(own.unsettled for own in results)
    return _Runs(b, np.log(factors), 2 * errors[0], is_settled)


def _steady_shear(material: Material, phi: float, seed: int) -> "gpu_dsmc.Result":
    size = 1 if material.is_rough else SMOOTH_SIZE
    grains: dict[str, Any] = {"alpha": material.alpha, **material.roughness}
    case = gpu_dsmc.Case(
        experiment="shear",
        thermostat="none",
        **grains,
        packing_fraction=phi,
        particles=size * PARTICLES,
        precision=1e-4,  # so that the collisions end the run
        max_collisions=size * COLLISIONS,
    )
    try:  # so few particles would leave a GPU waiting for its launches
        return gpu_dsmc.simulate(case, seed=seed, backend="cpu")
    except gpu_dsmc.BackendUnavailableError:
        return gpu_dsmc.simulate(case, seed=seed)


def _fitted(u: Array, logarithms: Array, noise: Array, cooling: float) -> Array:
    """Least squares, with the prior that each logarithm is smooth, and about as large as `cooling`.

    That matters only for nearly elastic grains, whose runs are noisier than their factors are
    large.
    """
    weights = 1 / np.hypot(noise, 1e-3)[:, None]
    prior = np.diag(2.0 ** np.arange(DEGREE + 1) / (3 * cooling))
    matrix = np.vstack([weights * chebvander(2 * u - 1, DEGREE), prior])
    wanted = np.vstack([weights * logarithms.T, np.zeros((DEGREE + 1, len(logarithms)))])
    series = np.linalg.lstsq(matrix, wanted)[0].T
    return np.array([Chebyshev(own, [0, 1]).convert(kind=Polynomial).coef for own in series])
