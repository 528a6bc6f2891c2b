"""Writing results so that a crash at any moment leaves a store that tells the truth.

Zarr replaces each file atomically but has no transactions. So a replica's status is written after
everything else about it is on the disk, and no value is ever replaced by another.
"""

import asyncio
import dataclasses
import math
import time
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr
from zarr.storage import LocalStore

from gpu_dsmc.cases.doubts import DOUBTS
from gpu_dsmc.running.replica import Result
from sweeps.inputs.description import Index
from sweeps.store import files, schema
from sweeps.store.averages import averages
from sweeps.store.durable import replacing, sync_tree
from sweeps.store.theory_values import Values
from sweeps.store.twins import first_twins
from sweeps.store.work_folder import WorkFolder
from sweeps.system.interrupts import uninterrupted

#: Variables are cut along α into at most this many files, each of at least this many replicas.
MAX_CHUNKS, REPLICAS_PER_CHUNK = 16, 500
#: Seconds between writes, unless they are slow.
LONGEST_GAP = 5.0


class DurableStore(LocalStore):
    """Zarr's own renames a file before its content is safe, which can leave it empty."""

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    def set_sync(self, key: str, value: Any) -> None:
        """Zarr's FusedCodecPipeline calls this one directly."""
        with replacing(self.root / key) as file:
            file.write(value.to_bytes())


@uninterrupted()
def publish(folder: WorkFolder, dataset: xr.Dataset, velocities: np.ndarray | None) -> None:
    """Write a whole store aside, and swap it in."""
    text = {name: variable.width for name, variable in schema.BOOKKEEPING.items() if variable.width}
    on_disk = dataset.assign(
        {name: dataset[name].astype(f"U{width}") for name, width in text.items()}
    )
    for axis in schema.TEXT_AXES.keys() & dataset.coords.keys():
        on_disk[axis] = dataset[axis].variable.astype(f"U{schema.TEXT_AXES[axis]}")
    chunks = dict(dataset.sizes) | {"alpha": _chunk_length(dataset)}
    # Unlike Zarr's default, zlib has a checksum, and so tells when a file is truncated or corrupt.
    zlib = {"compressors": [numcodecs.Zlib(1)]}
    encoding = {
        name: zlib | {"chunks": [chunks[d] for d in variable.dims]}
        for name, variable in on_disk.items()
    }
    encoding |= dict.fromkeys(dataset.coords, zlib)
    staged = LocalStore(folder.staged)  # given a path, Zarr would read :: in it as a chain of URLs
    on_disk.to_zarr(staged, zarr_format=2, consolidated=True, encoding=encoding)
    if velocities is not None:
        name = files.VELOCITIES
        zarr.create_array(
            staged,
            name=name,
            data=velocities,
            zarr_format=2,
            compressors=zlib["compressors"],
        )
    sync_tree(folder.staged)
    folder.publish_staged()


def _chunk_length(dataset: xr.Dataset) -> int:
    chunks = min(MAX_CHUNKS, math.ceil(dataset["status"].size / REPLICAS_PER_CHUNK))
    return math.ceil(dataset.sizes["alpha"] / chunks)


