"""The settings that a sweep adds to those of a case. This module must stay quick to import."""

from dataclasses import dataclass

from gpu_dsmc.checks import Real, Text, Whole, Word
from gpu_dsmc.settings import SEED, SETTINGS, Setting, declarations, declare


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how a sweep runs. None of this changes which numbers it computes."""

    backend: str = declare(
        Word(("auto", "cuda", "cpu", "numpy")), "auto, cuda, cpu or numpy", "auto"
    )
    checkpoint_seconds: float = declare(Real(1e-3, 1e6), "how often a long replica is saved", 60.0)
    workers: int | None = declare(
        Whole(1, 1024),
        "local worker processes (one per GPU, or else per core)",
        excludes="scheduler",
    )
    scheduler: str | None = declare(
        Text(), "join a Dask cluster, by address or scheduler file", excludes="workers"
    )

    def __post_init__(self) -> None:
        for name, setting in declarations(self).items():
            if getattr(self, name) is not None:
                setting.kind.checked("back end" if name == "backend" else name, getattr(self, name))
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("workers sizes a local cluster, so it cannot go with scheduler")


#: What a sweep computes, and where.
DESCRIBING = SETTINGS | {
    "seed": Setting(SEED, "64-bit seed (the store's, or one that is drawn and recorded)")
}
EXECUTING = declarations(Execution)
