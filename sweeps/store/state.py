"""How far a sweep has come."""

import datetime
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from gpu_dsmc.cases.doubts import DOUBTS
from sweeps.store import lease, schema
from sweeps.store.reader import Source, load
from sweeps.store.repair import notice
from sweeps.store.scatter import excess_scatter
from sweeps.store.work_folder import WorkFolder
from sweeps.system.logs import tail
from sweeps.system.messages import working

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
    #: A line for each of the first few failed or capped replicas, and for any excess scatter.
    problems: list[str]
    #: The end of the log of a submitted sweep that stopped early.
    log: str
    #: What is missing or truncated, and how to restore it. Empty for a whole store.
    damage: str = ""
    #: From a running sweep: its queued jobs by state and reason, its last warning, and an estimate.
    jobs: list[str] = field(default_factory=list)
    warning: str = ""
    seconds_left: float | None = None

    def __str__(self) -> str:
        counts = {name: getattr(self, name) for name in ("done", "capped", "pending", "failed")}
        lines = [", ".join(f"{count} {name}" for name, count in counts.items())]
        if self.writer:
            left = "unknown until a replica runs"
            if self.seconds_left is not None:
                left = f"about {datetime.timedelta(seconds=round(self.seconds_left))}"
            lines += [f"running as {self.writer}", f"time left: {left}"]
            lines += [f"jobs: {', '.join(self.jobs)}"] * bool(self.jobs)
            lines += [f"last warning: {self.warning}"] * bool(self.warning)
        elif self.pending or self.failed:
            lines.append("not running: repeat the command to resume")
        lines += [*filter(None, [self.damage]), *self.problems]
        return "\n".join([*lines, "the driver's log ends:", self.log] if self.log else lines)


@working("reading the store")
def status(store: Source) -> Status:
    """Count a store's replicas by their state, also while a sweep is writing it.

    Args:
        store: A path or a dataset.

    Returns:
        An object that prints as a summary, with the counts `done`, `capped`, `pending` and
        `failed`. A capped replica has finished, but is less precise than was asked, or has not
        settled.

    Example:
        ```python
        sweeps.sweep(alpha=0.8, precision=0.01, out="mine.zarr")
        print(sweeps.status("mine.zarr").pending)
        ```
    """
    folder = None if isinstance(store, xr.Dataset) else WorkFolder(store)
    news = (folder and folder.news()) or {}
    writer = lease.name_of(news) if news else None
    dataset, damage, _ = load(store)
    states = (schema.DONE, schema.CAPPED, schema.PENDING, schema.FAILED)
    counts: dict[str, Any] = {state: int((dataset["status"] == state).sum()) for state in states}
    log = tail(folder.driver_log, 25) if folder and counts[schema.PENDING] and not writer else ""
    # A writer mends the store as it starts, and may not yet have written all it will.
    harm = notice(store, damage) if damage and not writer else ""
    live = {name: news[name] for name in ("jobs", "warning", "seconds_left") if name in news}
    return Status(**counts, writer=writer, problems=problems(dataset), log=log, damage=harm, **live)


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
    return lines + why_doubtful(dataset) + excess_scatter(dataset)


def is_fruitless(dataset: xr.Dataset) -> bool:
    """Whether every replica has finished, and the gas never settled enough to give a value."""
    has_a_value = any(dataset[name].notnull().any() for name in schema.quantities_in(dataset))
    return bool(schema.is_unsettled(dataset).all()) and not has_a_value


def why_doubtful(dataset: xr.Dataset) -> list[str]:
    doubts = schema.doubts(dataset) if "message" in dataset else {}
    return [
        f"at {int(points.sum())} of {points.size} points, {note}: {DOUBTS[note]}"
        for note, points in doubts.items()
    ]


def warnings_about(dataset: xr.Dataset) -> list[str]:
    """Why values are missing, or not to be trusted."""
    return list(filter(None, [why_unsettled(dataset), *why_doubtful(dataset)]))


def why_unsettled(dataset: xr.Dataset) -> str:
    """Empty, if the gas has settled at every point that `why_doubtful` does not explain."""
    if "message" not in dataset:
        return ""
    unsettled = schema.is_unsettled(dataset).any("replica")
    for explained in schema.doubts(dataset).values():
        unsettled &= ~explained
    if not unsettled.any():
        return ""
    collapsed = int((dataset["message"] == schema.COLLAPSED).any("replica").sum())
    if collapsed == unsettled.sum():
        return f"at {collapsed} of {unsettled.size} points {schema.COLLAPSED}"
    return (
        f"at {int(unsettled.sum())} of {unsettled.size} points the gas has not settled: it has no "
        "steady state, or comes to it too slowly. Values there are missing or not to be trusted"
    ) + f". At {collapsed} of those it collapses" * bool(collapsed)
