"""The shear viscosity, from the stress balance of a weakly sheared gas."""

from collections.abc import Sequence

from gpu_dsmc.case import Case
from gpu_dsmc.experiments import observables
from gpu_dsmc.experiments.protocol import Segment, driven
from gpu_dsmc.layout import rate_constant
from gpu_dsmc.statistics import Means
from gpu_dsmc.thermostats import THERMOSTATS

#: a* at unit strength, for a dilute elastic gas.
SHEAR_RATE = 0.08
#: The extrapolation leaves a bias of at most a tenth of this precision, at unit strength.
FULL_STRENGTH_PRECISION = 1e-3


def phases(case: Case, reference: Segment, strength: float) -> list[Segment]:
    # A dense gas responds more strongly, and so does a dissipative one under anti-drag.
    drive = reference.drive
    stiffness = (1 + drive.diameter / 3) * (1 + 1.5 * drive.drag_share * (1 - case.alpha) ** 2)
    shear = strength * SHEAR_RATE / stiffness
    # Free cooling damps the response at the extra rate ζ/2, as does reversing v_x at ζ/4.
    flip_share = 0.25 if THERMOSTATS[case.thermostat].cools else 0.0
    return [driven(reference, shear=shear, flip_share=flip_share)]


def estimate(case: Case, segments: Sequence[Segment], means: Sequence[Means]) -> dict[str, float]:
    (segment,), (mean,) = segments, means
    drive, d = segment.drive, case.dim
    # Numerator and denominator share nearly all their noise.
    mean_speed = mean["g_gxy"] / mean["gxy"]
    nu_eta = rate_constant(d) * observables.scattering(case.alpha, d)[0] / 2 * mean_speed
    zeta = observables.cooling_rate(mean, case.alpha, d)
    relaxation = nu_eta - (drive.drag_share - 2 * drive.flip_share) * zeta
    source = 1 - rate_constant(d) * mean.get("excess_stress", 0) / drive.shear
    kinetic = source / relaxation
    transfer = 4 / 15 * kinetic - mean.get("excess_xy", 0) / drive.shear
    collisional = observables.transfer_strength(segment) * transfer
    return {
        "eta": (kinetic + collisional) / case.chi,
        "eta_kinetic": kinetic / case.chi,
        "eta_collisional": collisional / case.chi,
    }
