"""The `shear` experiment: steady uniform shear flow."""

from collections.abc import Sequence
from typing import Any

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Outputs, Steps, drive_for
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, Phase, sample_to_precision
from gpu_dsmc.kernels.probes.shear import Shear
from gpu_dsmc.statistics import Columns

#: In 1/ν0. Without a thermostat the shear rate has to find its own value, which takes longer.
WARM_UP = 120.0


def outputs(case: Case) -> Outputs:
    names = ["p_xx", "p_yy", "p_zz", "p_xy", "shear_rate", "a2"]
    return Outputs({name: None for name in names if case.has(name)}, {})


def steps(case: Case) -> Steps:
    if case.shear_rate is None:
        # Once heating balances cooling, the Gaussian thermostat's net effect averages to zero.
        drive = drive_for(case, Shear(balanced=True))
    else:
        drive = drive_for(case, Shear(case.shear_rate / case.chi))

    def estimator(means: Sequence[Columns]) -> dict[str, Any]:
        return {
            **observables.pressure_tensor(means[0], drive),
            "shear_rate": case.shear_rate or case.chi * means[0]["shear"],
            "a2": observables.fourth_cumulant(means[0], case.dim),
        }

    targets = outputs(case).quantities
    phases = [Phase(drive, 2 * MAIN_BLOCKS, warm_up=WARM_UP)]
    findings, _ = yield from sample_to_precision(case, phases, estimator, targets)
    return findings
