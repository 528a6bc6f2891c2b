"""How far a sweep has come."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sweeps.inputs.text import PathLike
from sweeps.store import schema
from sweeps.store.reader import open_store
from sweeps.store.work_folder import WorkFolder, tail

#: The most failed or capped replicas to list.
LISTED = 10


@dataclass(frozen=True, kw_only=True)
class Status:
    """Counts of replicas. `capped` ones are finished, but less precise than was asked."""

    done: int
    capped: int
    pending: int
    failed: int
    #: The process that is writing the store, if one is.
    writer: str | None
    #: A line for each of the first few failed or capped replicas.
    problems: list[str]
    #: The end of the log of a submitted sweep that stopped early.
    log: str

    def __str__(self) -> str:
        counts = {name: getattr(self, name) for name in ("done", "capped", "pending", "failed")}
        lines = [", ".join(f"{count} {name}" for name, count in counts.items())]
        if self.writer:
            lines.append(f"running as {self.writer}")
        elif self.pending or self.failed:
            lines.append("not running: repeat the command to resume")
        lines += self.problems
        return "\n".join([*lines, "the driver's log ends:", self.log] if self.log else lines)


def status(store: PathLike) -> Status:
    """Count a store's replicas by state. Works from any shell, also in mid-run."""
    folder = WorkFolder(store)
    writer, dataset = folder.writer(), open_store(store)
    states = (schema.DONE, schema.CAPPED, schema.PENDING, schema.FAILED)
    counts = {state: int((dataset["status"] == state).sum()) for state in states}
    stopped_early = counts[schema.PENDING] and not writer
    log = tail(folder.driver_log, 25) if stopped_early else ""
    return Status(**counts, writer=writer, problems=problems(dataset), log=log)


def problems(dataset: xr.Dataset) -> list[str]:
    lines = []
    for state in (schema.FAILED, schema.CAPPED):
        runs = np.argwhere(dataset["status"].values == state)
        for run in runs[:LISTED]:
            message = dataset["message"][tuple(run)]
            place = ", ".join(f"{axis} {message[axis].item()}" for axis in dataset["status"].dims)
            lines.append(f"{state} at {place}: {message.item()}")
        if len(runs) > LISTED:
            lines.append(f"and {len(runs) - LISTED} more {state}")
    return lines
