"""One replica's way through its experiment, and the checkpoint that restores it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.backends.engine import Ensemble
from gpu_dsmc.case import Case
from gpu_dsmc.experiments import steps_of
from gpu_dsmc.experiments.protocol import Findings, Samples, Segment
from gpu_dsmc.layout import SPEED_BINS
from gpu_dsmc.start import initial_ensemble
from gpu_dsmc.statistics import Array

#: Named arrays, which Dask and NumPy can move and save without copying them.
Checkpoint = dict[str, NDArray[Any]]


class Job(NamedTuple):
    case: Case
    seed: int
    replica: int
    checkpoint: Checkpoint | None = None
    #: Replaces a time series' own time step, in 1/ν0.
    step: float | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    """What one replica measured, and the standard error of each value."""

    values: dict[str, float | Array]
    errors: dict[str, float | Array]
    #: None, or the quantity that still missed its precision when the cap was reached.
    limited_by: str | None
    #: Accepted collisions, warm-up included.
    collisions: int
    #: Pairs whose chance of an event exceeded one.
    violations: int
    #: Time in the simulation, compiling excluded.
    seconds: float
    backend: str


class Replica:
    """Feeds the engine's records to the experiment, whose segments may arrive in pieces."""

    _histogram: NDArray[np.uint64]

    def __init__(self, job: Job) -> None:
        self.case, self._job = job.case, job
        self.seconds, self.collisions, self.violations = 0.0, 0, 0
        self.findings: Findings | None = None
        self._history: list[tuple[Array, NDArray[np.uint64]]] = []
        self._steps = steps_of(job.case, job.step)
        self._begin(next(self._steps))

    def start(self) -> Ensemble:
        """The initial state, or the checkpoint's, with the experiment brought to that point."""
        saved = self._job.checkpoint
        if saved is None:
            return initial_ensemble(self.case, self._job.seed, self._job.replica)
        pieces = np.split(saved["records"], saved["sizes"].cumsum()[:-1])
        for records, histogram in zip(pieces, saved["histograms"], strict=True):
            self.receive(records.reshape(-1, len(self.segment.variant.columns)), histogram)
        self.seconds = float(saved["seconds"])
        return Ensemble(saved["velocities"].copy(), saved["gas"].copy())

    def receive(self, records: Array, histogram: NDArray[np.uint64]) -> None:
        if not np.isfinite(records).all():
            raise ArithmeticError("the velocities are no longer finite")
        self._pieces.append(records)
        self._histogram = self._histogram + histogram
        self.blocks_left -= len(records)
        if self.blocks_left:
            return
        whole = np.concatenate(self._pieces)
        self._history.append((whole, self._histogram))
        samples = Samples.of(self.segment, self.case.groups, whole, self._histogram)
        self.collisions += samples.collisions
        self.violations += int(whole[:, self.segment.variant.columns.index("violations")].sum())
        try:
            self._begin(self._steps.send(samples))
        except StopIteration as stop:
            self.findings = stop.value

    def checkpoint(self, ensemble: Ensemble) -> Checkpoint:
        history = list(self._history)
        if self._pieces:
            history.append((np.concatenate(self._pieces), self._histogram))
        return {
            **ensemble._asdict(),
            "seconds": np.array(self.seconds),
            "records": np.concatenate([records.ravel() for records, _ in history]),
            "sizes": np.array([records.size for records, _ in history]),
            "histograms": np.array([histogram for _, histogram in history]),
        }

    def _begin(self, segment: Segment) -> None:
        self.segment, self.blocks_left = segment, segment.blocks
        self._pieces: list[Array] = []
        self._histogram = np.zeros(SPEED_BINS, np.uint64)
