"""Signs that the rows are not the velocities of one gas at one time."""

from collections.abc import Iterator

import numpy as np

from sweeps.inputs.velocities.columns import Frame, plain

_SPECIES = ("type", "species", "phaseid", "mass", "masses", "radius", "diameter", "density")
_POOLED = dict.fromkeys(_SPECIES, "species")
_POOLED |= dict.fromkeys(("frame", "step", "timestep", "time", "t"), "frame")
_IDS = ("id", "particle", "particleid", "trackid", "tag")
#: Of this many particles some move each way, and none is so much faster than 99 in 100.
ENOUGH, FAR_OUTSIDE = 16, 4
#: A column with no more values than this sorts the particles into kinds, whatever its title.
FEW_KINDS = 4
#: So many rows, and such a share of all, do not have one velocity by chance.
MANY_EQUAL, EQUAL_SHARE = 4, 0.005


def doubts(frame: Frame, velocities: np.ndarray) -> Iterator[str]:
    yield from _of_other_columns(frame)
    if len(velocities) < ENOUGH:
        return
    for position, values in zip(frame.picked or (), velocities.T, strict=True):
        if not frame.titles[position] and values.min() >= 0 and values.any():
            yield f"column {position + 1} is never negative, but is taken for a velocity"
    speeds = np.hypot.reduce(velocities - np.median(velocities, 0), 1)
    if speeds.max() > FAR_OUTSIDE * np.sort(speeds)[-max(4, len(speeds) // 100)]:
        yield f"particle {speeds.argmax() + 1} is far outside the rest, and will dominate a2"
    # One number for each row is far quicker to sort than the rows are.
    keys = (velocities * np.sqrt([1, 2, 3])[: velocities.shape[1]]).sum(1)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if counts.max() >= max(MANY_EQUAL, EQUAL_SHARE * len(keys)):
        row = ", ".join(f"{value:g}" for value in velocities[first[counts.argmax()]])
        yield (
            f"{counts.max()} of its {len(keys)} rows are equal, at ({row}), and will affect a2: "
            "remove them if they are invalid, or belong to a wall"
        )


def _of_other_columns(frame: Frame) -> Iterator[str]:
    for position, (title, column) in enumerate(zip(frame.titles, frame.grid.cells.T, strict=True)):
        if position in (frame.picked or ()):
            continue
        name, distinct = plain(title), len(_distinct(column))
        if (pooled := _POOLED.get(name) or _POOLED.get(name.removesuffix("s"))) and distinct > 1:
            yield f"its particles differ in {title}, and are all taken as one {pooled}"
        elif name in _IDS and distinct < len(column):
            yield f"its {title} repeats, as in stacked frames, which are all taken as one"
        elif not frame.specified and 1 < distinct <= FEW_KINDS and len(column) >= ENOUGH:
            yield (
                f"column {position + 1} {title}".rstrip()
                + f" sorts its particles into {distinct} kinds, which are all taken as one species"
            )


def _distinct(column: np.ndarray) -> np.ndarray:
    return np.unique(column.astype(str) if column.dtype == object else column)
