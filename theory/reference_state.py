"""The homogeneous steady state (3.6), by Newton's method on the coefficients of ln f0."""

import numpy as np

from theory.galerkin import Grid
from theory.inputs import Array
from theory.thermostats import Thermostat

MAX_ITERATIONS = 100


def solve_reference_state(
    grid: Grid, bath: Thermostat, guess: Array, tolerance: float = 1e-5
) -> tuple[Array, float]:
    """The coefficients of ln f0 in the grid's basis, and ζ*. `guess` may be in a smaller basis.

    `tolerance` bounds the last step's change of ln f0, and about its square is left.
    """
    log_f = np.pad(guess, (0, grid.size - len(guess)))
    zeta = (grid.dim + 2) / (4 * grid.dim) * (1 - grid.alpha**2)  # a Maxwellian's
    for _ in range(MAX_ITERATIONS):
        residual, jacobian, mass = linearised(grid, bath, log_f, zeta)
        step = np.linalg.solve(jacobian, -residual)
        shift = step[:-1] @ grid.radial
        # Limit how far f0 can rise anywhere in one step: the tail is easily overshot.
        damping = 1 / max(1.0, float(np.max(shift)) / 8, float(np.sqrt(mass @ shift**2)) / 0.3)
        log_f, zeta = log_f + damping * step[:-1], zeta + damping * step[-1]
        if mass @ shift**2 < tolerance**2:
            return log_f, float(zeta)
    raise ArithmeticError("the reference state did not converge")


def linearised(
    grid: Grid, bath: Thermostat, log_f: Array, zeta: float
) -> tuple[Array, Array, Array]:
    """Residual and Jacobian of: unit density, unit temperature, each test function steady."""
    mass, own, partner = grid.densities(log_f)
    slopes = np.subtract(bath.heating(zeta + 1e-7), bath.heating(zeta)) / 1e-7
    forcing = grid.forcing(slopes[0], slopes[1], order=0)
    heating = grid.forcing(*bath.heating(zeta), order=0)
    per_own = (partner.sum(-1)[:, None] @ grid.change)[:, :, 0] * own[:, 0]
    per_partner = (grid.change @ own.mT)[..., 0]
    marginal_slope = np.vecdot(grid.partner, partner)
    rates = per_own.sum((1, 2)) + heating @ mass
    rates_slope = (
        per_own.reshape(grid.size, -1) @ grid.before.reshape(grid.size, -1).T
        + per_partner.reshape(grid.size, -1) @ marginal_slope.reshape(grid.size, -1).T
        + (heating * mass) @ grid.radial.T
    )
    moments = grid.radial[:2] * mass
    residual = np.concatenate([moments.sum(1) - [1, grid.dim], rates[1:]])
    jacobian = np.block(
        [
            [moments @ grid.radial.T, np.zeros((2, 1))],
            [rates_slope[1:], (forcing @ mass)[1:, None]],
        ]
    )
    return residual, jacobian, mass
