"""Velocities in a free table, with or without a header."""

import itertools
import re
import statistics
from collections.abc import Callable, Sequence

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs import cells
from sweeps.inputs.cells import Grid, Line
from sweeps.inputs.velocities.columns import INDEX, Frame, named, plain

_UNIT = re.compile(r" +[(\[][^)\]]*[)\]]")
_TOTAL = re.compile(r"\b((sub)?totals?|sum|mean|average|avg|median|std|stdev|min|max)\b", re.I)
#: Whether a line's cells name the columns that are wanted.
IsHeader = Callable[[list[str]], object]


def read(text: str, wanted: Sequence[str]) -> Frame:
    names = {plain(item) for item in wanted if not item.isdecimal()}
    is_header: IsHeader = (lambda row: names and names <= {*map(plain, row)}) if wanted else named
    rows, separator, titles = below_header(text, is_header)
    width, notes = len(filled_cells(rows[0][1], separator)), list[str]()
    if not is_header(titles) and _is_numbered_header(rows, separator):
        number, line = rows.pop(0)
        titles, notes = filled_cells(line, separator), [f"line {number} is taken for a header"]
    grid = Grid.of(rows, separator, len(titles) or width)
    # A spreadsheet's totals have a word, or nothing, where the particles have their numbers.
    numbered = titles and INDEX.fullmatch(plain(titles[0])) and rows[0][1][0].isdigit()
    for number, line in [] if _TOTAL.search(rows[0][1]) else rows[1:]:
        if _TOTAL.search(line) or (numbered and re.match(r"[^\W\d]|[,;]", line)):
            raise InputError(f"line {number} is not a particle: remove {line[:40]!r}")
    if not (titles or wanted) and _starts_with_ids(grid.numbers(range(width), "a velocity")):
        titles, notes = ["id"] + [""] * (width - 1), ["the first column is taken for row numbers"]
    return Frame(grid, titles or [""] * width, notes=[*notes, *_stacked(grid.lines)])


def below_header(text: str, is_header: IsHeader) -> tuple[list[Line], str, list[str]]:
    """The rows of data, their separator, and the columns' titles if there are any."""
    lines = list(enumerate(text.split("\n"), 1))
    last = (data for _, line in reversed(lines) if (data := cells.without_comment(line)))
    separator = statistics.mode([*map(_separator, itertools.islice(last, 5))] or " ")
    first = _first_row(lines, separator, is_header)
    rows = [(n, data) for n, line in lines[first:] if (data := cells.without_comment(line))]
    if rows and filled_cells(rows[0][1], separator) == [str(len(rows) - 1)]:  # it counts the others
        del rows[0]
    if not rows:
        raise InputError("there is no row of numbers")
    sample = [data for _, data in rows[:100]]
    return rows, separator, _titles(lines[:first], sample, separator, is_header)


def _stacked(lines: Sequence[int]) -> list[str]:
    """Blocks of one length, with an empty line or a comment between them."""
    starts = np.flatnonzero(np.diff(lines) > 1) + 1
    lengths = np.diff([0, *starts, len(lines)])
    if len(lengths) == 1 or np.ptp(lengths) or lengths[0] < 4:
        return []
    return [
        f"its {len(lengths)} blocks of {lengths[0]} rows look like frames, and are taken as one"
    ]


def _starts_with_ids(values: np.ndarray) -> bool:
    whole, first = (values == values.round()).all(0), values[:, 0]
    ids = whole[0] and not whole.all() and first.min() >= 0 and len(np.unique(first)) > 3
    return values.shape[1] > 2 and len(values) > 3 and bool(ids or (np.diff(first) == 1).all())


def _separator(line: str) -> str:
    if mark := next((mark for mark in ";|" if mark in line), None):
        return mark
    if "\t" in line.strip() and not re.search(r"[^,\s] +[^,\s]|\t\t|,\t", line):
        return "\t"
    return " " if re.search(r"[^,\s]\s+[^,\s]", _UNIT.sub("", line)) else ","


def filled_cells(line: str, separator: str) -> list[str]:
    row = cells.split(_UNIT.sub("", line) if separator == " " else line, separator)
    while row and not row[-1]:
        row.pop()
    return row


def _first_row(lines: list[Line], separator: str, is_header: IsHeader) -> int:
    """Titles and a header may stand above it. A row with a broken cell is a row all the same."""
    below_header = False
    for position, (_, line) in enumerate(lines):
        data = cells.without_comment(line)
        row = [cell for cell in filled_cells(data, separator) if cell]
        numeric = [cell for cell in row if cells.parse_number(cell) is not None]
        blank = [c for c in row if c.lower() in cells.MISSING or re.match(r"(?i)#|[-+]?inf$", c)]
        decimals = [cell for cell in numeric if not cell.isdigit()]
        if row and (len(numeric + blank) == len(row) or 2 * len(decimals) >= len(row)):
            return position
        if below_header and re.search(r"(?<![\w^:])\d", data):
            return position
        below_header |= any(is_header(filled_cells(data, mark)) for mark in ",;\t ")
    return len(lines)


def _titles(above: list[Line], rows: list[str], separator: str, is_header: IsHeader) -> list[str]:
    """The nearest line that names the wanted columns, or else a plain one as wide as the rows."""
    fallback, width = list[str](), len(filled_cells(rows[0], separator))
    for number, line in reversed(above):
        text = re.sub(rf'^\s*"?[{cells.COMMENT_MARKS}]+ *', "", line)
        for mark in dict.fromkeys([separator, _separator(text)]):
            titles = filled_cells(text, mark)
            if cells.has_row_names(rows, separator, len(titles)):
                titles = ["", *titles]
            titles = whole if len(whole := cells.split(text, mark)) == width else titles
            if is_header(titles):
                if (
                    width <= len(titles) <= len(cells.split(rows[0], separator))
                ):  # some may be empty
                    return titles
                if text == line:
                    raise InputError(f"line {number} names {len(titles)} columns, not {width}")
            elif len(titles) == width and any(titles[1:]) and cells.without_comment(line):
                fallback = fallback or titles
    return fallback


def _is_numbered_header(rows: list[Line], separator: str) -> bool:
    """pandas names the columns of a plain array 0, 1, 2, after a blank above its index.

    Others count from 1, which is a header only above rows that have decimals.
    """
    first = filled_cells(rows[0][1], separator)
    first = first[1:] if first[:1] == [""] else first
    if len(rows) < 2:
        return False
    titles = list(map(cells.parse_number, first))
    if titles == [*range(1, len(first) + 1)]:
        return any(re.search("[.,]0*[1-9]", cell) for cell in filled_cells(rows[1][1], separator))
    return titles == [*range(len(first))]
