"""Velocities in a text table, with or without a header."""

import contextlib
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs import cells
from sweeps.inputs.velocities import columns
from sweeps.inputs.velocities.columns import Found

#: A line's number, and its text.
Line = tuple[int, str]

_UNIT = re.compile(r" +[(\[][^)\]]*[)\]]")
#: Titles of columns that tell kinds of particles, or moments, apart.
_POOLED = {
    **dict.fromkeys(("type", "species", "mass", "masses", "radius", "diameter"), "one species"),
    **dict.fromkeys(("frame", "step", "timestep", "time", "t"), "one frame"),
}
#: Of this many particles, some move each way. Positions, times and masses have one sign.
_ENOUGH_FOR_BOTH_SIGNS = 16


def read(text: str) -> Found:
    lines = list(enumerate(text.split("\n"), 1))
    last = (data for _, line in reversed(lines) if (data := cells.without_comment(line)))
    separator = statistics.mode([*map(_separator, itertools.islice(last, 5))] or " ")
    first = _first_row(lines, separator)
    rows = [(n, data) for n, line in lines[first:] if (data := cells.without_comment(line))]
    if not rows:
        raise InputError("there is no row of numbers")
    width, notes = len(_cells(rows[0][1], separator)), list[str]()
    titles = _titles(lines[:first], [data for _, data in rows[:100]], separator, width)
    if not columns.named(titles) and _is_numbered_header(rows, separator):
        number, line = rows.pop(0)
        titles, notes = _cells(line, separator), [f"line {number} is taken for a header"]
    if titles:
        picked, guesses = columns.chosen(titles)
        values = numbers(rows, separator, len(titles), picked)
        return Found(values, [*(notes or guesses), *pooled(rows, separator, titles)])
    return _untitled(numbers(rows, separator, width, range(width)))


def pooled(rows: Sequence[Line], separator: str, titles: Sequence[str]) -> Iterator[str]:
    """A note for each column which shows that the rows are not one gas at one time."""
    for position, title in enumerate(titles):
        if taken := _POOLED.get(title.lower()):
            split = (line.split(separator.strip(" ") or None) for _, line in rows)
            if len({tuple(row[position : position + 1]) for row in split}) > 1:
                yield f"its particles differ in {title}, and are all taken as {taken}"


def _untitled(values: np.ndarray) -> Found:
    (count, width), first, notes = values.shape, values[:, 0], []
    whole = (values == values.round()).all(0)
    ids = whole[0] and not whole.all() and first.min() >= 0 and len(np.unique(first)) == count
    if width > 2 and count > 3 and (ids or (np.diff(first) == 1).all()):
        values, notes = values[:, 1:], ["the first column counts the rows, and is left out"]
    if values.shape[1] > 3:
        raise InputError(f"it has {width} columns and no header: name the velocity's vx, vy and vz")
    for number, own in enumerate(values.T, 1 + width - values.shape[1]):
        if count >= _ENOUGH_FOR_BOTH_SIGNS and own.min() >= 0 and own.any():
            notes.append(f"column {number} is never negative, but is taken for a velocity")
    return Found(values, notes)


def numbers(rows: Sequence[Line], separator: str, width: int, picked: Sequence[int]) -> np.ndarray:
    with contextlib.suppress(ValueError):  # the quick way, for plain numbers alone
        delimiter = None if separator == " " else separator
        values = np.loadtxt([data for _, data in rows], delimiter=delimiter, comments=None, ndmin=2)
        if values.shape[1] == width and np.isfinite(values[:, picked]).all():
            return values[:, picked]
    read, found = cells.NumberReader(), []
    for number, data in rows:
        row = cells.split(data, separator)
        if any(row[width:]) or len(row) < width:
            raise InputError(f"line {number} has {len(row)} columns, not {width}")
        found.append([read(row[n], number, "a velocity") for n in picked])
    return np.array(found, dtype=float)


def _separator(line: str) -> str:
    if mark := next((mark for mark in ";|" if mark in line), None):
        return mark
    if "\t" in line.strip() and not re.search(r"[^,\s] +[^,\s]|\t\t|,\t", line):
        return "\t"
    return " " if re.search(r"[^,\s]\s+[^,\s]", _UNIT.sub("", line)) else ","


def _cells(line: str, separator: str) -> list[str]:
    row = cells.split(_UNIT.sub("", line) if separator == " " else line, separator)
    while row and not row[-1]:
        row.pop()
    return row


def _first_row(lines: list[Line], separator: str) -> int:
    """Titles and a header may stand above it. A row with a broken cell is a row all the same."""
    named = False
    for position, (_, line) in enumerate(lines):
        data = cells.without_comment(line)
        row = [cell for cell in _cells(data, separator) if cell]
        numeric = [cell for cell in row if cells.parse_number(cell) is not None]
        blank = [c for c in row if c.lower() in cells.MISSING or re.match(r"(?i)#|[-+]?inf$", c)]
        decimals = [cell for cell in numeric if not cell.isdigit()]
        if row and (len(numeric + blank) == len(row) or 2 * len(decimals) >= len(row)):
            return position
        if named and re.search(r"(?<![\w^:])\d", data):
            return position
        named = named or any(columns.named(_cells(data, own)) for own in ",;\t ")
    return len(lines)


def _titles(above: list[Line], rows: list[str], separator: str, width: int) -> list[str]:
    """The nearest line that names the velocity, or else a plain one as wide as the rows."""
    plain: list[str] = []
    for number, line in reversed(above):
        text = re.sub(rf'^\s*"?[{cells.COMMENT_MARKS}]+ *', "", line)
        for own in dict.fromkeys([separator, _separator(text)]):
            titles = _cells(text, own)
            if cells.has_row_names(rows, separator, len(titles)):
                titles = ["", *titles]
            titles = whole if len(whole := cells.split(text, own)) == width else titles
            if columns.named(titles):
                if len(titles) == len(cells.split(rows[0], separator)) or len(titles) == width:
                    return titles
                if text == line:
                    raise InputError(
                        f"line {number} names {len(titles)} columns, but the first row has {width}"
                    )
            elif len(titles) == width and any(titles[1:]) and cells.without_comment(line):
                plain = plain or titles
    return plain


def _is_numbered_header(rows: list[Line], separator: str) -> bool:
    """pandas names the columns of a plain array 0, 1, 2, after a blank above its index.

    Others count from 1, which is a header only above rows that have decimals.
    """
    first = _cells(rows[0][1], separator)
    first = first[1:] if first[:1] == [""] else first
    if len(rows) < 2:
        return False
    titles = list(map(cells.parse_number, first))
    if titles == [*range(1, len(first) + 1)]:
        return any(re.search("[.,]0*[1-9]", cell) for cell in _cells(rows[1][1], separator))
    return titles == [*range(len(first))]
