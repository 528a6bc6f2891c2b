"""How an experiment talks to the engine.

An experiment is a generator. It yields a Segment to run, is sent the Samples that came of it, and
in the end returns its Findings. It must depend on nothing else, so that it can be restored from a
checkpoint by sending it the same Samples again.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.case import Case
from gpu_dsmc.layout import PASSES, ROUND_VALUES, ROWS, Drive, Probe, Variant
from gpu_dsmc.statistics import Array
from gpu_dsmc.thermostats import Thermostat

#: A block lasts 4 to 7 times 1/ν0, a few correlation times.
BLOCK_ROUNDS = 12


class Segment(NamedTuple):
    variant: Variant
    drive: Drive
    blocks: int = 1
    rounds: int = BLOCK_ROUNDS
    histogram: bool = False


class Samples(NamedTuple):
    #: Per block: sums as means per particle or per pair, and ROUND_VALUES as means per round.
    series: dict[str, Array]
    histogram: NDArray[np.uint64]
    collisions: int
    duration: float

    @staticmethod
    def of(segment: Segment, groups: int, records: Array, counts: NDArray[np.uint64]) -> "Samples":
        columns = dict(zip(segment.variant.columns, records.T, strict=True))
        per_round = dict.fromkeys(segment.variant.sums, ROWS * groups * PASSES // 2)
        per_round |= dict.fromkeys(segment.variant.particle_sums, ROWS * groups)
        per_round |= dict.fromkeys(ROUND_VALUES, 1)
        return Samples(
            {name: column / (segment.rounds * per_round[name]) for name, column in columns.items()},
            counts,
            int(columns["collisions"].sum()),
            math.fsum(columns["elapsed"]),
        )


@dataclass
class Findings:
    values: dict[str, float | Array]
    #: Empty for an experiment that follows time: see pilots.py.
    errors: dict[str, float | Array] = field(default_factory=dict)
    #: If the cap on collisions ended the run: the quantity furthest from its precision.
    limited_by: str | None = None


class Outputs(NamedTuple):
    """What an experiment will report: each quantity with its axis, if any, and those axes."""

    quantities: dict[str, str | None]
    axes: dict[str, Array]


Steps = Generator[Segment, Samples, Findings]


def segment_for(case: Case, bath: Thermostat, heat: bool = False) -> Segment:
    """One block of the case's gas under `bath`, with no perturbation yet."""
    probe = Probe.HEAT if heat else Probe.DENSE_SHEAR if case.packing_fraction else Probe.SHEAR
    # σ in the length unit √(T/m)/(χν0).
    diameter = 96 / (5 * math.sqrt(math.pi)) * case.packing_fraction * case.chi
    drive = Drive(case.alpha, diameter, drag_share=bath.drag_share, noise_share=bath.noise_share)
    return Segment(Variant(case.dim, bool(bath.noise_share), probe), drive)


def driven(segment: Segment, **settings: float) -> Segment:
    return segment._replace(drive=segment.drive._replace(**settings))  # type: ignore[arg-type]
