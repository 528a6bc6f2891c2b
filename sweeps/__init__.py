"""Sweeps of the simulation over Dask, stored in Zarr beside the theory, with tables and figures.

The names below are the public interface. Each is imported on first use, which keeps the command
line quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from sweeps.errors import InputError, SweepError

if TYPE_CHECKING:
    from sweeps.diagnosis import doctor
    from sweeps.figures import plot
    from sweeps.forecasting import forecast
    from sweeps.running import sweep
    from sweeps.store.reader import open_store
    from sweeps.store.state import status
    from sweeps.submission import job_scripts, submit
    from sweeps.tables.results import show
    from sweeps.tables.theory_grid import theory_table

__all__ = [
    "InputError",
    "SweepError",
    "doctor",
    "forecast",
    "job_scripts",
    "open_store",
    "plot",
    "show",
    "status",
    "submit",
    "sweep",
    "theory_table",
]

_HOMES = {
    "doctor": "diagnosis",
    "forecast": "forecasting",
    "job_scripts": "submission",
    "open_store": "store.reader",
    "plot": "figures",
    "show": "tables.results",
    "status": "store.state",
    "submit": "submission",
    "sweep": "running",
    "theory_table": "tables.theory_grid",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"sweeps.{_HOMES[name]}"), name)
