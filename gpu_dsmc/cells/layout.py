"""What Python and the cell engine's kernels share. The C++ declarations are generated from it."""

import functools
import math
import sys
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from gpu_dsmc.backends.source import Variant, fields_for, numbers_in
from gpu_dsmc.cases.case import FREEZING, JAMMING, contact_slope
from gpu_dsmc.collisions.boltzmann import Boltzmann
from gpu_dsmc.collisions.contact import Contact
from gpu_dsmc.collisions.enskog import Enskog
from gpu_dsmc.collisions.restitution import all_laws
from gpu_dsmc.collisions.walton import Walton

MAX_CELLS = 2**14
#: A dilute cell's pairs are taken in pieces, each dealt to tracks with sums of their own. A GPU
#: gives a track a thread, and a CPU gives it a lane. Both add the same numbers in the same order.
PIECE, TRACKS = 256, 32
#: The pieces' sums are added up apart by their size, in so many bins (cell.h).
BINS = 32
#: Threads in a CUDA block that sorts, or takes dense grains.
SORT_THREADS = 128
#: A thread of that sort adds up the counts of at most so many tiles.
FAMILY = 128
#: The thermostat gives a cell back what it has lost over about this many steps.
MEMORY_STEPS = 4
#: A cell's noise follows what is owed within this many cells. Its own debt alone is too uneven.
NOISE_REACH = 8
#: A flight that may reach a wall takes its noise in this many kicks, and any other in one.
NOISE_PIECES = 4
#: Debts of the thermostat and dense sums are counted in whole quanta, whose sums need no order.
QUANTUM = 2.0**-24
#: Pairs with a smaller chance of colliding are left out of `chance_16`, where they would underflow.
SMALL_CHANCE = 1 / 64

#: The classes of dense pairs (step N3), and the sorted grains that one track moves.
CLASSES, STRETCH = 16, 16
#: The share of a grain's eagerness that a pass leaves to the next (step B2).
KEPT_EAGERNESS = 1 / 4
#: The most cells from the middle of χ's ball to its edge.
BALL_CELLS = 16
#: Disks whose line of centres is within 30° of the vertical share these rises (step N4).
STEEP_SINE, STEEP_RISE, LARGEST_RISE = 1 / 2, math.sqrt(3) / 2, math.pi / 3
#: A grain leaves a bed's wall at this speed at least, and the floor for this share of a step (B3).
SLOWEST_BOUNCE, SHORTEST_HOP = 1e-4, 1 / 8


class Stream(IntEnum):
    """The second half of a random counter in a step. The first is a cell or a particle's place."""

    PAIRING = 0
    COLLISION = 1
    FLIGHT = 2
    KICK = 3  # one for each piece
    #: Each meeting with a wall takes two counters. The legs between the kicks take them in turn.
    WALL = KICK + NOISE_PIECES
    PASS = 2**30  # one for each pass of dense collisions


#: What a wall gives the particles: momentum, and energy (in a thermal wall's own frame). Then
#: `noise` is the part of their v_x that it draws at random.
WALL_SUMS = ("x", "y", "energy", "noise")
_AT_WALLS = tuple(f"{wall}_{name}" for wall in ("floor", "lid") for name in WALL_SUMS)
#: Over the grains. The last has a spin's square added to v², and rough grains also have `spin2`.
_SAMPLED = ("vx", "vy", "v2", "vx_vy", "vy_vy", "v2_vy")
#: Over a dilute cell's pairs.
_OF_PAIRS = (
    *("collisions", "violations", "g3", "chance_16"),
    "loss",  # of energy, in collisions
    "stress_noise",  # what collisions do to Σ v_x v_y, less what they were expected to do
)
#: With k particles in a dilute cell at the height y: k, k(k − 1)(k − 2), and y times its loss.
_OF_CELLS = ("count", "triples", "loss_height")
#: What dense collisions pass from grain to grain.
PASSED = ("x", "y", "energy")
#: Over the grains in dense collisions (step N5).
_OF_CONTACTS = (
    *("collisions", "violations", "chance_16", "loss", "loss_height"),
    "turning",  # the square of the change of spin
    *(f"gained_{name}" for name in PASSED),
    *(f"carried_{name}" for name in PASSED),  # times the share of its strip that is below the grain
)
#: The grains whose surroundings are beyond freezing and beyond jamming, and the grains' n².
_OF_CROWDING = ("frozen", "jammed", "squared_density")
#: The walls' impulses, the floor's work, and the energy and the `turning` of collisions with walls.
_AT_A_BEDS_WALLS = ("floor_y", "lid_y", "floor_work", "wall_loss", "wall_turning")

#: What persists between steps, beside the particles. `owed` is signed, in two's complement.
SLAB_GAS = np.dtype(
    [
        ("key", "u4", 2),
        ("round", "u8"),
        ("phase", "f8", 2),  # the cosine and the sine of a bed's ωt
        ("floor", "f4", 3),  # its height, speed and acceleration in this step
        ("owed", "u8", MAX_CELLS),
    ],
    align=True,
)
_SORTING = ("count_tiles", "add_up_tiles", "add_up_cells", "scatter")


