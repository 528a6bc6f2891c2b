"""The linear equations a7 and a19, by Galerkin's method with f0 as the weight.

Trial functions are f0 b(v²) H(v) and test functions b(v²) H(v), where H is v_x for the heat flux
and v_x v_y for the stress. Matrices are indexed (test, trial).
"""

from typing import Any, NamedTuple

import numpy as np

from theory.contact import Sources
from theory.galerkin import Grid
from theory.inputs import Array
from theory.reference_state import linearised
from theory.thermostats import Thermostat


class Matrices(NamedTuple):
    operator: Array  # L + F
    overlap: Array
    weight: Array  # f0 ⟨H²⟩ on the radial nodes, which defines the overlap
    tagged: Array  # the operator for a tagged particle, which does not act back


def coefficients(grid: Grid, bath: Thermostat, log_f: Array, zeta: float) -> list[dict[str, Any]]:
    """The coefficients and a dense gas's terms: for a heated gas, then for one that cools."""
    stress, heat = (matrices(grid, bath, log_f, zeta, order) for order in (2, 1))
    scalar, contact = linearised(grid, bath, log_f, zeta)[1:], Sources(grid, log_f)
    # The source is v_x f0, whose coefficients are those of the first basis function.
    diffusion = heat.overlap[0] @ np.linalg.solve(heat.tagged, heat.overlap[0])
    return [
        _shear_viscosity(grid, contact, *stress[:3], cooling)
        | _heat_coefficients(grid, contact, *heat[:3], cooling)
        | _first_order_cooling(grid, contact, *scalar, cooling)
        | {"approach": contact.approach, "conduction": contact.conduction}
        | {"diffusion": diffusion * (grid.dim + 2) / (2 * grid.dim)}
        for cooling in (0, zeta)
    ]


def _shear_viscosity(
    grid: Grid, contact: Sources, operator: Array, overlap: Array, weight: Array, cooling: float
) -> dict[str, Any]:
    # The source C, integrated by parts. The first basis function is 1, so row 0 is the stress.
    source = ((grid.dim + 2) * grid.radial / grid.v2 + 2 * grid.slope) @ weight
    stress = np.linalg.solve((operator + cooling / 2 * overlap).T, overlap[0])
    return {"eta": stress @ source, "eta_slope": stress @ contact.shear}


def _heat_coefficients(
    grid: Grid, contact: Sources, operator: Array, overlap: Array, weight: Array, cooling: float
) -> dict[str, Any]:
    d = grid.dim
    acceleration = (d * grid.radial / grid.v2 + 2 * grid.slope) @ weight
    source_a = acceleration - (grid.radial + grid.v2 * grid.slope) @ weight
    source_b = acceleration - grid.radial @ weight

    def solve(matrix: Array, source: Array) -> Array:
        # Row 0 tests with v_x, which collisions conserve. The response carries no momentum.
        return np.linalg.solve(np.vstack([overlap[0], matrix[1:]]), np.append(0, source[1:]))

    heat_flux = -overlap[1] * (d - 1) / (d * (d + 2))  # over 2κ0
    found = {}
    for end, per_temperature, per_density in (
        ("", source_a, source_b),
        ("_slope", contact.temperature, contact.density),
    ):
        response_a = solve(operator - cooling / 2 * overlap, per_temperature)
        found[f"kappa{end}"] = heat_flux @ response_a
        found[f"mu{end}"] = heat_flux @ solve(operator, per_density)
        found[f"mu_cooling{end}"] = heat_flux @ solve(operator, cooling * overlap @ response_a)
    return found | {"mu": found["mu"] + found["mu_cooling"]}


def _first_order_cooling(
    grid: Grid, contact: Sources, jacobian: Array, mass: Array, cooling: float
) -> dict[str, Any]:
    """The response to ∇·u has no mass and no energy, and the change of ζ is the last unknown."""
    matrix = jacobian.copy()
    matrix[2:, :-1] -= cooling / 2 * (grid.radial[1:] * mass) @ grid.radial.T
    return {"zeta_u_slope": np.linalg.solve(matrix, np.append([0, 0], -contact.expansion[1:]))[-1]}


def matrices(grid: Grid, bath: Thermostat, log_f: Array, zeta: float, order: int) -> Matrices:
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
    kept = loss_rate * zonal(grid.u * grid.u_after + grid.p2, v2 * v2_after)
    own_change = np.einsum("kuwp,uwp->kup", grid.after, kept)
    own_change -= (grid.before * zonal(v2, v2**2))[:, :, 0] * loss_rate.sum(1)
    collisions = np.tensordot(own_change, grid.before[:, :, 0], ((1, 2), (1, 2)))
    # The perturbed particle is the partner; both are referred to the line of centres.
    axial_change = grid.axial_change(rate * zonal(grid.u_after, v2_after), rate * zonal(grid.u, v2))
    partner_shape = partner * zonal(grid.partner_u, grid.partner[1]) / mean_square
    partners = np.tensordot(axial_change, np.vecdot(grid.partner, partner_shape), ((1, 2), (1, 2)))
    weight = mass * mean_square * grid.v2**order
    forcing = (grid.forcing(*bath.heating(zeta), order) * weight) @ grid.radial.T
    overlap = (grid.radial * weight) @ grid.radial.T
    return Matrices(-collisions - partners - forcing, overlap, weight, -collisions - forcing)
