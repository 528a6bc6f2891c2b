"""The user's own initial velocities."""

import io
import os
import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweeps.errors import InputError, as_input_error
from sweeps.inputs import cells
from sweeps.inputs.text import PathLike, decode, read_bytes

MAX_FILE_BYTES = 5 * 10**8


def read_velocities(source: PathLike | ArrayLike) -> NDArray[np.float64]:
    """A row per particle, from an array, a .npy file or a text table."""
    if not isinstance(source, str | os.PathLike):
        with as_input_error("initial_velocities: "):
            return np.ascontiguousarray(source, dtype=float)
    data = read_bytes(source, MAX_FILE_BYTES)
    if data.startswith(b"\x93NUMPY"):
        with as_input_error(f"{source}: "):
            return np.ascontiguousarray(np.load(io.BytesIO(data)), dtype=float)
    text = decode(data, source)
    with as_input_error(f"{source}: "):
        return _parse(text)


def _parse(text: str) -> NDArray[np.float64]:
    read, rows = cells.NumberReader(), list[list[float]]()
    for number, line in enumerate(text.split("\n"), 1):
        data = cells.without_comment(line).strip(" \t;,")
        # Titles and a header may stand above the first row.
        if not data or (not rows and not re.match(r'(?i)"?[-+−]?([.,]?\d|nan\b|inf\b|#)', data)):
            continue
        separator = ";" if ";" in data else " " if re.search(r"[^,\s]\s+[^,\s]", data) else ","
        rows.append([read(cell, number, "a velocity") for cell in cells.split(data, separator)])
        if len(rows[-1]) != len(rows[0]):
            raise InputError(f"line {number} has {len(rows[-1])} columns, not {len(rows[0])}")
    return np.array(rows, dtype=float)
