"""Workers on every node of the Slurm job that this process runs in. No job is submitted."""

import asyncio
import contextlib
import logging
import os
import pickle
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from distributed import Client, Nanny, Scheduler

from sweeps.clusters import slurm_job
from sweeps.clusters.dask_pool import (
    DaskPool,
    dask_settings,
    own_cluster,
    worker_options,
    workers_with_files,
)
from sweeps.clusters.devices import visible_devices
from sweeps.clusters.logs import digest
from sweeps.clusters.memory import worker_bytes
from sweeps.errors import InputError, SweepError
from sweeps.inputs.description import Description
from sweeps.inputs.options import Execution
from sweeps.store.work_folder import WorkFolder

#: One task on each node, with all that the job has there. It outlives the loss of another node.
SRUN = (
    "srun",
    "--ntasks-per-node=1",
    "--whole",
    "--overlap",
    "--cpu-bind=none",
    "--no-kill",
    "--wait=0",
    "--kill-on-bad-exit=0",
    "--export=ALL",
    "--input=all",
)
#: How the batch script's own tasks were to be laid out.
_LAYOUT = re.compile(
    r"(SLURM|SRUN)_(NTASKS|NPROCS|CPUS_PER_TASK|GPUS_PER_TASK|TRES_PER_TASK|GPU_BIND|TRES_BIND|DISTRIBUTION)"
)

log = logging.getLogger(__name__)


class AllocationPool(DaskPool):
    def __init__(
        self,
        client: Client,
        backend: str,
        scheduler: Scheduler,
        step: subprocess.Popen,
        folder: WorkFolder,
    ) -> None:
        super().__init__(client, backend, scheduler)
        self._step, self._folder, self._expected = step, folder, 0

    def wait_for_start(self) -> None:
        """Each node says how many workers it has started, or failed to."""
        assert self._step.stdout
        for _ in slurm_job.cores_by_node() if not self._expected else ():
            for line in self._step.stdout:
                if started := re.fullmatch(rb"workers (\d+)\n", line):
                    self._expected += int(started[1])
                    if not int(started[1]):
                        log.warning("a node started no workers: see %s", self._folder.logs)
                    break
        if not self._expected:
            self._fail()
        self.tolerated_failures = self._expected

    def threads(self) -> dict[str, int]:
        threads = super().threads()
        if not threads and self._step.poll() is not None and len(self._failures) < self._expected:
            self._fail()
        return threads

    def _fail(self) -> None:
        path = self._folder.logs / "nodes.log"
        raise SweepError(f"the job's nodes have no workers. Their log, {path}, {digest([path])}")


@contextlib.contextmanager
def allocation_pool(
    description: Description, execution: Execution, folder: WorkFolder
) -> Iterator[AllocationPool]:
    cores = slurm_job.cores_by_node()
    if not cores:
        raise InputError(
            "allocation is for use inside a Slurm job. On other systems, use a job array"
        )
    backend = "cuda" if execution.backend == "auto" and slurm_job.has_gpus() else execution.backend
    most = sum(execution.workers or own for own in cores)
    workers_with_files(most, len(cores) if backend == "cuda" else most)
    with own_cluster(execution.ports, interface=execution.interface) as (cluster, client):
        ports = execution.ports and f"{execution.ports[0]}:{execution.ports[-1]}"
        options = worker_options(
            cluster.security, interface=execution.interface, port=ports, worker_port=ports
        )
        options |= {"scheduler_ip": cluster.scheduler.address, "death_timeout": 60}
        environment = {name: value for name, value in os.environ.items() if not _LAYOUT.match(name)}
        command = [
            *SRUN,
            f"--nodes={len(cores)}",
            f"--ntasks={len(cores)}",
            sys.executable,
            "-P",
            "-m",
            __name__,
        ]
        folder.logs.mkdir(exist_ok=True)
        with (folder.logs / "nodes.log").open("wb") as errors:
            step = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                start_new_session=True,
            )
        assert step.stdin
        try:
            # The key goes through Slurm's own channel, and never touches a shared disk.
            with contextlib.suppress(BrokenPipeError):
                pickle.dump(
                    (options, backend, execution.workers, worker_bytes(description, backend)),
                    step.stdin,
                )
                step.stdin.flush()
            yield AllocationPool(client, backend, cluster.scheduler, step, folder)
        finally:
            try:
                step.communicate(timeout=10)  # the nodes end when their input does
            except subprocess.TimeoutExpired:
                step.terminate()


async def _serve_node(
    options: dict[str, Any], backend: str, workers: int | None, each: int
) -> None:
    from distributed.system import MEMORY_LIMIT

    node = int(os.environ["SLURM_NODEID"])
    useful = (
        max(len(visible_devices()), 1) if backend == "cuda" else slurm_job.cores_by_node()[node]
    )
    count = workers or max(min(useful, MEMORY_LIMIT // each), 1)
    name = f"{os.environ.get('SLURMD_NODENAME', node)}"
    nannies = [Nanny(name=f"{name}-{n}", **options) for n in range(count)]
    starts = await asyncio.gather(*(own.start() for own in nannies), return_exceptions=True)
    for error in (own for own in starts if isinstance(own, BaseException)):
        print(f"{type(error).__name__}: {name}: {error} ({error.__cause__!r})", file=sys.stderr)
    print("workers", sum(not isinstance(own, BaseException) for own in starts), flush=True)
    await asyncio.to_thread(os.read, 0, 1)
    await asyncio.gather(*(own.close(timeout=3) for own in nannies), return_exceptions=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with dask_settings:
        asyncio.run(_serve_node(*pickle.load(sys.stdin.buffer)))
