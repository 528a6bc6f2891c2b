"""The experiments. Each module has `outputs(case)` and the generator `steps(case)`."""

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import heating, relaxation, shear, transport
from gpu_dsmc.experiments.protocol import Outputs, Steps
from gpu_dsmc.experiments.timeline import PILOT_STEP

_EXPERIMENTS = {
    "transport": transport,
    "heating": heating,
    "shear": shear,
    "relaxation": relaxation,
}


def outputs_of(case: Case) -> Outputs:
    return _EXPERIMENTS[case.experiment].outputs(case)


def steps_of(case: Case, pilots: bool = False) -> Steps:
    """`pilots` is for the experiments that follow time, and asks for a coarse step."""
    steps = _EXPERIMENTS[case.experiment].steps
    return steps(case, PILOT_STEP) if pilots else steps(case)
