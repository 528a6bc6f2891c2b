"""The experiments. Each module has `outputs(case)` and the generator `steps(case)`."""

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import heating, relaxation, shear, transport
from gpu_dsmc.experiments.protocol import Outputs, Steps

_EXPERIMENTS = {
    "transport": transport,
    "heating": heating,
    "shear": shear,
    "relaxation": relaxation,
}


def outputs_of(case: Case) -> Outputs:
    return _EXPERIMENTS[case.experiment].outputs(case)


def steps_of(case: Case) -> Steps:
    return _EXPERIMENTS[case.experiment].steps(case)
