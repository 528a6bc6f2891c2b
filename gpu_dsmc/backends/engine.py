"""What a back end provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_dsmc.layout import DRIVE, SPEED_BINS, Drive, Variant


class BackendUnavailableError(RuntimeError):
    """A back end cannot run here. The message says why, and what to do."""


class Ensemble(NamedTuple):
    velocities: NDArray[np.float32]  # (dim, ROWS, groups)
    gas: NDArray[np.void]  # one GAS record, with shape ()


class Work(NamedTuple):
    """Run `blocks` blocks of `rounds` rounds on each replica in `slots`, each with its drive."""

    variant: Variant
    slots: Sequence[int]
    drives: Sequence[Drive]
    blocks: int
    rounds: int
    histogram: bool


class Tally(NamedTuple):
    records: NDArray[np.float64]  # (member, block, column)
    histograms: NDArray[np.uint64]  # (member, bin), counted at the end of each block


class Engine(ABC):
    """Holds `size` replicas of the same shape, and advances them."""

    def __init__(self, size: int, dim: int, groups: int) -> None:
        self.size, self.dim, self.groups = size, dim, groups

    @staticmethod
    @abstractmethod
    def describe() -> str:
        """The hardware path. Raises BackendUnavailableError if the back end cannot run."""

    @staticmethod
    def capacity(dim: int, particles: int) -> int:
        """How many replicas are worth holding at once."""
        return 1

    @staticmethod
    @abstractmethod
    def prepare(variant: Variant) -> object:
        """Compile a variant, once."""

    @abstractmethod
    def put(self, slot: int, ensemble: Ensemble) -> None:
        """Take over an ensemble."""

    @abstractmethod
    def get(self, slot: int) -> Ensemble: ...

    @abstractmethod
    def advance(self, work: Work) -> Tally: ...


class HostEngine(Engine):
    """An engine that advances one replica after another in host memory."""

    def __init__(self, size: int, dim: int, groups: int) -> None:
        super().__init__(size, dim, groups)
        self._ensembles: dict[int, Ensemble] = {}

    def put(self, slot: int, ensemble: Ensemble) -> None:
        self._ensembles[slot] = ensemble

    def get(self, slot: int) -> Ensemble:
        return self._ensembles[slot]

    def advance(self, work: Work) -> Tally:
        records = np.zeros((len(work.slots), work.blocks, len(work.variant.columns)))
        histograms = np.zeros((len(work.slots), SPEED_BINS), np.uint64)
        for member, slot in enumerate(work.slots):
            histogram = histograms[member] if work.histogram else None
            self._advance_one(
                work, self._ensembles[slot], work.drives[member], records[member], histogram
            )
        return Tally(records, histograms)

    @abstractmethod
    def _advance_one(
        self,
        work: Work,
        ensemble: Ensemble,
        drive: Drive,
        records: NDArray[np.float64],
        histogram: NDArray[np.uint64] | None,
    ) -> None: ...


def packed(drives: Sequence[Drive]) -> NDArray[np.void]:
    return np.array([tuple(drive) for drive in drives], DRIVE)
