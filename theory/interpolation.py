"""The converged solution on large grids of α, from a bounded number of solves.

The nodes are fixed, so a value depends on its own α and not on the rest of the grid.
"""

import bisect
import functools

import numpy as np

from theory.converged import QUANTITIES, BoltzmannSolution, solve_boltzmann, top_speed
from theory.inputs import Array
from theory.thermostats import thermostat_named

#: The ends of the panels. They crowd towards α = 1, where the tail of f0 is not analytic.
EDGES = (0.0, 0.5, 0.8, 0.94, 0.985, 1.0)
#: Chebyshev nodes in each panel.
NODES = 8
#: Multiples of one over this are what most people ask for, and are solved for outright.
ROUND_VALUES = 20


def converged_solution(alpha: float, thermostat: str, dim: int) -> BoltzmannSolution:
    """As `solve_boltzmann`, with the interpolation's error added to the solver's."""
    if alpha == round(alpha * ROUND_VALUES) / ROUND_VALUES:
        return solve_boltzmann(alpha, thermostat, dim)
    panel = bisect.bisect(EDGES, alpha)
    low, high = EDGES[panel - 1 : panel + 1]
    series, errors = _panel(low, high, thermostat, dim)
    values = np.cos(np.arange(NODES) * np.arccos(2 * (alpha - low) / (high - low) - 1)) @ series
    return BoltzmannSolution(
        **dict(zip(QUANTITIES, values.tolist(), strict=False)),
        errors=dict(errors),
        _grid_dim=dim,
        _top_speed=top_speed(alpha, thermostat_named(thermostat), dim),
        _log_f=values[len(QUANTITIES) :],
    )


@functools.cache
def _panel(low: float, high: float, thermostat: str, dim: int) -> tuple[Array, dict[str, float]]:
    """The Chebyshev series of each quantity and of each coefficient of ln f0, and the errors."""
    nodes = np.polynomial.chebyshev.chebpts1(NODES)
    solutions = [solve_boltzmann(low + (high - low) * (1 + x) / 2, thermostat, dim) for x in nodes]
    table = [[*(getattr(own, name) for name in QUANTITIES), *own._log_f] for own in solutions]
    series = np.polynomial.chebyshev.chebfit(nodes, table, NODES - 1)
    return series, {
        name: max(own.errors[name] for own in solutions) + abs(float(last))
        for name, last in zip(QUANTITIES, series[-1], strict=False)
    }
