"""The step, the passes and the cells that a bed needs (step B4)."""

import dataclasses
import math

from gpu_dsmc.cases.between_walls import CROSS_SECTION, VOLUME, Apparatus
from gpu_dsmc.cases.case import JAMMING, Case, contact_value
from gpu_dsmc.cells.bed.start import first_depth, first_temperature
from gpu_dsmc.cells.drives import CELLS_IN_A_DIAMETER, NO_LID, BedDrive
from gpu_dsmc.cells.layout import CLASSES, MAX_CELLS
from gpu_dsmc.cells.state import State
from gpu_dsmc.collisions.contact import contact_of, wall_contact_of
from gpu_dsmc.collisions.enskog import Enskog
from gpu_dsmc.kernels.parts import ROWS

#: At the default precision: the most passes in a step, the fewest steps in a period, and the share
#: of the bed's depth that a typical grain may fly in a step. The bias goes with the step's square.
USUAL_PRECISION, MOST_PASSES, FEWEST_STEPS, LONGEST_FLIGHT = 1e-3, 4, 32, 0.05
#: Likewise, the largest share of the grains that may collide in one pass.
MOST_COLLIDING = 0.03
#: A coarser precision than this gets no longer steps.
COARSEST_PRECISION = 4e-3
#: The cells reach to this multiple of the mean height.
TOP = 8.0
#: Flying, sorting and sampling cost about as much as this many passes.
PASSES_PER_FLIGHT = 4
#: A grid is changed only if it is off by more than this factor.
TOLERANCE = 1.1


def first_drive(case: Case) -> BedDrive:
    """With a grid for the gas as it starts, and a cautious step."""
    assert case.layers and case.profile_height
    bed, particles = Apparatus.of(case), ROWS * case.groups
    drive = BedDrive(
        rule=Enskog(contact_of(case).in_single_precision()),
        wall=wall_contact_of(case).in_single_precision(),
        particles=particles,
        knudsen=1 / (math.sqrt(2) * CROSS_SECTION[case.dim] * bed.monolayers),
        packing_fraction=VOLUME[case.dim] * bed.monolayers,
        diameter=1.0,
        reach=1.0,
        gravity=bed.gravity,
        speed_unit=bed.speed,
        amplitude=bed.amplitude,
        lid=min(bed.amplitude + bed.height - 1, NO_LID),
        layer_height=case.profile_height / bed.length / case.layers,
        strips=case.layers + 2,
        step=0.0,
        cells=0,
        top=0.0,
    )
    depth, temperature = min(first_depth(case), bed.height - 1), first_temperature(case)
    chi = contact_value(min(drive.packing_fraction / depth, JAMMING[case.dim]), case.dim)
    within_reach = 1 / max(depth, 1) + 2 * CLASSES / particles
    fastest_rate = 12 * (1 + math.sqrt(temperature)) * chi * within_reach / drive.knudsen
    return _suited(case, drive, 1 / fastest_rate, temperature, bed.amplitude + depth / 2)


def fitted(case: Case, drive: BedDrive, state: State, may_coarsen: bool) -> BedDrive:
    """The drive with a grid that suits the `state`, which was measured under it."""
    suited = resized(drive, case, state)
    cost, least_cost = ((own.passes + PASSES_PER_FLIGHT) / own.step for own in (drive, suited))
    too_fine = cost > TOLERANCE * least_cost or drive.top > 2 * suited.top
    is_changed = _is_too_coarse(case, drive, state, TOLERANCE**0.5) or (too_fine and may_coarsen)
    return suited if is_changed else drive


def is_outgrown(case: Case, drive: BedDrive, state: State) -> bool:
    return _is_too_coarse(case, drive, state, TOLERANCE**2)


def resized(drive: BedDrive, case: Case, state: State) -> BedDrive:
    """For the same gas with the particles and the precision of another case."""
    longest_pass = _allowed_growth(case, state) * drive.step / drive.passes
    drive = dataclasses.replace(drive, particles=ROWS * case.groups)
    return _suited(case, drive, longest_pass, state.temperature, state.height)


def _coarseness(case: Case) -> float:
    return math.sqrt(min(case.precision, COARSEST_PRECISION) / USUAL_PRECISION)


def _allowed_growth(case: Case, state: State) -> float:
    """Of the length of a pass."""
    most_colliding = _coarseness(case) * MOST_COLLIDING
    growth = most_colliding / state.colliding_share if state.colliding_share else math.inf
    return min(state.allowed_growth(case.precision), growth)


def _is_too_coarse(case: Case, drive: BedDrive, state: State, tolerance: float) -> bool:
    suited = resized(drive, case, state)
    has_long_passes = tolerance * _allowed_growth(case, state) < 1
    return (
        has_long_passes or drive.step > tolerance**3 * suited.step or suited.top > 1.5 * drive.top
    )


def _suited(
    case: Case, drive: BedDrive, longest_pass: float, temperature: float, height: float
) -> BedDrive:
    coarseness = _coarseness(case)
    depth = max(height - drive.amplitude, drive.diameter / 2)
    longest_step = min(
        round(max(coarseness, 1) * MOST_PASSES) * longest_pass,
        coarseness * drive.period / FEWEST_STEPS,
        coarseness * LONGEST_FLIGHT * depth / math.sqrt(temperature),
    )
    step = drive.period / math.ceil(drive.period / longest_step)
    top = min(TOP * height + 2, drive.lid + 0.1)
    # Cells that mostly stay empty are of no use.
    cells = min(CELLS_IN_A_DIAMETER * top, max(drive.particles / 2, 512), MAX_CELLS - 1)
    passes = math.ceil(step / longest_pass - 1e-9)
    return dataclasses.replace(drive, step=step, passes=passes, top=top, cells=math.ceil(cells) + 1)
