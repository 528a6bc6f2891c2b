import numpy as np
import pytest

import theory
from tests.references import CONVERGED
from theory.galerkin import sphere_area


@pytest.mark.parametrize(("dim", "thermostat", "alpha"), CONVERGED)
def test_matches_the_independent_solver(dim, thermostat, alpha):
    result = theory.predict(alpha, thermostat, dim, approximation="converged")
    for name, expected in CONVERGED[dim, thermostat, alpha].items():
        assert getattr(result, name) == pytest.approx(expected, abs=2e-4), name


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("thermostat", ["stochastic", "none"])
@pytest.mark.parametrize("alpha", [0, 0.13, 0.9999])
def test_converges_at_the_ends_of_the_range(alpha, thermostat, dim):
    solution = theory.solve_boltzmann(alpha, thermostat, dim)
    assert 0 < max(solution.errors.values()) < 2e-4

    c = np.linspace(0, 20, 20001)
    mass = sphere_area(dim) * c ** (dim - 1) * np.nan_to_num(solution.distribution(c))
    moments = [np.trapezoid(mass * c**k, c) for k in (0, 2, 4)]
    expected = [1, dim / 2, dim * (dim + 2) / 4 * (1 + solution.a2)]
    assert moments == pytest.approx(expected, abs=1e-5)


def test_the_cooling_tail_is_exponential_and_the_elastic_one_gaussian():
    c = np.array([4.0, 5.0, 6.0])
    curvature = np.diff(np.log(theory.solve_boltzmann(0.3, "none").distribution(c)), 2)
    assert abs(curvature) < 0.15  # a Maxwellian has −2
    elastic = theory.solve_boltzmann(1).distribution(c - 3)
    assert elastic == pytest.approx(np.exp(-((c - 3) ** 2)) / np.pi**1.5, rel=1e-5)


def test_other_dimensions_are_refused():
    with pytest.raises(theory.NoTheoryError, match="disks and spheres"):
        theory.solve_boltzmann(0.5, dim=4)
