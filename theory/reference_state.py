"""The homogeneous steady state (3.6), by Newton's method on the coefficients of ln f0."""

import numpy as np

from theory.galerkin import Grid
from theory.inputs import Array
from theory.thermostats import Thermostat

MAX_ITERATIONS = 100


def solve_reference_state(grid: Grid, bath: Thermostat, guess: Array) -> tuple[Array, float]:
    """The coefficients of ln f0 in the grid's basis, and ζ*. `guess` may be in a smaller basis."""
    change = (grid.after - grid.before) * grid.rate_weight
    forcing = grid.forcing(bath.drag, bath.noise, order=0)
    log_f = np.pad(guess, (0, grid.size - len(guess)))
    # The energy balance (row 2) gives the ζ that suits the guess.
    zeta = -_linearise(grid, change, forcing, log_f, 0.0)[0][2] / grid.dim
    for _ in range(MAX_ITERATIONS):
        residual, jacobian, mass = _linearise(grid, change, forcing, log_f, zeta)
        step = np.linalg.solve(jacobian, -residual)
        shift = step[:-1] @ grid.radial
        # Limit how far f0 can rise anywhere in one step: the tail is easily overshot.
        damping = 1 / max(1.0, float(np.max(shift)) / 8, float(np.sqrt(mass @ shift**2)) / 0.3)
        log_f, zeta = log_f + damping * step[:-1], zeta + damping * step[-1]
        if mass @ shift**2 < 1e-12:
            return log_f, float(zeta)
    raise ArithmeticError("the reference state did not converge")


def _linearise(
    grid: Grid, change: Array, forcing: Array, log_f: Array, zeta: float
) -> tuple[Array, Array, Array]:
    """Residual and Jacobian of: unit density, unit temperature, each test function steady."""
    mass, own, partner = grid.densities(log_f)
    marginal = partner.sum(-1)
    per_own = np.einsum("kuwp,uw->kup", change, marginal) * own[:, 0]
    per_partner = np.einsum("kuwp,up->kuw", change, own[:, 0])
    marginal_slope = np.einsum("luwp,uwp->luw", grid.partner, partner)
    rates = per_own.sum((1, 2)) + zeta * forcing @ mass
    rates_slope = (
        np.einsum("kup,lup->kl", per_own, grid.before[:, :, 0])
        + np.einsum("kuw,luw->kl", per_partner, marginal_slope)
        + zeta * (forcing * mass) @ grid.radial.T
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
