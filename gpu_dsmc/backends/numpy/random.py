"""Counter-based random numbers, as in kernels/random.h."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_dsmc.layout import THREEFRY_ROUNDS

#: uint32 and float32 arrays. NumPy's type hints lose those types in arithmetic.
Words = NDArray[np.integer]
Reals = NDArray[np.floating]

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)


def threefry(key: Sequence[int], first: ArrayLike, second: ArrayLike) -> Words:
    """Threefry2x32-13 of the counters (first, second), which broadcast. Returns both words."""
    schedule = [int(key[0]), int(key[1]), 0x1BD11BDA ^ int(key[0]) ^ int(key[1])]
    words = np.empty((2, *np.broadcast(np.atleast_1d(first), second).shape), np.uint32)
    words[0], words[1] = first, second
    x, y = words
    scratch = np.empty_like(x)
    for index in range(THREEFRY_ROUNDS):
        rotation, stage = _ROTATIONS[index % 8], index // 4
        if index % 4 == 0:
            x += np.uint32(schedule[stage % 3])
            y += np.uint32((schedule[(stage + 1) % 3] + stage) % 2**32)
        x += y
        np.right_shift(y, 32 - rotation, out=scratch)
        y <<= rotation
        y |= scratch
        y ^= x
    return words


def uniform(bits: Words) -> Reals:
    """16 bits to the midpoints of equal cells of (0, 1)."""
    return (bits.view(np.int32).astype(np.float32) + 0.5) * np.float32(1 / 65536)


def centred(bits: Words) -> Reals:
    """16 bits to the midpoints of equal cells of (−1, 1)."""
    return (bits.view(np.int32).astype(np.float32) - 32767.5) * np.float32(1 / 32768)


def circle(bits: Words, radius: Reals) -> tuple[Reals, Reals]:
    angle = np.pi * centred(bits & 0xFFFF)
    return radius * np.cos(angle), radius * np.sin(angle)


def normals(bits: Words) -> tuple[Reals, Reals]:
    """Two standard normal numbers from each word (Box–Muller)."""
    return circle(bits, np.sqrt(-2 * np.log(uniform(bits >> 16))))


def direction(bits: Words) -> Reals:
    """A unit vector in three dimensions from each word."""
    z = centred(bits >> 16)
    return np.stack([*circle(bits, np.sqrt(1 - z * z)), z])
