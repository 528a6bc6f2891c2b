"""Running a sweep, from the request to the finished store."""

import contextlib
import logging
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_dsmc.quantities import QUANTITIES
from sweeps.errors import InputError, explaining_disk_errors
from sweeps.inputs.description import Description
from sweeps.inputs.request import Request, read_request
from sweeps.inputs.text import PathLike
from sweeps.store.work_folder import WorkFolder
from theory.inputs import FREEZING

if TYPE_CHECKING:
    import xarray as xr

    from sweeps.clusters.pool import Pool
    from sweeps.clusters.workers import Workers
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
    from sweeps.clusters.workers import Workers

    folder = WorkFolder(out)
    if request.description is None and not folder.holds_a_store():
        raise InputError(f"there is no store at {out}")
    with folder.locked(), explaining_disk_errors(folder.store):
        with Workers(request, folder, on_queue) as workers:
            _bring_up_to_date(request, folder, workers, show_progress, started)
        return _conclude(folder)


def _bring_up_to_date(
    request: Request,
    folder: WorkFolder,
    workers: "Workers",
    show_progress: bool,
    started: Callable[[], None],
) -> None:
    from sweeps.driver import Driver
    from sweeps.predictions import Predictor
    from sweeps.progress import Progress
    from sweeps.store import planning
    from sweeps.store.checkpoints import Checkpoints
    from sweeps.store.resume import reconcile
    from sweeps.store.writer import StoreWriter, publish

    description, dataset, changed = reconcile(folder.store, request)
    runs, points = planning.unfinished_runs(dataset), planning.unpredicted_points(dataset)
    with contextlib.closing(Predictor(description, points)) as predictor:
        pool = workers.pool(description) if runs else None
        if pool and not pool.replaces_workers:  # a queue may take hours to start one
            pool.choose_backend()
        if changed or runs or points:
            publish(folder, dataset, description.initial_velocities)
        started()
        if not (runs or points):
            log.info("%s is complete: nothing to run", folder.store)
            return
        _announce(description, len(runs))
        writer = StoreWriter(folder, dataset)
        try:
            if pool:
                bar = Progress(description.runs - len(runs), description.runs, show_progress)
                jobs, terms = (
                    planning.jobs_of(dataset, description),
                    _terms(request, description, pool),
                )
                with contextlib.closing(bar):
                    Driver(jobs, pool, terms, writer, Checkpoints(folder.checkpoints), bar).run(
                        runs, predictor
                    )
            for point, values in predictor.take(wait=True):
                writer.predicted(point, values)
        finally:
            writer.flush()


def _terms(request: Request, description: Description, pool: "Pool") -> "Terms":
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
