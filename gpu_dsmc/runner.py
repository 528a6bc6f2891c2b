"""Runs replicas on a back end, several at once where that pays."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import cast

from gpu_dsmc.backends import ENGINES, select_backend
from gpu_dsmc.backends.engine import Engine, Work
from gpu_dsmc.case import MAX_REPLICAS, Case, whole_number
from gpu_dsmc.experiments import outputs_of
from gpu_dsmc.pilots import pilot_jobs, with_series_errors
from gpu_dsmc.replica import Checkpoint, Job, Replica, Result

#: Particles × rounds of one replica between looks at the clock, and the most blocks in that time.
SLICE, SLICE_BLOCKS = 10_000_000, 1024


def simulate(case: Case, *, seed: int, replica: int = 0, backend: str = "auto") -> Result:
    """Run one replica in this process."""
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    replica = whole_number("replica", replica, 0, MAX_REPLICAS - 1)
    (result,) = run_jobs([Job(case, seed, replica)], select_backend(backend).name)
    assert isinstance(result, Result)
    return result


def run_jobs(
    jobs: Sequence[Job], backend: str, seconds: float = math.inf
) -> list[Result | Checkpoint]:
    """Run jobs of equal dim and particle count side by side for about `seconds`.

    An unfinished job gives a checkpoint. Neither the company nor the breaks change a result.
    """
    outcomes = _run(jobs, backend, seconds)
    return [
        _with_pilots(job, outcome) if isinstance(outcome, Result) else outcome
        for job, outcome in zip(jobs, outcomes, strict=True)
    ]


def _with_pilots(job: Job, result: Result) -> Result:
    pilots = pilot_jobs(job)
    if not pilots:
        return result
    particles = pilots[0].case.particles
    size = ENGINES[result.backend].capacity(job.case.dim, particles)
    batches = (pilots[first : first + size] for first in range(0, len(pilots), size))
    outcomes = [outcome for batch in batches for outcome in _run(batch, result.backend, math.inf)]
    return with_series_errors(result, cast(list[Result], outcomes), particles / job.case.particles)


def _run(jobs: Sequence[Job], backend: str, seconds: float) -> list[Result | Checkpoint]:
    case = jobs[0].case
    engine = ENGINES[backend](len(jobs), case.dim, case.groups)
    replicas = [Replica(job) for job in jobs]
    for slot, replica in enumerate(replicas):
        started = time.perf_counter()
        engine.put(slot, replica.start())
        if jobs[slot].checkpoint is None:
            replica.seconds = time.perf_counter() - started

    spent = 0.0
    while spent < seconds and any(replica.findings is None for replica in replicas):
        spent += _advance(engine, replicas)
    return [
        _result(replica, backend) if replica.findings else replica.checkpoint(engine.get(slot))
        for slot, replica in enumerate(replicas)
    ]


def _advance(engine: Engine, replicas: Sequence[Replica]) -> float:
    """One slice for every unfinished replica. Returns the seconds that it took."""
    launches = defaultdict(list)
    for slot, replica in enumerate(replicas):
        if replica.findings is None:
            segment = replica.segment
            launches[segment.variant, segment.rounds, segment.histogram].append(slot)
    spent = 0.0
    for (variant, rounds, histogram), slots in launches.items():
        members = [replicas[slot] for slot in slots]
        blocks = max(1, min(SLICE // (members[0].case.particles * rounds), SLICE_BLOCKS))
        blocks = min(blocks, *(member.blocks_left for member in members))
        engine.prepare(variant)
        started = time.perf_counter()
        drives = [member.segment.drive for member in members]
        tally = engine.advance(Work(variant, slots, drives, blocks, rounds, histogram))
        for member, records, counts in zip(members, *tally, strict=True):
            member.receive(records, counts)
        elapsed = time.perf_counter() - started
        for member in members:
            member.seconds += elapsed / len(members)
        spent += elapsed
    return spent


def _result(replica: Replica, backend: str) -> Result:
    findings, reported = replica.findings, outputs_of(replica.case).quantities
    assert findings
    return Result(
        values={name: findings.values[name] for name in reported},
        errors={name: findings.errors[name] for name in reported if name in findings.errors},
        limited_by=findings.limited_by,
        collisions=replica.collisions,
        violations=replica.violations,
        seconds=replica.seconds,
        backend=backend,
    )
