"""The converged solution of a dilute, heated gas whose restitution depends on the speed."""

import functools
from typing import NamedTuple

import numpy as np

from theory.coverage import NoTheoryError
from theory.formulas.sonine import cooling_rate
from theory.galerkin.solver import Solved, solved, solved_from, top_speed
from theory.restitution import Law
from theory.thermostats import Thermostat

#: The rest take a constant α: κ* and μ* in their sources, and a dense gas's terms throughout.
OF_A_LAW = ("a2", "a3", "zeta", "eta", "diffusion")
#: A solution that is less certain than this is no prediction.
LARGEST_ERROR = 3e-3
_MOST_STEPS = 20
#: With a long tail, rounding decides whether Newton's method fails or ends with a large error.
_UNRESOLVED = (
    "the solver finds no steady state with this restitution law, or cannot resolve the gas's tail"
)


class LawSolution(NamedTuple):
    gas: Solved
    top_speed: float


@functools.lru_cache(maxsize=1024)
def law_solution(law: Law, bath: Thermostat, dim: int) -> LawSolution:
    """A suspension's `law` is in the units of its bath."""
    if bath.cools:
        raise NoTheoryError(
            "with a restitution law, free cooling is not self-similar, since α changes as the gas "
            "cools: use a heating thermostat, or the relaxation experiment"
        )
    try:
        own, gas = _suspended(law, bath, dim) if bath.viscous else (law, solved(law, bath, dim))
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise NoTheoryError(_UNRESOLVED) from error
    values, errors = ({name: every[name] for name in OF_A_LAW} for every in gas[:2])
    if not max(errors.values()) < LARGEST_ERROR:
        raise NoTheoryError(_UNRESOLVED)
    return LawSolution(gas._replace(values=values, errors=errors), top_speed(own, bath, dim))


def _suspended(law: Law, bath: Thermostat, dim: int) -> tuple[Law, Solved]:
    """The law at the gas's own temperature, which the law sets, and that gas (step A3)."""
    own = law.at_temperature(temperature := _steady_temperature(law, bath, dim, 1.0))
    gas = solved(own, bath, dim)
    for _ in range(_MOST_STEPS):
        if abs(bath.temperature(gas.values["zeta"]) / temperature - 1) < 1e-6:
            return own, gas
        over_a_maxwellians = gas.values["zeta"] / (cooling_rate(0, dim) * own.mean_loss)
        temperature = _steady_temperature(law, bath, dim, over_a_maxwellians)
        gas = solved_from(gas, own := law.at_temperature(temperature), bath, dim)
    raise ArithmeticError("the temperature did not converge")


def _steady_temperature(law: Law, bath: Thermostat, dim: int, factor: float) -> float:
    """The first that a gas meets as it cools from its bath's, at `factor` a Maxwellian's rate."""
    from scipy.optimize import brentq

    def heating(temperature: float) -> float:
        zeta = factor * cooling_rate(0, dim) * law.at_temperature(temperature).mean_loss
        return 2 * bath.bath_drag * (1 - temperature) - zeta * temperature**1.5

    hot = 1.0
    while heating(0.9 * hot) < 0:
        hot *= 0.9
    return brentq(heating, 0.9 * hot, hot, xtol=1e-10 * hot)
