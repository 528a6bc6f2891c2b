"""Velocities in a text table, with or without a header."""

import contextlib
import itertools
import re
import statistics
from collections.abc import Sequence

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs import cells
from sweeps.inputs.velocities import columns
from sweeps.inputs.velocities.columns import Found

#: A line's number, and its text.
Line = tuple[int, str]

_UNIT = re.compile(r" +[(\[][^)\]]*[)\]]")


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
        return Found(numbers(rows, separator, len(titles), picked), notes or guesses)
    values = numbers(rows, separator, width, range(width))
    if width > 2 and len(values) > 3 and (np.diff(values[:, 0]) == 1).all():
        values, notes = values[:, 1:], ["the first column counts the rows, and is left out"]
    if values.shape[1] > 3:
        raise InputError(f"it has {width} columns and no header: name the velocity's vx, vy and vz")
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
    """pandas names the columns of a plain array 0, 1, 2, after a blank above its index."""
    first = _cells(rows[0][1], separator)
    first = first[1:] if first[:1] == [""] else first
    return len(rows) > 1 and list(map(cells.parse_number, first)) == [*range(len(first))]
