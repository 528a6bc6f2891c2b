"""What to tell the user before the work, about results that will be missing or biased."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from gpu_dsmc.cases.doubts import DOUBTS
from gpu_dsmc.cases.restitution_laws import is_table
from gpu_dsmc.experiments.finite_size import finite_n_bias, slab_bias
from gpu_dsmc.experiments.transport import will_hardly_settle
from sweeps.inputs.description import Description
from theory.inputs import beyond_the_fluid, like_an_angle

#: Of a larger grid, about this many points are looked at.
MOST_POINTS = 200
#: In m. Hardly a bed in a laboratory has these lengths.
LARGEST_LENGTHS = {"diameter": 0.05, "amplitude": 0.05, "height": 2.0, "profile_height": 2.0}


def cautions(description: Description) -> list[str]:
    freezing = beyond_the_fluid(max(description.packing_fraction), max(description.dim))
    angles = map(like_an_angle, (description.friction, description.friction_wall))
    if description.experiment == "bed":
        own = [
            *_like_millimetres(description),
            *_hopeless_beds(description),
            _few_grains(description),
        ]
    elif description.kind.has_walls:
        own = [_endless_heating(description), _few_grains(description), _no_theory(description)]
    else:
        own = [_finite_size(description), _no_settling(description)]
    return list(filter(None, [freezing, *angles, *own]))


def _like_millimetres(description: Description) -> Iterator[str]:
    for name, largest in LARGEST_LENGTHS.items():
        value = np.max(getattr(description, name) or 0)
        if value >= largest and (name != "profile_height" or _is_chosen(description)):
            yield f"the {name} is in m, and {value:g} looks like mm"


def _is_chosen(description: Description) -> bool:
    """Whether the profile's height is not the usual one, of which a warning has been given."""
    usual = description.replace(profile_height=None).profile_height
    return bool(description.profile_height != usual)


def _hopeless_beds(description: Description) -> Iterator[str]:
    from gpu_dsmc.cells.bed.gas import foreseen_doubt

    for doubt in filter(None, dict.fromkeys(map(foreseen_doubt, description.corners))):
        yield f"some points will have no value: {DOUBTS[doubt]}"


def _no_theory(description: Description) -> str | None:
    if not any(case.packing_fraction or case.is_rough for case in description.corners):
        return None
    return (
        "a dense or rough slab has no navier_stokes prediction: the slip at the walls is known "
        "only for dilute smooth grains, and dense grains form layers there"
    )


def _endless_heating(description: Description) -> str | None:
    law = description.restitution
    is_elastic = law[-1, 1] == 1 if is_table(law) else 1 in description.alpha  # once it is hot
    keeps_energy = "stochastic" in description.thermostat or (
        is_elastic and not all(case.is_rough for case in description.corners)
    )
    if not (keeps_energy and "vibrating" in description.walls):
        return None
    return (
        "a vibrating floor heats the gas without end at alpha 1, and under the thermostat "
        "stochastic, so those points will have no value"
    )


def _few_grains(description: Description) -> str | None:
    return _bias_warning(description, max(map(slab_bias, description.corners)))


def _finite_size(description: Description) -> str | None:
    if description.kind.follows_time:
        return None
    worst = max(finite_n_bias(case, name) for case in description.corners for name in case.measure)
    return _bias_warning(description, worst)


def _bias_warning(description: Description, worst: float) -> str | None:
    bias = worst / description.particles
    if bias <= description.precision:
        return None
    return (
        f"with {description.particles} particles, the bias of a finite gas may reach {bias:.1e}, "
        f"above the precision of {description.precision:.1e}: use more particles"
    )


def _no_settling(description: Description) -> str | None:
    has_guest = description.corners[0].has_guest
    if not (description.kind.has_probes and (has_guest or description.beta)):
        return None
    swept = description.swept
    stride = math.ceil(description.runs / description.replicas / MOST_POINTS)
    grid = itertools.islice(itertools.product(*swept.values()), 0, None, stride)
    points = [dict(zip(swept, values, strict=True)) for values in grid]
    slow = [point for point in points if will_hardly_settle(description.case(point))]
    if not slow:
        return None
    place = ", ".join(f"{axis} {value}" for axis, value in slow[0].items())
    others = f", and at about {stride * (len(slow) - 1)} more points" * (len(slow) > 1)
    if not has_guest:
        return (
            f"at {place}{others}, the spins will probably not settle, and so give no value: a "
            "collision changes them too little. Raise beta or friction, or use stochastic"
        )
    return (
        f"at {place}{others}, the guest will probably not settle, and so give no value: it "
        "changes too slowly beside the collisions. Bring mass_ratio and size_ratio nearer to 1. "
        "A heavy guest settles sooner under stochastic"
    )
