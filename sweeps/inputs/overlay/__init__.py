"""The user's own points, from a table as people really save it."""

import logging
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpu_dsmc.thermostats import THERMOSTATS
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import cells
from sweeps.inputs.overlay.blocks import Block, blocks_in, rows_of
from sweeps.inputs.overlay.titles import (
    ORDINATES,
    QUANTITY,
    UNNAMED,
    Title,
    read_title,
    thermostat_named,
)
from sweeps.inputs.text import PathLike, decode, read_bytes
from sweeps.inputs.values import unknown

MAX_FILE_BYTES = 10**7
#: Points that are read off a printed figure may lie this far beyond the range of α.
DIGITISING = 0.02

log = logging.getLogger(__name__)


class Point(NamedTuple):
    quantity: str
    label: str
    thermostat: str | None
    #: The row's other numbers by name. One of them gives the place along a figure's x axis.
    place: dict[str, float]
    value: float
    error: float | None


def read_overlay(path: PathLike) -> list[Point]:
    data = read_bytes(path, MAX_FILE_BYTES)
    # Without Unicode, only the Greek code page can hold α and η.
    texts = [decode(data, path, code_page) for code_page in ("cp1252", "cp1253")]
    with as_input_error(f"{path}: "):
        blocks, read = blocks_in(texts), cells.NumberReader()
        points = [point for block in blocks for point in _points(block, read)]
        if not points:
            raise InputError(f"there are no points below the header on line {blocks[0].line}")
    titles = dict.fromkeys(title for block in blocks for title in block.titles)
    if unused := [t.text for t in titles if t.text and not t.name and t.error_of is None]:
        log.warning("%s: not using the columns %s", path, ", ".join(map(repr, unused)))
    for title in (title for title in titles if title.doubt):
        log.warning("%s: the column %r %s", path, title.text, title.doubt)
    return points


def _points(block: Block, read: cells.NumberReader) -> Iterator[Point]:
    _check_header(block)
    for number, row in rows_of(block):
        titles = _titles_for(row, number, block.titles)
        values: dict[int, float] = {}
        errors: dict[int, float | None] = {}
        thermostat = None
        for position, (title, cell) in enumerate(zip(titles, row, strict=False)):
            if cell.lower() in cells.MISSING and title.name != "alpha":
                continue
            if title.name == "thermostat":
                if not (thermostat := thermostat_named(cell)):
                    raise InputError(f"line {number}: {unknown('thermostat', cell, THERMOSTATS)}")
            elif title.error_of is not None:
                errors[title.error_of] = read(cell, number, title.text)
            elif title.name and title.name not in ("start", QUANTITY):
                values[position], error = _measured(cell, number, title, read)
                errors.setdefault(position, error)
        place = {str(titles[position].name): value for position, value in values.items()}
        for position, value in values.items():
            title, error = titles[position], errors[position]
            if error is not None and math.copysign(1, error) < 0:
                raise InputError(f"line {number}: the error of {title.name} is negative")
            if title.name in ORDINATES:
                bath = thermostat_named(title.label)
                label = "" if bath else title.label
                yield Point(str(title.name), label, bath or thermostat, place, value, error)


def _check_header(block: Block) -> None:
    roles = [(own.name, own.label, own.error_of) for own in block.titles]
    for title in (title for title in block.titles if title.refusal):
        raise InputError(f"line {block.line}: the column {title.text!r} {title.refusal}")
    for title, role in zip(block.titles, roles, strict=True):
        if role != (None, "", None) and roles.count(role) > 1:
            raise InputError(
                f"line {block.line}: there are two columns for {title.name or title.text}. Give "
                "each series a label, as in 'eta (MD)'"
            )


def _titles_for(row: list[str], line: int, titles: list[Title]) -> list[Title]:
    """A row that names its quantity gives the column of values its title."""
    names = [title.name for title in titles]
    if QUANTITY not in names:
        return titles
    named = read_title(row[names.index(QUANTITY)])
    if named.name not in ORDINATES or named.refusal or named.doubt:
        cause = named.refusal or "is not the name of a reduced quantity"
        raise InputError(f"line {line}: {named.text!r} {cause}")
    return [
        named._replace(label=named.label or own.label) if own.name == UNNAMED else own
        for own in titles
    ]


def _measured(
    cell: str, line: int, title: Title, read: cells.NumberReader
) -> tuple[float, float | None]:
    """A number, and any error that it has as 1.410(7) or 1.410 ± 0.007."""
    name, error = str(title.name), None
    if short := re.fullmatch(r"([^(]+?) ?\(([0-9.,]+)\)(\S*)", cell):
        digits, spread, exponent = short.groups()
        value = read(digits + exponent, line, name)
        last = cells.parse_number(re.sub(r"\d", "0", digits).lstrip("+-−")[:-1] + "1" + exponent)
        if re.search("[a-zA-Z]", digits) or last is None:
            raise InputError(f"line {line}: {name} is {cell!r}: write it as 1.410(7)e-3")
        error = (
            float(int(spread) * last) if spread.isdigit() else read(spread + exponent, line, name)
        )
    elif "±" in cell:
        pair = re.fullmatch(r"\((.*)\)(\S*)", cell)
        both, exponent = pair.groups() if pair else (cell, "")
        value, error = (read(own.strip() + exponent, line, name) for own in both.split("±", 1))
    else:
        value = read(cell, line, name)
    if name == "alpha" and not -DIGITISING <= value <= 1 + DIGITISING:
        raise InputError(f"line {line}: alpha must lie in [0, 1], got {cell}")
    return title.sign * value, error
