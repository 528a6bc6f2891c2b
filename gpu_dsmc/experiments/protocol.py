"""How an experiment talks to the engine.

An experiment is a generator. It yields a Segment to run, is sent the Samples that came of it, and
in the end returns its Findings. It must depend on nothing else, so that it can be restored from a
checkpoint by sending it the same Samples again.
"""

import functools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends.engine import Tally
from gpu_dsmc.case import Case
from gpu_dsmc.kernels.pieces import Drive, Probe, Rule, Variant, columns_of
from gpu_dsmc.kernels.rules.boltzmann import Boltzmann
from gpu_dsmc.kernels.rules.enskog import Enskog
from gpu_dsmc.layout import ROWS
from gpu_dsmc.statistics import Array, Columns
from gpu_dsmc.thermostats import THERMOSTATS, Thermostat

#: Particles × rounds in a block, which cannot be interrupted: about half a second of one core.
LONGEST_BLOCK = 10**8


class Segment(NamedTuple):
    drive: Drive
    blocks: int
    rounds: int  # in each block
    histogram: bool = False


class Samples(NamedTuple):
    #: (column, copy, block): sums as means per particle or per pair, values as means per round.
    series: Columns
    histogram: NDArray[np.uint64] | None
    collisions: int
    violations: int

    @staticmethod
    def of(segment: Segment, groups: int, tally: Tally) -> "Samples":
        variant, records = segment.drive.variant, tally.records
        names, totals = columns_of(variant), np.add.reduce(records, (0, 1)).tolist()
        if not math.isfinite(sum(totals)):
            raise ArithmeticError("the velocities are no longer finite")
        means = records / _terms(variant, groups, segment.rounds)
        counts = int(totals[names["collisions"]]), int(totals[names["violations"]])
        return Samples(Columns(names, means.transpose(2, 0, 1)), tally.histogram, *counts)


@functools.lru_cache(maxsize=1024)
def _terms(variant: Variant, groups: int, rounds: int) -> Array:
    """How many terms each column of a record has."""
    per_round = dict.fromkeys(variant.sums, float(ROWS * groups))
    per_round |= dict.fromkeys(variant.pair_sums, ROWS * groups * variant.probe.pairs_per_particle)
    names = columns_of(variant)
    return np.array([per_round.get(n, 1) * (1 if n.startswith("end_") else rounds) for n in names])


@dataclass
class Findings:
    #: For an experiment that follows time, these have a first axis of copies.
    values: dict[str, float | Array]
    #: Empty for an experiment that follows time: see pilots.py.
    errors: dict[str, float | Array] = field(default_factory=dict)
    #: If the cap on collisions ended the run: the quantity furthest from its precision.
    limited_by: str | None = None
    #: For a steady state: the rounds that it would take for a like case, of any size and cap.
    outlook: Callable[[Case], list[Segment]] | None = None


class Outputs(NamedTuple):
    """What an experiment will report: each quantity with its axis, if any, and those axes."""

    quantities: dict[str, str | None]
    axes: dict[str, Array]


Steps = Generator[Segment, Samples, Findings]


def rule_for(case: Case) -> Rule:
    return Enskog(case.diameter) if case.packing_fraction else Boltzmann()


def steady_bath(case: Case) -> Thermostat:
    """In scaled velocities, free cooling is the Gaussian thermostat."""
    bath = THERMOSTATS[case.thermostat]
    return THERMOSTATS["gaussian"] if bath.cools else bath


def drive_for(case: Case, probe: Probe, rule: Rule | None = None) -> Drive:
    bath = steady_bath(case)
    rule = rule or rule_for(case)
    return Drive(case.dim, case.alpha, rule, probe, bath.drag_share, bath.noise_share)


def dilute_drive(case: Case, probe: Probe) -> Drive:
    """Without a gradient of the flow, density only sets the unit of time."""
    return drive_for(case, probe, Boltzmann())
