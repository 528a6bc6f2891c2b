"""Sampling steady states until the error bars are small enough."""

import math
from collections.abc import Collection, Generator, Sequence

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments.protocol import Findings, Samples, Segment
from gpu_dsmc.layout import SPEED_BINS
from gpu_dsmc.quantities import QUANTITIES
from gpu_dsmc.statistics import Array, Estimate, Estimator, estimate

#: Times, in 1/ν0, for the gas to forget its start and its previous phase. The control holds the
#: temperature, so no mode slows down near α = 1.
WARM_UP, SETTLING_TIME = 50.0, 14.0
#: Blocks in the first visit to a phase that sets the error bar, and to any other.
MAIN_BLOCKS, MINOR_BLOCKS = 20, 6
#: A first visit has at least this many particles × blocks for each phase that there is, so that
#: every weak response stands above the noise.
FIRST_SAMPLES = 40_000
#: Aim this much beyond the predicted need, so that runs seldom stop on a lucky low error bar.
OVERSHOOT = 1.1
#: A plan rests on an uncertain error bar, so one visit multiplies the run by at most this.
MAX_GROWTH = 4


def sample_to_precision(
    case: Case,
    phases: Sequence[Segment],
    estimator: Estimator,
    targets: Collection[str],
    warm_up: float = WARM_UP,
) -> Generator[Segment, Samples, tuple[Findings, Array]]:
    """Visit the phases in turn until every target meets the precision or the cap is reached.

    A phase's `blocks` is the length of its first visit. Also returns the speed histogram, summed
    over the phases that ask for it.
    """
    visits: list[list[dict[str, Array]]] = [[] for _ in phases]
    histogram = np.zeros(SPEED_BINS)
    above_noise = FIRST_SAMPLES * len(phases) // case.particles
    wanted = np.array([max(phase.blocks, above_noise) for phase in phases])
    done = np.zeros_like(wanted)
    collisions, current = 0, None
    while True:
        for index in np.flatnonzero(wanted).tolist():
            if index != current:
                duration = warm_up if current is None else SETTLING_TIME
                collisions += yield from _settle(phases[index], duration)
                current = index
            samples = yield phases[index]._replace(blocks=int(wanted[index]))
            visits[index].append(samples.series)
            histogram += samples.histogram
            collisions += samples.collisions
        done += wanted
        estimates = estimate(estimator, [_joined(series) for series in visits])
        if not all(math.isfinite(item.value + item.error) for item in estimates.values()):
            raise ArithmeticError("the estimates are not finite")

        goals = {name: error_goal(case, name, estimates[name].value) for name in targets}
        misses = {
            name: estimates[name].error / goal
            for name, goal in goals.items()
            if estimates[name].error > goal
        }
        affordable = (case.max_collisions - collisions) / collisions * done.sum()
        if not misses or affordable < 1:
            findings = Findings(
                {name: item.value for name, item in estimates.items()},
                {name: item.error for name, item in estimates.items()},
                max(misses, key=misses.__getitem__, default=None),
            )
            return findings, histogram
        needs = [_blocks_needed(estimates[name], goals[name], done) for name in misses]
        extra = np.clip(np.max(needs, axis=0) - done, 0, MAX_GROWTH * done)
        wanted = np.ceil(extra * min(1.0, affordable / extra.sum())).astype(int)


def _settle(phase: Segment, duration: float) -> Generator[Segment, Samples, int]:
    collisions = 0
    while duration > 0:
        samples = yield phase._replace(blocks=1, histogram=False)
        duration -= samples.duration
        collisions += samples.collisions
    return collisions


def error_goal(case: Case, name: str, value: float) -> float:
    """The absolute error at which one replica may stop."""
    return case.replica_precision * (abs(value) if QUANTITIES[name].relative else 1)


def _blocks_needed(result: Estimate, goal: float, done: Array) -> Array:
    """Blocks per phase that reach `goal` at the least cost (Neyman's allocation)."""
    scatter = np.sqrt(result.variances * done)
    return OVERSHOOT * scatter * scatter.sum() / goal**2


def _joined(visits: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([visit[name] for visit in visits]) for name in visits[0]}
