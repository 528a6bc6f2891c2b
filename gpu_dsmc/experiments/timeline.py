"""Following a gas through time, with a step that suits its present state."""

import dataclasses
import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, cast

import numpy as np

from gpu_dsmc.case import Case
from gpu_dsmc.experiments.protocol import LONGEST_BLOCK, Samples, Segment
from gpu_dsmc.kernels.pieces import Drive
from gpu_dsmc.kernels.probes.transient import Transient
from gpu_dsmc.statistics import Array, Columns

INTERVALS = 100
#: The longest step, in 1/ν0 at the present temperature. A rate λ is off by about (λ STEP)²/6.
STEP = 0.1
#: The step is chosen anew after about this many rounds, and then whenever the time has doubled.
FIRST_ROUNDS = 40
#: A steady tail is at most this much faster than a Maxwellian's, which the steps allow for.
USUAL_TAIL = 1.2

#: The fastest rate in the gas, in ν0, from its last state and for the given time to come.
Pace = Callable[[Columns, float], float]


class History(NamedTuple):
    """Each is (column, copy, time)."""

    #: At the start, and at the end of each interval. These are the columns named end_.
    states: Columns
    #: Over each interval. Here `collisions` is a rate, per pair.
    means: Columns


def follow(case: Case, drive: Drive, pace: Pace) -> Generator[Segment, Samples, History]:
    """Run for the case's duration, in steps of at most STEP over the pace."""
    assert case.duration
    # Rounds that take no time: one to normalise the start, and one to report it.
    start = (yield Segment(drive, 1, 2)).series
    state = Columns(start.names, start.data[..., 0])

    def run(count: int, length: float) -> Generator[Segment, Samples, tuple[Array, Array]]:
        """The states after `count` spans of this length, and the means over them."""
        rounds = math.ceil(length * pace(state, count * length) / STEP - 1e-9)
        parts = min(math.ceil(rounds * case.particles / LONGEST_BLOCK), rounds)
        rounds = -(-rounds // parts)
        probe = dataclasses.replace(cast(Transient, drive.probe), step=length / (parts * rounds))
        data = (
            yield Segment(dataclasses.replace(drive, probe=probe), count * parts, rounds)
        ).series.data
        data = data.reshape(*data.shape[:2], count, parts)
        data[start.names["collisions"]] /= probe.step
        state.data = data[..., -1, -1]
        return data[..., -1], data.sum(-1) / parts

    interval, first = case.duration / INTERVALS, FIRST_ROUNDS * STEP / pace(state, 0)
    found = []
    if first < interval:  # a violent start is over long before the first interval is
        halvings = math.ceil(math.log2(interval / first))
        mean: Any = 0.0
        for share in [0.5**halvings, *(0.5**n for n in range(halvings, 0, -1))]:
            last, own = yield from run(1, share * interval)
            mean += share * own
        found.append((last, mean))
    done = len(found)
    while done < INTERVALS:
        count = min(max(int(first / interval), done), INTERVALS - done)
        found.append((yield from run(count, interval)))
        done += count
    states, means = zip(*found, strict=True)
    joined = np.concatenate([start.data, *states], -1), np.concatenate(means, -1)
    return History(*(Columns(start.names, own) for own in joined))


def tail_pace(state: Columns, dim: int) -> float:
    """How much faster than usual the particles that carry a2 collide."""
    squared = dim / (dim + 4) * state["end_v6"] / (state["end_v4"] * state["end_v2"])
    return max(1.0, math.sqrt(squared.mean()) / USUAL_TAIL)
