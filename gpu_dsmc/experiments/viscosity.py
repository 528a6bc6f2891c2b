"""The shear viscosity, from the stress balance of a weakly sheared gas."""

import math
from collections.abc import Sequence
from typing import Any

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.drives import drive_for, flip_share, rule_for, steady_bath
from gpu_dsmc.experiments.steady import MAIN_BLOCKS, MINOR_BLOCKS, Phase, decays
from gpu_dsmc.kernels.probes.shear import Shear, speed_fit
from gpu_dsmc.kernels.rules.boltzmann import cooling_rate
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.layout import per_approach, rate_constant
from gpu_dsmc.statistics import Columns

#: a* at unit strength, for a dilute elastic gas.
SHEAR_RATE = 0.08
#: What noise is left in the estimate is forgotten within 1/ν0.
BLOCK_ROUNDS = 3
#: About the rate, in ν0, at which the slowest of that noise decays. Any value gives the same mean,
#: and scans over α and the thermostats found the least variance near this one.
NOISE_DECAY = 1.35
#: The times, in 1/ν0, in which the shape of the distribution and the stress relax, at the most.
SHAPE_TIME, STRESS_TIME = 3.0, 1.0


def phases(case: Case, strength: float, main: bool) -> list[Phase]:
    # A dense gas responds more strongly, and so does a dissipative one under anti-drag. The bath's
    # drag, which is at least this, makes the response weaker and quicker.
    quickness = 1 + 2 * (case.drag or 0)
    stiffness = rule_for(case).stiffness(case.dim) - 1 + 1 / quickness
    stiffness *= 1 + 1.5 * steady_bath(case).drag_share * (1 - case.alpha) ** 2
    weights = _loss_weights(case.alpha, case.dim)
    drive = drive_for(
        case, Shear(strength * SHEAR_RATE / stiffness, False, flip_share(case), weights)
    )
    waits = SHAPE_TIME * decays(case), STRESS_TIME * decays(case)
    return [Phase(drive, MAIN_BLOCKS if main else MINOR_BLOCKS, BLOCK_ROUNDS, *waits)]


def estimate(case: Case, phases: Sequence[Phase], means: Sequence[Columns]) -> dict[str, Any]:
    drive, mean, d = phases[0].drive, means[0], case.dim
    rule, probe = drive.rule, drive.probe
    assert isinstance(probe, Shear)
    constant, slope, typical = speed_fit(d)
    per_speed = rate_constant(d) * observables.scattering(case.alpha, d)[0] / 2
    zeta, friction = cooling_rate(mean, case.alpha, d), observables.friction(drive, mean)
    anti_drag, stress = drive.drag_share * zeta - 2 * friction, mean["xy"]
    normal, distinct = mean["xx"] + mean["yy"], 1 - 1 / case.particles
    # A pair's polynomials follow from the particles' own moments, so only the small rests carry
    # the noise of picking pairs. One pair in N, a particle and itself, is never picked.
    beyond_typical = (constant + slope * (d + 2 * normal) - typical) * stress
    beyond_typical += slope * mean["xy_v2"] + distinct * mean["rest_gxy"] / 2
    relaxation = per_speed * typical - anti_drag + 2 * probe.flip_share * zeta
    if isinstance(rule, Enskog):  # whose stress may be too small to divide by
        slip = rate_constant(d) * per_approach(d) / 2 * mean["excess_stress"]
        kinetic = (1 + (per_speed * beyond_typical - slip) / probe.shear) / (relaxation * case.chi)
        transfer = 4 / (d * (d + 2)) * kinetic - mean["excess_xy"] / (probe.shear * case.chi)
        return observables.in_parts({"eta": kinetic}, {"eta": rule.transfer(drive) * transfer})

    # The rate at which `ratio` changes is zero on average, at any shear rate. Where it is not,
    # it tells how far `ratio` has strayed.
    ratio, relaxation = mean["xy_v2"] / stress, relaxation + per_speed * beyond_typical / stress
    both, apart = 2 * sum(probe.loss), 4 * (probe.loss[1] - probe.loss[0])
    lost = typical * ((5 + both) * ratio + (apart - 2) * normal + (both - 3) * d)
    lost += distinct * mean["rest_loss"] / stress
    unheating = 2 * probe.shear / d * stress  # the drag that takes out the viscous heat
    growth = 2 * (anti_drag - probe.flip_share * zeta + unheating)
    fed = (mean["yy_v2"] + 2 * mean["xy_xy"]) / mean["yy"] * (relaxation - unheating)
    change = growth * ratio + (d + 4) * (zeta - anti_drag) + fed - per_speed / 4 * lost
    eta = 1 / (relaxation + per_speed * slope / (NOISE_DECAY + 4 * friction) * change)
    return observables.in_parts({"eta": eta}, {"eta": 0.0})


def _loss_weights(alpha: float, d: int) -> tuple[float, float]:
    """From the collision rule, averaged over the impact parameter."""
    shrink, spread = observables.scattering(alpha, d)
    # With m the impact angle's squared cosine, g² keeps 1 − lost m, and g·ĝ keeps 1 − back m.
    lost, back = 1 - alpha * alpha, 1 + alpha
    harmonic = (d - 1, lost - 2 * d * back, d * back * back)
    moments = [math.prod(2 * j / (d - 1 + 2 * j) for j in range(1, k + 1)) for k in range(4)]
    kept = sum(c * (moments[k] - lost * moments[k + 1]) for k, c in enumerate(harmonic)) / (d - 1)
    return (shrink - (d + 4) * spread) / (2 * shrink), (1 - kept) / (2 * shrink)
