"""Choosing the cluster that a request runs on, and starting it only if there is work."""

import contextlib
import logging

from sweeps.clusters.pool import Pool
from sweeps.inputs.description import Description
from sweeps.inputs.request import Request
from sweeps.store.work_folder import WorkFolder

log = logging.getLogger(__name__)


class Workers(contextlib.ExitStack):
    def __init__(self, request: Request, folder: WorkFolder, on_queue: bool) -> None:
        super().__init__()
        self._request, self._folder, self._on_queue = request, folder, on_queue
        self._pool: Pool | None = None
        # A new store is sure to need workers, so they start while xarray and Zarr load.
        self._early = not (on_queue or folder.store.exists()) and request.description

    def __enter__(self) -> "Workers":
        super().__enter__()
        if self._early:
            self.pool(self._early)
        return self

    def pool(self, description: Description) -> Pool:
        self._pool = self._pool or self.enter_context(self._open(description))
        return self._pool

    def _open(self, description: Description) -> contextlib.AbstractContextManager[Pool]:
        from sweeps.clusters import existing, local

        execution, queue = self._request.execution, self._request.queue
        if self._on_queue and queue:
            from sweeps.clusters.job_queue import queue_pool
            from sweeps.clusters.job_script import sized

            return queue_pool(sized(queue, description), execution.backend, self._folder)
        if execution.scheduler:
            return existing.existing_pool(execution.scheduler, execution.backend)
        if queue:
            log.info("running on this machine: [cluster] is for `gpu-dsmc submit`")
        return local.local_pool(description, execution)
