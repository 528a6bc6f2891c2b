"""Direct simulation Monte Carlo of a homogeneous gas of smooth inelastic disks or spheres.

The names below are the public interface. For grids of cases, use the `sweeps` package.
"""

from gpu_dsmc.backends.engine import BackendUnavailableError
from gpu_dsmc.case import Case
from gpu_dsmc.replica import Result
from gpu_dsmc.runner import simulate

__all__ = ["BackendUnavailableError", "Case", "Result", "simulate"]
