"""Kinetic theory of a granular gas of smooth inelastic disks or spheres.

Equation numbers are the labels of Garzó and Montanero, "Transport coefficients of a heated
granular gas". The names below are the public interface.
"""

from theory.converged import BoltzmannSolution, solve_boltzmann
from theory.expansions import weak_dissipation
from theory.inputs import NoTheoryError
from theory.prediction import Prediction, predict
from theory.sonine import sonine_distribution
from theory.temperature import temperature_history
from theory.units import elastic_scales, to_dimensional

__all__ = [
    "BoltzmannSolution",
    "NoTheoryError",
    "Prediction",
    "elastic_scales",
    "predict",
    "solve_boltzmann",
    "sonine_distribution",
    "temperature_history",
    "to_dimensional",
    "weak_dissipation",
]