class StoreWriter:
    """Adds to a dataset that has just been published, in memory and on disk."""

    def __init__(self, folder: WorkFolder, dataset: xr.Dataset) -> None:
        self._lease, self._solver_errors = folder.lease, schema.solver_errors_in(dataset)
        self._quantities = schema.quantities_in(dataset)
        self._predictions = schema.predictions_in(dataset)
        self._arrays = {str(name): variable.values for name, variable in dataset.items()}
        self._alpha_axis, self._chunk = (
            dataset["status"].dims.index("alpha"),
            _chunk_length(dataset),
        )
        self._stored = dict(
            zarr.open_group(DurableStore(folder.store), mode="r+", zarr_format=2).arrays()
        )
        self._first_twins = first_twins(dataset)
        self._has_twins = np.bincount(self._first_twins.ravel()) > 1
        self._dirty: dict[int, set[str]] = {}  # the changed variables, by chunk
        self._first_flush, self._next_flush = math.inf, 0.0

    def predicted(self, point: Index, values: Values) -> None:
        errors = (self._arrays[name][point] for name in self._solver_errors)
        outdated = any(np.any(error == schema.SUPERSEDED) for error in errors)
        for name, value in values.items():
            if name in self._arrays and (outdated or self._is_blank(name, point, np.all)):
                self._set(point, {name: value})
        count = sum(not self._is_blank(name, point, np.all) for name in self._predictions)
        self._set(point, {schema.PREDICTION_COUNT: count})

    def finished(self, run: Index, result: Result) -> None:
        for twin in self._twins(run):
            self._record(twin, result if twin == run else dataclasses.replace(result, seconds=0))

    def _twins(self, run: Index) -> list[Index]:
        """The run, and all that are the same."""
        first = self._first_twins[run]
        if not self._has_twins[first]:
            return [run]
        return list(map(tuple, np.argwhere(self._first_twins == first).tolist()))

    def _record(self, run: Index, result: Result) -> None:
        """A replica may hold quantities from an earlier run. They stay as they are."""
        added, was_capped = Values(), schema.tells_of_a_cap(self._arrays["message"][run])
        for name, value in result.values.items():
            value_and_error = {f"{name}_replica": value, f"{name}_replica_err": result.errors[name]}
            if any(self._is_blank(key, run, np.any) for key in value_and_error):
                added |= value_and_error
        kept = {
            name for name in self._quantities if not self._is_blank(f"{name}_replica", run, np.any)
        }
        adds_to_earlier = bool(added and kept - result.values.keys())
        self._set(run, added)
        if (final := result.final_velocities) is not None:
            self._set((*run, slice(None), slice(final.shape[1])), {schema.FINAL: final})
        for name in schema.COUNTS:
            if adds_to_earlier or self._is_blank(name, run, np.any):
                self._set(run, {name: np.nansum([self._arrays[name][run], getattr(result, name)])})
        releases = [*self._arrays["replica_release"][run].split(), schema.RELEASE]
        self._set(
            run, {"backend": result.backend, "replica_release": " ".join(dict.fromkeys(releases))}
        )
        if message := _message(result):
            self._mark(
                run, schema.CAPPED if schema.tells_of_a_cap(message) else schema.DONE, message
            )
        elif was_capped:
            self._mark(run, schema.CAPPED, self._arrays["message"][run])
        else:
            self._mark(run, schema.DONE, "")

    def failed(self, run: Index, message: str) -> None:
        for twin in self._twins(run):
            self._mark(twin, schema.FAILED, message[: schema.BOOKKEEPING["message"].width])

    @property
    def is_up_to_date(self) -> bool:
        return not self._dirty

    def flush_is_due(self) -> bool:
        return bool(self._dirty) and time.monotonic() >= self._next_flush

    @uninterrupted()
    def flush(self) -> None:
        started = time.monotonic()
        self._first_flush = min(self._first_flush, started)
        for chunk in sorted(self._dirty):
            self._lease.verify()
            along_alpha = slice(chunk * self._chunk, (chunk + 1) * self._chunk)
            region = (*[slice(None)] * self._alpha_axis, along_alpha)
            changed = self._dirty[chunk]
            if "status" in changed:
                of_replicas = {
                    name: array[region] for name, array in self._arrays.items() if "replica" in name
                }
                for name, mean in averages(of_replicas, self._quantities).items():
                    self._arrays[name][region] = mean
                    changed.add(name)
            # Counts follow the values, so that a run that is repeated cannot add to them twice.
            counts = (*schema.COUNTS, schema.PREDICTION_COUNT)
            for name in sorted(changed, key=lambda name: (name == "status", name in counts, name)):
                stored = self._stored[name]
                stored[region] = self._arrays[name][region].astype(stored.dtype)
            del self._dirty[chunk]
        # The gaps grow with the sweep's age, and writing never takes more than a tenth of the time.
        took, age = time.monotonic() - started, started - self._first_flush
        self._next_flush = started + max(min(age / 3, LONGEST_GAP), 10 * took)

    close = flush

    def _is_blank(self, name: str, index: Index, how: Any) -> bool:
        if name not in self._arrays:
            return False
        value = self._arrays[name][index]
        return bool(how(np.isnan(value)) if value.ndim else value != value)

    def _mark(self, run: Index, status: str, message: str) -> None:
        if self._arrays["message"][run] != message:
            self._set(run, {"message": message})
        self._set(run, {"status": status})

    def _set(self, index: tuple, values: dict) -> None:
        self._dirty.setdefault(index[self._alpha_axis] // self._chunk, set()).update(values)
        for name, value in values.items():
            self._arrays[name][index] = value


def _message(result: Result) -> str:
    """Empty, if nothing is wrong with it."""
    reason = DOUBTS.get(result.doubt or "")
    if result.unsettled and reason and result.doubt != "above the profile":  # which is no cause
        return f"{schema.NOT_SETTLED}: {reason}"
    if result.unsettled:
        return schema.COLLAPSED if result.collapsed else schema.UNSETTLED
    missed = result.limited_by and f"{result.limited_by} {schema.MISSED}"
    if reason and missed:  # a message has no room for more
        return f"{reason.partition('. ')[0]}, and {missed}"
    return f"{schema.DOUBTFUL}: {reason}" if reason else missed or ""
