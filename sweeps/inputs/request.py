"""From a sweep file and overriding settings to a checked request."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from gpu_dsmc.backends import check_backend_name
from gpu_dsmc.case import bounded, whole_number
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import values
from sweeps.inputs.description import Description
from sweeps.inputs.queue import READERS as QUEUE_READERS
from sweeps.inputs.queue import Queue
from sweeps.inputs.text import PathLike, decode, read_bytes
from sweeps.inputs.velocities import read_velocities

MAX_FILE_BYTES = 10**7


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how a sweep runs. None of this changes which numbers it computes."""

    backend: str = "auto"
    workers: int | None = None
    scheduler: str | None = None
    checkpoint_seconds: float = 60.0

    def __post_init__(self) -> None:
        check_backend_name(self.backend)
        bounded("checkpoint_seconds", self.checkpoint_seconds, 1e-3, 1e6)
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 1024)
            if self.scheduler is not None:
                raise ValueError("workers sizes a local cluster, so it cannot go with scheduler")


@dataclass(frozen=True)
class Request:
    description: Description
    execution: Execution
    queue: Queue | None


def dimensions(name: str, value: object) -> tuple[int, ...]:
    return tuple(values.integer(name, dim) for dim in values.axis(name, value))


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["alpha", "packing_fraction", "shear_rate"], values.axis),
    **dict.fromkeys(["thermostat", "measure"], values.words),
    **dict.fromkeys(["experiment", "backend"], values.word),
    **dict.fromkeys(["replicas", "particles", "seed", "workers"], values.integer),
    **dict.fromkeys(["precision", "max_collisions", "checkpoint_seconds"], values.number),
    **dict.fromkeys(["duration", "noise", "initial_a2"], values.number),
    "dim": dimensions,
    "initial_velocities": lambda _, value: read_velocities(value),
    "scheduler": lambda _, value: str(value),
}


def read_request(spec: PathLike | None, overrides: Mapping[str, object]) -> Request:
    """An override of None counts as not given."""
    given = {name: v for name, v in _named(overrides, _READERS, "setting").items() if v is not None}
    settings, queue = ({}, None) if spec is None else _read_file(spec)
    for one, other in (("workers", "scheduler"), ("initial_a2", "initial_velocities")):
        if one in given or other in given:  # an override replaces its alternative too
            settings = {name: v for name, v in settings.items() if name not in (one, other)}
    parsed = {name: _READERS[name](name, value) for name, value in (settings | given).items()}
    how = {
        field.name: parsed.pop(field.name) for field in fields(Execution) if field.name in parsed
    }
    with as_input_error():
        return Request(Description(**parsed).checked(), Execution(**how), queue)


def _read_file(path: PathLike) -> tuple[dict[str, Any], Queue | None]:
    text = decode(read_bytes(path, MAX_FILE_BYTES), path)
    with as_input_error(f"{path}: "):
        top = _named(_parse_toml(text), [*_READERS, "sweep", "cluster"], "key")
        if not top:
            raise InputError("the file holds no settings")
        section, cluster = top.pop("sweep", {}), top.pop("cluster", None)
        if not isinstance(section, dict) or not isinstance(cluster, dict | None):
            raise InputError("sweep and cluster must be tables, such as [cluster]")
        section = _named(section, _READERS, "key")
        if twice := top.keys() & section.keys():
            raise InputError(f"{twice.pop()} is given twice")
        settings = top | section
        if isinstance(settings.get("initial_velocities"), str):
            settings["initial_velocities"] = Path(path).parent / settings["initial_velocities"]
        return settings, None if cluster is None else _read_queue(cluster)


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place, lines = re.search(r"line (\d+)", str(error)), text.split("\n")
        line = lines[int(place[1]) - 1] if place else lines[-1]
        raise InputError(
            f"not valid TOML: {error} in {line.strip()[:60]!r}. Words and ranges need straight "
            "quotes, and numbers a decimal point"
        ) from error


def _read_queue(table: Mapping[str, Any]) -> Queue:
    for key in map(_plain, table):
        if key in _READERS and key not in QUEUE_READERS:
            raise InputError(f"{key} is not a cluster setting: move it above [cluster]")
    named = _named(table, QUEUE_READERS, "[cluster] key")
    return Queue(**{name: QUEUE_READERS[name](name, value) for name, value in named.items()})


def _plain(key: str) -> str:
    return re.sub(r"[-\s]+", "_", key.strip().lower())


def _named(table: Mapping[str, Any], known: Collection[str], kind: str) -> dict[str, Any]:
    """`table` under its keys' standard spelling. No key is ever ignored."""
    named: dict[str, Any] = {}
    for key, value in table.items():
        name = _plain(key)
        if name not in known:
            raise values.unknown(kind, name, known)
        if name in named:
            raise InputError(f"{name} is given twice")
        named[name] = value
    return named
