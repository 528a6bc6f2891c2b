"""Running a sweep, from the request to the finished store."""

import contextlib
import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_dsmc.quantities import QUANTITIES
from sweeps.errors import SweepError
from sweeps.inputs.description import Description
from sweeps.inputs.request import Request, read_request
from sweeps.inputs.text import PathLike
from sweeps.store.work_folder import WorkFolder
from theory.inputs import FREEZING

if TYPE_CHECKING:
    import xarray as xr

    from sweeps.clusters.pool import Pool

log = logging.getLogger(__name__)


def sweep(
    spec: PathLike | None = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> "xr.Dataset":
    """Run a sweep and return its store as a dataset.

    `spec` is a TOML sweep file. `settings` override it, and are the flags of `gpu-dsmc sweep` with
    underscores; a list may be a Python list. A store at `out` is resumed or extended, and without
    `out` nothing is kept on disk. A replica that fails is marked in `status`, and raises nothing.
    """
    request = read_request(spec, settings)
    with contextlib.ExitStack() as stack:
        if out is None:
            out = Path(stack.enter_context(tempfile.TemporaryDirectory()), "sweep.zarr")
        return run(request, out, overwrite, progress)


def run(
    request: Request,
    out: PathLike,
    overwrite: bool,
    show_progress: bool,
    on_queue: bool = False,
    started: Callable[[], None] = lambda: None,
) -> "xr.Dataset":
    """`started` is called once the input is known to be good and the store exists."""
    folder = WorkFolder(out)
    with folder.locked(), _explaining_disk_errors(folder), contextlib.ExitStack() as cluster:
        pool = None
        if not (on_queue or folder.store.exists()):
            # A new store is sure to need workers, so they start while xarray and Zarr load.
            pool = cluster.enter_context(_pool(request, request.description, folder, on_queue))

        from sweeps.driver import Driver
        from sweeps.predictions import Predictor
        from sweeps.progress import Progress
        from sweeps.station import Terms
        from sweeps.store.checkpoints import Checkpoints
        from sweeps.store.reader import open_store
        from sweeps.store.resume import reconcile, unfinished_runs, unpredicted_points
        from sweeps.store.state import problems
        from sweeps.store.writer import StoreWriter

        description, dataset, rebuild = reconcile(folder.store, request.description, overwrite)
        writer = StoreWriter(folder, dataset, rebuild)
        runs, points = unfinished_runs(dataset), unpredicted_points(dataset)
        if runs or points:
            predictor = cluster.enter_context(contextlib.closing(Predictor(description, points)))
            pool = pool or cluster.enter_context(_pool(request, description, folder, on_queue))
            # A queue may take hours to start a worker, and `status` needs the store by then.
            backend = None if on_queue else pool.choose_backend()
            writer.begin()
            _announce(description, len(runs))
            started()
            backend = backend or pool.choose_backend()
            fell_back = request.execution.backend == "auto" and backend.name == "numpy"
            log.log(logging.WARNING if fell_back else logging.INFO, "%s", backend.summary)
            bar = Progress(description.runs - len(runs), description.runs, show_progress)
            seconds = min(request.execution.checkpoint_seconds, pool.longest_unsaved)
            terms = Terms(backend.name, max(description.dim), description.particles, seconds)
            with contextlib.closing(bar):
                Driver(description, pool, terms, writer, Checkpoints(folder.checkpoints), bar).run(
                    runs, predictor
                )
        else:
            log.info("%s is complete: nothing to run", out)
            started()
        cluster.close()
        dataset = open_store(folder.store)
        if not (dataset["status"] == "failed").any():
            shutil.rmtree(folder.checkpoints, ignore_errors=True)
    for line in problems(dataset):
        log.warning("%s", line)
    return dataset


def _pool(
    request: Request, description: Description, folder: WorkFolder, on_queue: bool
) -> "contextlib.AbstractContextManager[Pool]":
    from sweeps.clusters import existing, local

    execution = request.execution
    if on_queue and request.queue:
        from sweeps.clusters.job_queue import queue_pool
        from sweeps.clusters.job_script import sized

        return queue_pool(sized(request.queue, description), execution.backend, folder)
    if execution.scheduler:
        return existing.existing_pool(execution.scheduler, execution.backend)
    if request.queue:
        log.info("running on this machine: [cluster] is for `gpu-dsmc submit`")
    return local.local_pool(description, execution)


@contextlib.contextmanager
def _explaining_disk_errors(folder: WorkFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SweepError(
            f"the sweep into {folder.store} stopped: {error}. What it has stored is safe: mend "
            "the cause, then repeat the command to resume"
        ) from error


def _announce(description: Description, runs: int) -> None:
    log.info("%d of %d replicas to run, seed %d", runs, description.runs, description.seed)
    if max(description.packing_fraction) > FREEZING:
        log.warning(
            "packing fraction %g is beyond the fluid range (hard spheres freeze at %g)",
            *(max(description.packing_fraction), FREEZING),
        )
    if description.experiment not in ("transport", "shear"):
        return
    worst = max(description.measure, key=lambda name: QUANTITIES[name].finite_n_bias)
    bias = QUANTITIES[worst].finite_n_bias / description.particles
    if bias > description.precision:
        log.warning(
            "with %d particles the finite-N bias may reach %.1e, above the precision of %.1e: "
            "use more particles",
            *(description.particles, bias, description.precision),
        )
