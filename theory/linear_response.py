"""The linear equations a7 and a19, by Galerkin's method with f0 as the weight.

Trial functions are f0 b(v²) H(v) and test functions b(v²) H(v), where H is v_x for the heat flux
and v_x v_y for the stress. Matrices are indexed (test, trial).
"""

import numpy as np

from theory.galerkin import Grid
from theory.inputs import Array
from theory.thermostats import Thermostat


def coefficients(grid: Grid, bath: Thermostat, log_f: Array, zeta: float) -> list[dict[str, float]]:
    """η*, κ* and μ* under the bath's operator: first for a heated gas, then for one that cools."""
    stress, heat = (matrices(grid, bath, log_f, zeta, order) for order in (2, 1))
    return [
        _shear_viscosity(grid, *stress, cooling) | _heat_coefficients(grid, *heat, cooling)
        for cooling in (0, zeta)
    ]


def _shear_viscosity(
    grid: Grid, operator: Array, overlap: Array, weight: Array, cooling: float
) -> dict[str, float]:
    # The source C, integrated by parts. The first basis function is 1, so row 0 is the stress.
    source = ((grid.dim + 2) * grid.radial / grid.v2 + 2 * grid.slope) @ weight
    return {"eta": float(overlap[0] @ np.linalg.solve(operator + cooling / 2 * overlap, source))}


def _heat_coefficients(
    grid: Grid, operator: Array, overlap: Array, weight: Array, cooling: float
) -> dict[str, float]:
    d = grid.dim
    acceleration = (d * grid.radial / grid.v2 + 2 * grid.slope) @ weight
    source_a = acceleration - (grid.radial + grid.v2 * grid.slope) @ weight
    source_b = acceleration - grid.radial @ weight

    def solve(matrix: Array, source: Array) -> Array:
        # Row 0 tests with v_x, which collisions conserve. The response carries no momentum.
        return np.linalg.solve(np.vstack([overlap[0], matrix[1:]]), np.append(0, source[1:]))

    response_a = solve(operator - cooling / 2 * overlap, source_a)
    response_b = solve(operator, source_b + cooling * overlap @ response_a)
    kappa0 = d * (d + 2) / (2 * (d - 1))
    heat_flux = -overlap[1] / (2 * kappa0)
    return {"kappa": float(heat_flux @ response_a), "mu": float(heat_flux @ response_b)}


def matrices(
    grid: Grid, bath: Thermostat, log_f: Array, zeta: float, order: int
) -> tuple[Array, Array, Array]:
    """L + F, the overlap, and the radial weight f0 ⟨H²⟩ that defines the overlap."""
    d = grid.dim
    mass, own, partner = grid.densities(log_f)
    mean_square = 1 / d if order == 1 else 1 / (d * (d + 2))

    def zonal(dot: Array, norms: Array) -> Array:
        """H(a) H(b) averaged over rotations, from a·b and a² b²."""
        return mean_square * (dot if order == 1 else (d * dot**2 - norms) / (d - 1))

    v2, v2_after = grid.before[1], grid.after[1]
    rate = grid.rate_weight * own
    # The perturbed particle itself collides.
    loss_rate = rate * partner.sum(-1, keepdims=True)
    own_change = grid.after * zonal(grid.u * grid.u_after + grid.p2, v2 * v2_after)
    own_change -= grid.before * zonal(v2, v2**2)
    collisions = np.einsum(
        "kup,lup->kl", np.einsum("kuwp,uwp->kup", own_change, loss_rate), grid.before[:, :, 0]
    )
    # The perturbed particle is the partner; both are referred to the line of centres.
    axial_change = grid.after * zonal(grid.u_after, v2_after) - grid.before * zonal(grid.u, v2)
    partner_shape = partner * zonal(grid.partner_u, grid.partner[1]) / mean_square
    collisions += np.einsum(
        "kuw,luw->kl",
        np.einsum("kuwp,uwp->kuw", axial_change, rate),
        np.einsum("luwp,uwp->luw", grid.partner, partner_shape),
    )
    weight = mass * mean_square * grid.v2**order
    forcing = zeta * (grid.forcing(bath.drag, bath.noise, order) * weight) @ grid.radial.T
    return -collisions - forcing, (grid.radial * weight) @ grid.radial.T, weight
