"""Checks on the arguments that every theory shares."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

FREEZING = 0.494
CLOSE_PACKING = math.pi / math.sqrt(18)


class NoTheoryError(ValueError):
    """The arguments describe a real gas, but the chosen approximation does not cover it."""


def checked_alpha(alpha: ArrayLike) -> Array:
    values = np.asarray(alpha, dtype=float)
    outside = values[~((values >= 0) & (values <= 1))]
    if outside.size:
        raise ValueError(f"alpha must lie in [0, 1], got {outside[0]:g}")
    return values


def check_dim(dim: int) -> None:
    if not (dim >= 2 and float(dim).is_integer()):
        raise ValueError(f"dim must be a whole number of at least 2, got {dim}")


def checked_packing_fraction(packing_fraction: ArrayLike) -> Array:
    values = np.asarray(packing_fraction, dtype=float)
    outside = values[~((values >= 0) & (values < CLOSE_PACKING))]
    if outside.size:
        raise ValueError(
            f"packing fraction must be at least 0 and below close packing "
            f"({CLOSE_PACKING:.4f}), got {outside[0]:g}"
        )
    if np.any(values > FREEZING):
        warnings.warn(
            f"packing fraction {values.max():g} is beyond the fluid range (hard spheres freeze "
            f"at {FREEZING}), where Enskog theory is not reliable",
            stacklevel=3,
        )
    return values
