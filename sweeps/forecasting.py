"""What a sweep would cost, from short trials on this machine."""

import datetime
import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpu_dsmc.backends import ENGINES
from gpu_dsmc.case import Case
from gpu_dsmc.cost import Appraiser, Cost
from sweeps.clusters.processes import in_child_process
from sweeps.errors import InputError
from sweeps.inputs.description import Index
from sweeps.inputs.request import read_request
from sweeps.inputs.text import PathLike

#: Cases to try: at least the first number, and up to the second for so many seconds.
FEWEST_TRIALS, MOST_TRIALS, TRIAL_SECONDS = 12, 32, 8.0
#: Loading libraries, starting and stopping workers. Then the host's work on each replica.
FIXED_SECONDS, REPLICA_SECONDS = 3.0, 0.002
#: What Dask adds to the process that ran the trials, in bytes.
DASK_BYTES = 60 * 2**20


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """`seconds` is an estimate for the `pending` replicas, good to a factor of about two."""

    cases: int
    replicas: int
    #: The replicas that the store does not hold yet.
    pending: int = 0
    backend: str
    workers: int
    seconds: float
    bytes_per_worker: int
    driver_bytes_per_worker: int
    store_bytes: int

    def __str__(self) -> str:
        from dask.utils import format_bytes

        wall = datetime.timedelta(seconds=round(self.seconds))
        left = f", of which {self.pending:,} are still to run" * (self.pending < self.replicas)
        return (
            f"cases   {self.cases:,}, with {self.replicas:,} replicas in all{left}\n"
            f"time    about {wall} on {self.workers} {self.backend} worker(s), "
            "estimated from short trials here\n"
            f"memory  about {format_bytes(self.bytes_per_worker)} per worker, and "
            f"{format_bytes(self.driver_bytes_per_worker)} for each in the driver\n"
            f"disk    about {format_bytes(self.store_bytes)} before compression"
        )


class _Trials(NamedTuple):
    costs: list[Cost]
    batch: int
    resident_bytes: int


def forecast(
    spec: PathLike | None = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    extend: bool = False,
    **settings: Any,
) -> Forecast:
    """Check a sweep and estimate its cost, without writing anything.

    The arguments are those of `sweep`. With `extend`, they are added to the store at `out`.
    """
    if extend and out is None:
        raise InputError("extend needs a store")
    request = read_request(spec, settings, overwrite, extend)
    from sweeps.clusters.local import local_backend, worker_count
    from sweeps.clusters.memory import memory_needed
    from sweeps.store.planning import jobs_of, work_left
    from sweeps.store.resume import reconcile
    from sweeps.store.schema import checked_size
    from sweeps.store.work_folder import WorkFolder

    store = None if out is None else WorkFolder(out).store
    description, dataset, _ = reconcile(store, request)
    runs, _ = work_left(dataset, request.execution.task)
    backend, device = local_backend(request.execution)
    workers = worker_count(description, request.execution, backend)
    # The cost is steep in α and in the shear rate, so the trials spread over all that is to do.
    job_at = jobs_of(dataset, description)
    cases = list(dict.fromkeys(job_at(run).case for run in _spread(runs)))[:MOST_TRIALS]
    share = max(math.ceil(len(runs) / workers), 1)
    largest = max(description.dim), description.particles
    costs, batch, resident = in_child_process(_try, cases, backend, largest, share, device=device)

    each = [cost.seconds + REPLICA_SECONDS for cost in costs]
    seconds = FIXED_SECONDS + max(sum(each) / len(each) * share, *each) if each else 0.0
    records = max((cost.record_bytes for cost in costs), default=0)
    memory = memory_needed(description, backend, batch, records, resident + DASK_BYTES)
    return Forecast(
        cases=description.runs // description.replicas,
        replicas=description.runs,
        pending=len(runs),
        backend=backend,
        workers=workers,
        seconds=seconds,
        bytes_per_worker=memory.worker,
        driver_bytes_per_worker=memory.driver,
        store_bytes=checked_size(description),
    )


def _spread(runs: list[Index]) -> list[Index]:
    """Some of the runs, in an order whose every beginning covers the list evenly."""
    golden = (math.sqrt(5) - 1) / 2
    return [runs[int(n * golden % 1 * len(runs))] for n in range(1, 8 * MOST_TRIALS) if runs]


def _try(cases: list[Case], backend: str, largest: tuple[int, int], share: int) -> _Trials:
    import psutil

    ENGINES[backend].describe()
    batch = min(ENGINES[backend].capacity(*largest), share)
    appraiser, started, costs = (
        Appraiser(backend, batch, max(len(cases), 1)),
        time.monotonic(),
        list[Cost](),
    )
    resident = psutil.Process().memory_info().rss
    for case in cases:
        if len(costs) < FEWEST_TRIALS or time.monotonic() - started < TRIAL_SECONDS:
            costs.append(appraiser.cost(case))
    return _Trials(costs, batch, resident)
