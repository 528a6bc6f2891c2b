"""The `shear` experiment: steady uniform shear flow."""

from collections.abc import Sequence

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Outputs, Steps, driven, segment_for
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, sample_to_precision
from gpu_dsmc.layout import ShearMode
from gpu_dsmc.statistics import Means
from gpu_dsmc.thermostats import THERMOSTATS

#: In 1/ν0. Without a thermostat the shear rate has to find its own value, which takes longer.
WARM_UP = 120.0


def outputs(case: Case) -> Outputs:
    pressures = ["p_xx", "p_yy", "p_zz", "p_xy"] if case.dim == 3 else ["p_xx", "p_yy", "p_xy"]
    return Outputs(dict.fromkeys([*pressures, "shear_rate", "a2"]), {})


def steps(case: Case) -> Steps:
    if case.shear_rate is None:
        # Once heating balances cooling, this thermostat's net effect averages to zero.
        phase = driven(segment_for(case, THERMOSTATS["gaussian"]), shear_mode=ShearMode.BALANCED)
    else:
        reference = segment_for(case, THERMOSTATS[case.thermostat])
        phase = driven(reference, shear=case.shear_rate / case.chi)

    def estimator(means: Sequence[Means]) -> dict[str, float]:
        return {
            **observables.pressure_tensor(means[0], phase),
            "shear_rate": case.shear_rate or case.chi * means[0]["shear"],
            "a2": observables.fourth_cumulant(means[0], case.dim),
        }

    targets = outputs(case).quantities
    phases = [phase._replace(blocks=2 * MAIN_BLOCKS)]
    findings, _ = yield from sample_to_precision(case, phases, estimator, targets, WARM_UP)
    return findings
