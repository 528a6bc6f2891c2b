"""Running a sweep, from the request to the finished store."""

import contextlib
import logging
import math
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_dsmc.quantities import QUANTITIES
from sweeps.clusters import slurm_job
from sweeps.clusters.ledger import settle_all
from sweeps.clusters.pool import Pool
from sweeps.clusters.workers import Workers
from sweeps.errors import InputError, explaining_disk_errors
from sweeps.inputs.description import Description
from sweeps.inputs.request import Request, read_request
from sweeps.inputs.text import PathLike
from sweeps.progress import Progress
from sweeps.store.work_folder import WorkFolder
from sweeps.watch import Watch
from theory.inputs import FREEZING

if TYPE_CHECKING:
    import xarray as xr

    from sweeps.station import Terms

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
    underscores; a list may be a Python list. A store at `out` is resumed or widened, and without
    `out` nothing is kept on disk. A replica that fails is marked in `status`, and raises nothing.
    """
    request = read_request(spec, settings, overwrite)
    with contextlib.ExitStack() as stack:
        if out is None:
            out = Path(stack.enter_context(tempfile.TemporaryDirectory()), "sweep.zarr")
        return run(request, out, progress)


def extend(
    store: PathLike, spec: PathLike | None = None, *, progress: bool = True, **settings: Any
) -> "xr.Dataset":
    """Add to a store, and return it as a dataset. With no settings, this resumes it.

    Every default is the store's own. Values of a parameter and quantities are added to those that
    it has, `replicas` is the new total, and a finer `precision` adds the replicas that it takes.
    """
    return run(read_request(spec, settings, extend=True), store, progress)


def run(
    request: Request,
    out: PathLike,
    show_progress: bool,
    on_queue: bool = False,
    started: Callable[[], None] = lambda: None,
) -> "xr.Dataset":
    """`started` is called once the input is known to be good and the store exists."""
    folder, execution = WorkFolder(out), request.execution
    if request.description is None and not folder.holds_a_store():
        raise InputError(f"there is no store at {out}")
    watch = Watch(
        folder, slurm_job.deadline() if execution.allocation or execution.task else math.inf
    )
    with folder.locked(), explaining_disk_errors(folder.store), watch.listening():
        if left := settle_all(folder.ledgers):
            log.info("cancelled %d job(s) of an earlier driver", left)
        with Workers(request, folder, on_queue) as workers:
            workers.start_early()
            _bring_up_to_date(request, folder, workers, watch, show_progress, started)
        return _conclude(folder)


def _bring_up_to_date(
    request: Request,
    folder: WorkFolder,
    workers: Workers,
    watch: Watch,
    show_progress: bool,
    started: Callable[[], None],
) -> None:
    from sweeps.driver import Driver
    from sweeps.predictions import Predictor
    from sweeps.store import planning
    from sweeps.store.checkpoints import Checkpoints
    from sweeps.store.resume import reconcile
    from sweeps.store.writer import StoreWriter, publish

    description, dataset, changed = reconcile(folder.store, request)
    runs, points = planning.work_left(dataset, request.execution.task)
    with contextlib.closing(Predictor(description, points)) as predictor:
        pool = watch.pool = workers.pool(description, len(runs)) if runs else None
        if pool:
            pool.check_stop = watch.check_stop
        if pool and not pool.replaces_workers:  # a queue may take hours to start one
            pool.choose_backend()
        if changed or runs or points:
            publish(folder, dataset, description.initial_velocities)
        started()
        if not (runs or points):
            log.info("%s is complete: nothing to run", folder.store)
            return
        _announce(description, len(runs))
        with contextlib.closing(StoreWriter(folder, dataset)) as writer:
            if pool:
                jobs, terms = (
                    planning.jobs_of(dataset, description),
                    _terms(request, description, pool),
                )
                total = len(runs) if request.execution.task else description.runs
                bar = watch.progress = Progress(total - len(runs), total, show_progress)
                with contextlib.closing(bar):
                    Driver(jobs, pool, terms, writer, Checkpoints(folder.checkpoints), bar).run(
                        runs, predictor
                    )
            workers.close()
            for point, values in predictor.take(watch.check_stop):
                writer.predicted(point, values)


def _terms(request: Request, description: Description, pool: Pool) -> "Terms":
    from sweeps.station import Terms

    backend = pool.choose_backend()
    fell_back = request.execution.backend == "auto" and backend.name == "numpy"
    log.log(logging.WARNING if fell_back else logging.INFO, "%s", backend.summary)
    seconds = min(request.execution.checkpoint_seconds, pool.longest_unsaved)
    return Terms(backend.name, max(description.dim), description.particles, seconds)


def _conclude(folder: WorkFolder) -> "xr.Dataset":
    from sweeps.store.reader import load
    from sweeps.store.state import problems

    dataset = load(folder.store).dataset
    if not (dataset["status"] == "failed").any():
        shutil.rmtree(folder.checkpoints, ignore_errors=True)
    for line in problems(dataset):
        log.warning("%s", line)
    return dataset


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
