"""The shear viscosity, from the stress balance of a weakly sheared gas."""

import math
from collections.abc import Sequence
from typing import Any

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import drive_for, rule_for
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, MINOR_BLOCKS, Phase
from gpu_dsmc.kernels.probes.shear import Shear, speed_fit
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.layout import rate_constant
from gpu_dsmc.statistics import Columns
from gpu_dsmc.thermostats import THERMOSTATS, Thermostat

#: a* at unit strength, for a dilute elastic gas.
SHEAR_RATE = 0.08
#: The noise in the estimate is that of v² v_x v_y, which is forgotten within 1/ν0.
BLOCK_ROUNDS = 4
#: The times, in 1/ν0, in which the shape of the distribution and the stress relax, at the most.
SHAPE_TIME, STRESS_TIME = 3.0, 1.0


def phases(case: Case, bath: Thermostat, strength: float, main: bool) -> list[Phase]:
    # A dense gas responds more strongly, and so does a dissipative one under anti-drag.
    stiffness = rule_for(case).stiffness * (1 + 1.5 * bath.drag_share * (1 - case.alpha) ** 2)
    # Free cooling damps the response at the extra rate ζ/2, as does reversing v_x at ζ/4.
    flip_share = 0.25 if THERMOSTATS[case.thermostat].cools else 0.0
    drive = drive_for(case, bath, Shear(strength * SHEAR_RATE / stiffness, flip_share=flip_share))
    # Wait until a transient is below the error of the mean, which may be finer than was asked for.
    decays = -math.log(min(case.precision, (case.particles * case.replicas) ** -0.5))
    blocks = MAIN_BLOCKS if main else MINOR_BLOCKS
    return [Phase(drive, blocks, BLOCK_ROUNDS, SHAPE_TIME * decays, STRESS_TIME * decays)]


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    drive, mean, d = phases[0].drive, means[0], case.dim
    rule, probe = drive.rule, drive.probe
    assert isinstance(probe, Shear)
    nu_eta = (
        rate_constant(d) * observables.scattering(case.alpha, d)[0] / 2 * _mean_speed(case, mean)
    )
    zeta = observables.cooling_rate(mean, case.alpha, d)
    kinetic = 1 / (nu_eta - (drive.drag_share - 2 * probe.flip_share) * zeta)
    if not isinstance(rule, Enskog):
        return {"eta": kinetic, "eta_kinetic": kinetic, "eta_collisional": 0.0}
    kinetic *= (1 - rate_constant(d) * mean["excess_stress"] / probe.shear) / case.chi
    transfer = 4 / 15 * kinetic - mean["excess_xy"] / (probe.shear * case.chi)
    collisional = rule.transfer(case.alpha) * transfer
    return {"eta": kinetic + collisional, "eta_kinetic": kinetic, "eta_collisional": collisional}


def _mean_speed(case: Case, mean: Columns) -> Any:
    """⟨g g_x g_y⟩/⟨g_x g_y⟩ over all pairs of particles.

    With A + B g² for g, that follows from the particles' own moments. So only the small rest
    carries the noise of picking pairs. One pair in N, a particle and itself, is never picked.
    """
    constant, slope = speed_fit(case.dim)
    rest = (1 - 1 / case.particles) / 2 * mean["rest_gxy"]
    fitted = constant + slope * (case.dim + 2 * (mean["xx"] + mean["yy"]))
    return fitted + (slope * mean["xy_v2"] + rest) / mean["xy"]