class SlabVariant(Variant):
    """A dilute slab. drives.py says what the fields of its kernels' drive are."""

    LOOPS = "cells/steps"
    KERNELS: ClassVar[tuple[str, ...]] = (*_SORTING, "advance_cells", "record")
    GEOMETRY = "slab"
    FIELDS: ClassVar[list[tuple]] = [
        *((name, "u4") for name in ("particles", "cells", "strips", "vibrating")),
        *((name, "f4") for name in ("step", "gravity", "per_gravity", "per_cell", "stress_change")),
        *((name, "f4", 2) for name in ("wall_velocity", "wall_spread")),
    ]
    PLANS: ClassVar[tuple[str, ...]] = ("plan",)

    def __str__(self) -> str:
        return f"{super().__str__()}-{self.GEOMETRY}"

    @property
    def stored(self) -> int:
        """The numbers that a grain keeps: its velocity, any spin, and last its height."""
        return self.dim + self.rule.contact.spins + 1

    @property
    def sorted_width(self) -> int:
        return 4 * math.ceil(self.stored / 4)

    @property
    def components(self) -> int:
        """With their copies in the order of the cells."""
        return self.stored + self.sorted_width

    @functools.cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self._sums)}

    @property
    def _sums(self) -> tuple[str, ...]:
        of_spins = ("spin2",) if self.rule.contact.spins else ()
        return (*_SAMPLED, *_OF_PAIRS, *_AT_WALLS, *of_spins, *_OF_CELLS)

    @property
    def macros(self) -> dict[str, Any]:
        own = {
            "COMPONENTS": self.stored - 1,
            "SORTED_WIDTH": self.sorted_width,
            "SUM_COUNT": len(self.columns) - len(_OF_CELLS),
        }
        return super().macros | own | numbers_in(sys.modules[__name__])

    @functools.cached_property
    def structs(self) -> dict[str, np.dtype]:
        plan = np.dtype(
            [("collision_chance", "f4"), *fields_for(self.rule.preset, "f4")], align=True
        )
        drive = np.dtype([*self.FIELDS, *((name, plan) for name in self.PLANS)], align=True)
        return super().structs | {"Plan": plan, "SlabGas": SLAB_GAS, "SlabDrive": drive}


class DenseVariant(SlabVariant):
    """A slab whose grains have a size. Their heights give the pairs and the line of centres."""

    LOOPS = "cells/dense"
    KERNELS = (*_SORTING, "measure_cells", "collide_pairs", "fly_grains", "record")
    FIELDS: ClassVar = [
        *SlabVariant.FIELDS,
        *((name, "u4") for name in ("passes", "reach_cells", "ball_cells")),
        *((name, "f4") for name in ("per_strip", "strips_below_zero", "per_reach", "agreement")),
        *((name, "f4") for name in ("packing_per_grain", "density_per_grain")),
        ("ball", "f4", BALL_CELLS),
    ]

    @property
    def headers(self) -> list[str]:
        return [name for name in super().headers if name != self.rule.header]

    @property
    def _sums(self) -> tuple[str, ...]:
        """The kernels add each group by its first column and the next group's."""
        return ("count", "height", "spin2", *_SAMPLED, *_OF_CONTACTS, *_OF_CROWDING, *_AT_WALLS)

    @property
    def macros(self) -> dict[str, Any]:
        return super().macros | {
            "BED": int(isinstance(self, BedVariant)),
            "CONTACT_SLOPE": contact_slope(self.dim),
            "FREEZING": FREEZING[self.dim],
            "JAMMING": JAMMING[self.dim],
        }


class BedVariant(DenseVariant):
    GEOMETRY = "bed"
    FIELDS: ClassVar = [
        *DenseVariant.FIELDS,
        *((name, "f4") for name in ("lid", "floor_mean", "floor_swing", "floor_speed")),
        ("turn", "f8", 2),
    ]
    PLANS = ("plan", "wall_plan")

    @property
    def stored(self) -> int:
        """Its eagerness comes before its height (step B2)."""
        return super().stored + 1

    @property
    def _sums(self) -> tuple[str, ...]:
        return (*super()._sums[: -len(_AT_WALLS)], *_AT_A_BEDS_WALLS)


_CONTACTS = [
    Contact(dim, law, walton) for walton in (None, Walton()) for law in all_laws() for dim in (2, 3)
]
CELL_VARIANTS = [
    *(SlabVariant.of(Boltzmann(own), noisy) for own in _CONTACTS for noisy in (False, True)),
    *(DenseVariant.of(Enskog(own), noisy) for own in _CONTACTS for noisy in (False, True)),
    *(BedVariant.of(Enskog(own), False) for own in _CONTACTS),
]
