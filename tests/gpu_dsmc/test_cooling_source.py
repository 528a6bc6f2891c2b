"""The one truncation in the simulation, applied to the converged solver's operators."""

import numpy as np
import pytest

from gpu_dsmc.experiments import heat_flux
from gpu_dsmc.kernels.probes.heat import SOFT_V2
from theory.converged import FINE, solve_boltzmann
from theory.galerkin import Grid
from theory.linear_response import matrices
from theory.thermostats import THERMOSTATS


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("alpha", [0, 0.3, 0.6, 0.9])
def test_four_test_functions_carry_free_coolings_source(alpha, dim):
    exact = solve_boltzmann(alpha, "none", dim)
    grid = Grid(alpha, dim, FINE, exact._top_speed)
    operator, overlap, weight = matrices(grid, THERMOSTATS["none"], exact._log_f, exact.zeta, 1)
    acceleration = (dim * grid.radial / grid.v2 + 2 * grid.slope) @ weight
    source_a = acceleration - (grid.radial + grid.v2 * grid.slope) @ weight
    source_b = acceleration - grid.radial @ weight
    t = SOFT_V2 / (SOFT_V2 + grid.v2)

    def selection(coefficients):
        removed = grid.radial @ (np.polynomial.polynomial.polyval(t, coefficients) * weight)
        return acceleration * removed[0] - removed

    def response(source):
        return np.linalg.solve(np.vstack([overlap[0], operator[1:]]), np.append(0, source[1:]))

    functions = np.array([grid.v2**p * t**n for p, n in heat_flux._TESTS.values()])
    tests = np.linalg.solve(overlap, grid.radial @ (functions * weight).T)
    sources = np.array([source_a - source_b / 2, *map(selection, heat_flux._cooling_shapes(dim))])
    responses = np.array([response(source) for source in sources]) @ overlap @ tests
    heated = response(source_a) @ overlap @ tests
    cooling = heat_flux.with_cooling_source(heated, sources @ tests, responses, exact.zeta)
    assert -(dim - 1) / (dim * (dim + 2)) * cooling[0] == pytest.approx(exact.kappa, rel=1e-4)
