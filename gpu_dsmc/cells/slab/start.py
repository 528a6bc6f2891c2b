"""A slab's first grains."""

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.cases.between_walls import knudsen_of
from gpu_dsmc.cases.case import Case

Singles = NDArray[np.float32]

#: A vibrated bed starts hot enough to fill this much of the slab, and sinks from there.
FIRST_SCALE_HEIGHT = 0.2
#: Under gravity, a dense gas starts hot enough for about this packing fraction at the floor.
FIRST_PACKING = 0.1
#: Above this Knudsen number and below this gravity, only a thermal wall soon ends a grain's flight.
THIN_KNUDSEN, THIN_GRAVITY = 5.0, 1.0


def is_thin(case: Case) -> bool:
    """Whether grains that fly along the walls would keep their start for long (step F7)."""
    gravity, knudsen = case.value("gravity"), knudsen_of(case)
    return case.walls == "thermal" and knudsen > THIN_KNUDSEN and gravity < THIN_GRAVITY


def first_temperature(case: Case) -> float:
    """That of the first heights, and of the first velocities unless a colder start is chosen."""
    lifted = FIRST_SCALE_HEIGHT * case.value("gravity") if case.walls == "vibrating" else 0.0
    loose = case.value("gravity") * case.packing_fraction / FIRST_PACKING
    return 1.0 if is_thin(case) else max(1.0, lifted, loose, case.value("initial_temperature"))


def draw_grains(
    case: Case, generator: np.random.Generator, motion: Singles, heights: Singles
) -> None:
    """Their velocities and spins, and barometric heights."""
    temperature, gravity = first_temperature(case), case.value("gravity")
    (_draw_collisionless if is_thin(case) else _draw_maxwellian)(case, generator, motion)
    if gravity > 0.01:  # the fractional part of an exponential is exponential too
        generator.standard_exponential(dtype=np.float32, out=heights)
        heights *= temperature / gravity
        heights %= 1
    else:
        generator.random(dtype=np.float32, out=heights)


def _draw_maxwellian(case: Case, generator: np.random.Generator, velocities: Singles) -> None:
    """At rest. A cold one moves with the floor, whose sliding would otherwise heat it."""
    chosen = case.value("initial_temperature")
    for component in velocities:
        # Smooth walls would keep any momentum along them for ever, so there is exactly none.
        drawn, mirrored = np.split(component, 2)
        generator.standard_normal(dtype=np.float32, out=drawn)
        drawn *= np.sqrt(np.float32(chosen if chosen < 1 else first_temperature(case)))
        np.negative(drawn, out=mirrored)
    if chosen < 1:
        velocities[0] -= case.value("wall_speed") / 2


def _draw_collisionless(case: Case, generator: np.random.Generator, velocities: Singles) -> None:
    """Half of each wall's Maxwellian, in the numbers that carry equal fluxes."""
    lid_spread = case.value("wall_temperature") ** 0.5
    generator.standard_normal(dtype=np.float32, out=velocities)
    rising = round(velocities.shape[1] * lid_spread / (1 + lid_spread))
    from_floor, from_lid = np.split(velocities, [rising], axis=1)
    from_lid *= lid_spread
    for own, inward in ((from_floor, 1), (from_lid, -1)):
        own[0] -= inward * case.value("wall_speed") / 2
        own[1] = inward * abs(own[1])
