"""The settings that a sweep adds to those of a case. This module must stay quick to import."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpu_dsmc.cases.allowed_values import Real, Switch, Whole, Word
from gpu_dsmc.cases.declaring import Setting, declarations, declare
from gpu_dsmc.cases.settings import SEED, SETTINGS


class Anything(NamedTuple):
    metavar: str = "NAME"

    def checked(self, name: str, value: Any) -> Any:
        return value


class Ports:
    metavar = "LOW:HIGH"

    def checked(self, name: str, value: Any) -> range:
        match = re.fullmatch(r"([0-9]{4,5})[:-]([0-9]{4,5})", str(value).strip())
        ports = range(int(match[1]), int(match[2]) + 1) if match else value
        if not (
            isinstance(ports, range) and len(ports) > 2 and 1024 <= ports[0] < ports[-1] < 2**16
        ):
            raise ValueError(
                f'{name} must be "LOW:HIGH", at least three from 1024 to 65535, got {value!r}'
            )
        return ports


class Share:
    metavar = "I/N"

    def checked(self, name: str, value: Any) -> tuple[int, int]:
        text = "/".join(map(str, value)) if isinstance(value, tuple) else str(value).strip()
        match = re.fullmatch(r"([0-9]{1,9})/([1-9][0-9]{0,8})", text)
        if not match or int(match[1]) > int(match[2]):
            raise ValueError(
                f'{name} must be "I/N", with I from 0 to N-1 or from 1 to N, got {value!r}'
            )
        return int(match[1]) % int(match[2]), int(match[2])


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how a sweep runs. None of this changes which numbers it computes."""

    backend: str = declare(
        Word(("auto", "cuda", "cpu", "numpy")),
        "what runs the kernels: cuda, cpu, numpy, or auto for the fastest that works",
        "auto",
    )
    checkpoint_seconds: float = declare(
        Real(1e-3, 1e6), "the seconds between saves of a running replica", 60.0
    )
    workers: int | None = declare(
        Whole(1, 1024),
        "the number of local worker processes (one per GPU, or else per core)",
        excludes=("scheduler",),
    )
    scheduler: Any = declare(
        Anything("ADDRESS"),
        "use a running Dask cluster, given by its address or its scheduler file",
        excludes=("workers",),
    )
    allocation: bool | None = declare(Switch(), "use every node and GPU of this Slurm job")
    interface: str | None = declare(
        Anything(), "with allocation, the network interface to use, such as ib0"
    )
    ports: range | None = declare(Ports(), "with allocation, the ports to listen on (any)")
    task: tuple[int, int] | None = declare(
        Share(), "run the I-th of N shares of the sweep, as one task of a job array with no network"
    )

    def __post_init__(self) -> None:
        for name, setting in declarations(self).items():
            if getattr(self, name) is not None:
                setting.kind.checked("back end" if name == "backend" else name, getattr(self, name))
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("workers sizes a local cluster, so it cannot go with scheduler")
        if (self.scheduler is not None) + bool(self.allocation) + bool(self.task) > 1:
            raise ValueError("give only one of scheduler, allocation and task")
        if (self.interface or self.ports) and not self.allocation:
            raise ValueError(
                "interface and ports are for allocation. For submit, put them in [cluster]"
            )


#: What a sweep computes, and where.
DESCRIBING = SETTINGS | {
    "seed": Setting(SEED, "the 64-bit random seed (the store's, or a new one that is recorded)")
}
#: How the user's velocities are read. A store keeps the velocities, and so none of this.
READING = {
    "velocity_columns": Setting(
        Anything("LIST"),
        "the columns of initial_velocities to read, as titles or as positions counted from 1 "
        "(found by their titles)",
    )
}
EXECUTING = declarations(Execution)
