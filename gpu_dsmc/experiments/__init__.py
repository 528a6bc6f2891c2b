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


def steps_of(case: Case, step: float | None = None) -> Steps:
    """`step` is for the experiments that give time series."""
    steps = _EXPERIMENTS[case.experiment].steps
    return steps(case) if step is None else steps(case, step)
