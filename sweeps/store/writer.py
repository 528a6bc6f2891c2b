"""Writing results so that a crash at any moment leaves a store that tells the truth.

Zarr replaces each file atomically but has no transactions. So a replica's status is written after
everything else about it, and nothing counts until the status says so.
"""

import math
import time
import warnings

import numpy as np
import xarray as xr
import zarr

from gpu_dsmc import Result
from sweeps.inputs.description import Index
from sweeps.predictions import Values
from sweeps.store import schema
from sweeps.store.work_folder import WorkFolder

#: Variables are cut along α into at most this many files, each of at least this many replicas.
MAX_CHUNKS, REPLICAS_PER_CHUNK = 16, 500
#: Seconds between writes, unless they are slow.
LONGEST_GAP = 5.0


class StoreWriter:
    """Holds the dataset in memory. A point is an index in the grid, and a run adds the replica."""

    def __init__(self, folder: WorkFolder, dataset: xr.Dataset, rebuild: bool) -> None:
        self._folder, self._rebuild = folder, rebuild
        self._dataset = dataset
        self._arrays = {str(name): variable.values for name, variable in dataset.items()}
        for name in ("status", "message", "backend"):
            self._arrays[name] = self._arrays[name].astype(object)
        self._alpha_axis = dataset["status"].dims.index("alpha")
        chunks = min(MAX_CHUNKS, math.ceil(dataset["status"].size / REPLICAS_PER_CHUNK))
        self._chunk = math.ceil(dataset.sizes["alpha"] / chunks)
        self._dirty: dict[int, set[str]] = {}  # the changed variables, by chunk
        self._first_flush, self._next_flush = math.inf, 0.0

    def begin(self) -> None:
        """Create or extend the store on disk."""
        if self._rebuild:
            dataset = self._dataset.copy(data=self._arrays)
            encoding = {
                name: {
                    "chunks": [self._chunk if d == "alpha" else n for d, n in data.sizes.items()]
                }
                for name, data in dataset.items()
            }
            dataset.to_zarr(
                self._folder.staged, zarr_format=2, consolidated=True, encoding=encoding
            )
            self._folder.publish_staged()
        group = zarr.open_group(self._folder.store, mode="r+", zarr_format=2)
        self._stored = dict(group.arrays())

    def predicted(self, point: Index, values: Values) -> None:
        self._set(point, values)

    def finished(self, run: Index, result: Result) -> None:
        capped = f"{result.limited_by} missed its precision at the cap on collisions"
        self._set(run, {f"{name}_replica": value for name, value in result.values.items()})
        self._set(run, {f"{name}_replica_err": error for name, error in result.errors.items()})
        counts = ("backend", "collisions", "violations", "seconds")
        self._set(run, {name: getattr(result, name) for name in counts})
        self._mark(run, *((schema.CAPPED, capped) if result.limited_by else (schema.DONE, "")))

    def failed(self, run: Index, message: str) -> None:
        self._mark(run, schema.FAILED, message)

    def flush_is_due(self) -> bool:
        return bool(self._dirty) and time.monotonic() >= self._next_flush

    def flush(self) -> None:
        started = time.monotonic()
        self._first_flush = min(self._first_flush, started)
        for chunk in sorted(self._dirty):
            along_alpha = slice(chunk * self._chunk, (chunk + 1) * self._chunk)
            region = (*[slice(None)] * self._alpha_axis, along_alpha)
            changed = self._dirty[chunk]
            if "status" in changed:
                changed |= self._average(region)
            for name in sorted(changed, key=lambda name: (name == "status", name)):
                self._stored[name][region] = self._arrays[name][region]
            del self._dirty[chunk]
        # The gaps grow with the sweep's age, and writing never takes more than a tenth of the time.
        took, age = time.monotonic() - started, started - self._first_flush
        self._next_flush = started + max(min(age / 3, LONGEST_GAP), 10 * took)

    def _mark(self, run: Index, status: str, message: str) -> None:
        if self._arrays["message"][run] != message:
            self._set(run, {"message": message})
        self._set(run, {"status": status})

    def _set(self, index: Index, values: dict) -> None:
        changed = self._dirty.setdefault(index[self._alpha_axis] // self._chunk, set())
        for name in values.keys() & self._arrays.keys():
            self._arrays[name][index] = values[name]
            changed.add(name)

    def _average(self, region: tuple[slice, ...]) -> set[str]:
        """Update the means and their errors from the finished replicas, and name them."""
        finished = np.isin(self._arrays["status"][region], schema.FINISHED)
        replica_axis, names = finished.ndim - 1, set()
        for name in schema.quantities_in(self._dataset):
            values = self._arrays[f"{name}_replica"][region]
            errors = self._arrays[f"{name}_replica_err"][region]
            counted = finished if values.ndim == finished.ndim else finished[..., None]
            count = counted.sum(replica_axis)
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no replicas
                self._arrays[name][region] = values.mean(replica_axis, where=counted)
                # A replica's own error rests on many samples, the scatter on few replicas.
                variance = (errors**2).mean(replica_axis, where=counted)
                self._arrays[f"{name}_err"][region] = np.sqrt(variance / count)
            names |= {name, f"{name}_err"}
        return names
