"""Joining a Dask cluster that is already running."""

import contextlib
import importlib.metadata
import json
import logging
import platform
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed import Client
from distributed.versions import VersionMismatchWarning

from sweeps.clusters.pool import Pool, dask_settings
from sweeps.errors import InputError

CONNECT_SECONDS = 15

log = logging.getLogger(__name__)


@contextlib.contextmanager
def existing_pool(scheduler: str, backend: str) -> Iterator[Pool]:
    """`scheduler` is an address or the path of a scheduler file."""
    address = _address(scheduler)
    with dask_settings(), warnings.catch_warnings():
        warnings.simplefilter("ignore", VersionMismatchWarning)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise InputError(f"cannot join the Dask scheduler at {address}: {error}") from error
        with client:
            if not client.nthreads():
                log.info("waiting for a worker to join %s", address)
                client.wait_for_workers(1)
            _check_versions(client)
            yield Pool(client, backend)


def _address(scheduler: str) -> str:
    if ":" in scheduler and not Path(scheduler).exists():
        return scheduler
    try:
        return json.loads(Path(scheduler).read_text(encoding="utf-8"))["address"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"scheduler {scheduler!r} is neither a HOST:PORT address nor a Dask scheduler file"
        ) from error


def _check_versions(client: Client) -> None:
    def minor(version: str) -> str:
        return ".".join(version.split(".")[:2])

    reported: Any = client.get_versions()
    own = {name: importlib.metadata.version(name) for name in ("distributed", "gpu-dsmc")}
    for peer, report in {"the scheduler": reported["scheduler"], **reported["workers"]}.items():
        packages = report["packages"]
        _compare(peer, "Python", minor(packages["python"]), minor(platform.python_version()))
        _compare(peer, "distributed", packages["distributed"], own["distributed"])
    # A standard-library function runs even where this package is missing.
    for peer, found in client.run(
        importlib.metadata.version, "gpu-dsmc", on_error="return"
    ).items():
        _compare(peer, "gpu-dsmc", found if isinstance(found, str) else "missing", own["gpu-dsmc"])


def _compare(peer: str, package: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"version mismatch: {package} is {theirs} on {peer} but {ours} here. "
            "Install the same version everywhere"
        )
