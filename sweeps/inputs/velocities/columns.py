"""Telling the velocity's components by their names."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sweeps.errors import InputError

_VELOCITY = r"v|u|c|vel|velo|velocity|velocities|(?:particle|linear)velocity"
#: pandas' and R's row numbers, and particles' own.
_INDEX = re.compile(r"|unnamed0|index|idx|id|i|n|no|row|particle(id)?|point(id)?")


class Found(NamedTuple):
    velocities: Any
    #: What was guessed or left out, for the user to check.
    notes: Sequence[str] = ()


def is_velocity(name: str) -> bool:
    return bool(re.fullmatch(_VELOCITY, _plain(name)))


def named(titles: Sequence[str]) -> list[int]:
    """The positions of x, y and any z, for titles like vx, v_x, Velocity:0, v[1] or u, v, w."""
    plain, sets = [_plain(title) for title in titles], dict[str, dict[str, int]]()
    for position, title in enumerate(plain):
        match = re.fullmatch(f"({_VELOCITY})([xyz0-3])", title)
        reverse = re.fullmatch(f"([xyz])({_VELOCITY})", title)
        if match or reverse:
            stem, part = match.groups() if match else reverse.groups()[::-1] if reverse else ()
            if sets.setdefault(stem, {}).setdefault(part, position) != position:
                raise InputError(f"there are two columns named {titles[position]!r}")
    whole = [
        [own[part] for part in sorted(own)]
        for own in sets.values()
        if "".join(sorted(own)) in ("xy", "xyz", "01", "012", "12", "123")
    ]
    if len(whole) > 1:
        first, second = (titles[own[0]] for own in whole[:2])
        raise InputError(f"both {first!r} and {second!r} look like the velocity: keep one")
    if not whole and {"u", "v"} <= set(plain):
        return [plain.index(title) for title in "uvw" if title in plain]
    return whole[0] if whole else []


def chosen(titles: Sequence[str]) -> tuple[list[int], list[str]]:
    """By name, or else all the columns but an index. The second item tells of a guess."""
    if positions := named(titles):
        return positions, []
    positions = [n for n, title in enumerate(titles) if n or not _INDEX.fullmatch(_plain(title))]
    listed = ", ".join(repr(titles[n]) for n in positions[:12])
    if len(positions) not in (2, 3):
        raise InputError(f"none of the columns {listed} is a velocity: name them vx, vy and vz")
    return positions, [f"taking the columns {listed} for the velocity"]


def _plain(title: str) -> str:
    without_unit = re.sub(r"[(\[][^)\]]*[^)\]0-3xyz][^)\]]*[)\]]\s*$", "", title.lower())
    return re.sub(r"[\W_]", "", without_unit)
