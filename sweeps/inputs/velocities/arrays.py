"""Velocities in NumPy's files, in arrays and in data frames."""

import io
import statistics
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs.cells import Grid
from sweeps.inputs.velocities.columns import VELOCITY, Frame, named, plain


def is_numpy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY") or (data.startswith(b"PK") and b".npy" in data[:300])


def loaded(data: bytes, limit: int) -> Any:
    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(item.file_size for item in archive.infolist()) > limit:
                    raise InputError(f"it unpacks to more than {limit // 10**6} MB")
            return dict(np.load(io.BytesIO(data)))
        return np.load(io.BytesIO(data))
    except (zipfile.BadZipFile, EOFError) as error:
        raise InputError(f"the file is truncated or corrupt: {error}") from error


def read(source: Any, wanted: Sequence[str]) -> Frame:
    """All their columns side by side, each with the name of its array."""
    names = getattr(getattr(source, "dtype", None), "names", None)
    if not (names or hasattr(source, "keys")):
        names, source = [""], {"": np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)}
    arrays = {str(n).removeprefix("arr_0"): np.asarray(source[n]) for n in names or source.keys()}
    whole = [name for name in arrays if VELOCITY.fullmatch(plain(name))]
    asked = [name for name in arrays if plain(name) in map(plain, wanted)]
    components = asked if asked[1:] else [list(arrays)[n] for n in named(list(arrays))]
    leading = asked or components or whole or list(arrays)
    stack = _stack([arrays[name].shape for name in leading], 1 if components else 2)
    arrays = {n: a[-1] if stack and a.shape[:2] == stack else a for n, a in arrays.items()}
    rows = statistics.mode([arrays[name].shape[:1] for name in leading] or [()])
    arrays = {n: a.reshape(*rows, -1) for n, a in arrays.items() if a.shape[:1] == rows and a.size}
    titles = [name for name, array in arrays.items() for _ in range(array.shape[-1])]
    vector = [n for n, title in enumerate(titles) if [title] == whole]
    cells = np.column_stack([a.astype("O") if a.dtype.kind == "U" else a for a in arrays.values()])
    if len(cells) in (2, 3) and cells.shape[1] > 30:
        raise InputError("it seems to have a column for each particle: transpose it")
    frame = Frame(Grid(cells), titles, vector if len(vector) in (2, 3) else None)
    if not stack:
        return frame
    note = f"its first two axes are taken for {stack[0]} frames of {stack[1]} particles"
    return frame._replace(frames=stack[0], notes=[note] * (stack[0] > 1))


def _stack(shapes: list[tuple[int, ...]], axes: int) -> tuple[int, ...]:
    """The numbers of frames and of particles, if there is one axis more than a frame's `axes`."""
    shape = max(shapes, key=len, default=())
    if len(shape) <= axes or np.prod(shape[1:]) == (1 if axes == 1 else max(shape[1:])):
        return ()
    if len(shape) > axes + 1 or (shape[1] in (2, 3) and shape[-1] > 3):
        raise InputError(
            f"its shape is {shape}: give particles × components, or frames × particles × components"
        )
    return shape[:2]
