"""What a dense gas adds because the partner in a collision lies one diameter away."""

import numpy as np

from theory.galerkin import Grid, slope_of
from theory.inputs import Array


class Sources:
    """Enskog's sources on each test function, per unit b = 2^d φχ, and two collisional averages."""

    def __init__(self, grid: Grid, log_f: Array) -> None:
        d, work = grid.dim, (1 + grid.alpha) / 4  # p* − 1, per unit b
        mass, own, partner = grid.densities(log_f)
        u, after, other = grid.u, grid.u_after, grid.partner_u
        rate = grid.approach_weight * own

        # The partner's density along the line of centres: f0, T ∂f0/∂T and n·∂f0.
        log_slope = slope_of(log_f, grid.partner[1])
        plain = partner.sum(-1)
        warmer = -(partner * (d / 2 + grid.partner[1] * log_slope)).sum(-1)
        faster = 2 * other[..., 0] * (partner * log_slope).sum(-1)

        def change(then: Array | float, now: Array | float) -> Array:
            return grid.axial_change(rate * then, rate * now)

        vector, scalar = change(after, u), change(1.0, 1.0)
        tensor = change(d * after**2 - grid.after[1], d * u**2 - grid.before[1])
        acceleration = (grid.radial + 2 / d * grid.v2 * grid.slope) @ mass
        stretch = 2 * grid.v2 * grid.slope @ mass
        self.temperature = work * acceleration + np.tensordot(vector, warmer)
        self.density = 2 * work * acceleration + np.tensordot(vector, plain)
        self.shear = np.tensordot(tensor, faster) / ((d - 1) * (d + 2))
        self.expansion = work * stretch / d - np.tensordot(scalar, faster)

        pairs = rate.sum(-1) * plain
        self.approach = float(2 * pairs.sum())
        self.conduction = float(
            (pairs * ((u + other) ** 2 / 4 + (u - other) ** 2 / 8)[..., 0]).sum()
        )
