"""The user's own points, from a table as people really save it."""

import logging
import math
import re
import unicodedata
from typing import NamedTuple

from gpu_dsmc.quantities import QUANTITIES
from gpu_dsmc.thermostats import THERMOSTATS
from sweeps.errors import InputError, as_input_error
from sweeps.inputs import cells
from sweeps.inputs.text import PathLike, decode, read_bytes
from sweeps.inputs.values import unknown

MAX_FILE_BYTES = 10**7
#: The quantity of a column called "value", which belongs to the figure's first panel.
UNNAMED = "value"

_GREEK = {
    "α": "alpha",
    "η": "eta",
    "κ": "kappa",
    "μ": "mu",
    "ζ": "zeta",
    "σ": "sigma",
    "δ": "delta",
}
_NAMES = {name.replace("_", ""): name for name in (*QUANTITIES, "alpha", "thermostat", UNNAMED)} | {
    **dict.fromkeys(["restitution", "restitutioncoefficient", "coefficientofrestitution"], "alpha"),
    **dict.fromkeys(["viscosity", "shearviscosity"], "eta"),
    **dict.fromkeys(["conductivity", "thermalconductivity"], "kappa"),
    "values": UNNAMED,
}
_ERROR_WORDS = "errors?|err|stderr|stddev|std|sd|sem?|sigma|uncertainty|unc|delta|d|pm"
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null"}
_THERMOSTAT_NAMES = {
    own: name for name, bath in THERMOSTATS.items() for own in (name, *bath.aliases)
}

log = logging.getLogger(__name__)


class Point(NamedTuple):
    quantity: str
    thermostat: str | None
    alpha: float
    value: float
    error: float | None


class _Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    #: For each column: "alpha", "thermostat", a quantity, a quantity + "_err", or None.
    roles: list[str | None]


def read_overlay(path: PathLike) -> list[Point]:
    data = read_bytes(path, MAX_FILE_BYTES)
    # Without Unicode, only the Greek code page can hold α and η.
    for code_page in ("cp1252", "cp1253"):
        lines = decode(data, path, code_page).split("\n")
        if header := _find_header(lines):
            break
    else:
        first = next((n for n, line in enumerate(lines, 1) if cells.without_comment(line)), 1)
        raise InputError(
            f"{path}: line {first}: expected a header that names alpha and a quantity, such as "
            f"'alpha,eta,eta_err', but found {lines[first - 1].strip()[:60]!r}"
        )
    with as_input_error(f"{path}: "):
        points = _read_rows(lines, header)
    if unused := [t for t, role in zip(header.titles, header.roles, strict=True) if t and not role]:
        log.warning("%s: not using the columns %s", path, ", ".join(map(repr, unused)))
    return points


def _find_header(lines: list[str]) -> _Header | None:
    """The last line above the data that names alpha and a quantity, even behind a comment mark."""
    found = None
    for number, line in enumerate(lines, 1):
        is_comment = not cells.without_comment(line)
        if found and not is_comment and re.search(r"\d", line) and not _as_header(number, line):
            break
        header = _as_header(number, line)
        # A comment that mentions the columns does not replace a plain header.
        if header and not (found and is_comment and cells.without_comment(lines[found.line - 1])):
            found = header
    return found


def _as_header(number: int, line: str) -> _Header | None:
    text = re.sub(rf"^\s*[{cells.COMMENT_MARKS}]+[ \t]*", "", line[:10_000])
    text = cells.without_comment(text)
    candidates = []
    for separator in cells.SEPARATORS:
        # A unit in brackets is not a column of its own.
        bare = re.sub(r"\s+[(\[][^)\]]*[)\]]", "", text) if separator == " " else text
        titles = cells.split(bare, separator)
        roles = _roles(titles)
        if "alpha" in roles and set(roles) & {*QUANTITIES, UNNAMED}:
            candidates.append(_Header(number, separator, titles, roles))
    # Blanks separate the columns only where nothing else does.
    if candidates and candidates[0].separator == "  " and not all(candidates[0].roles):
        return candidates[-1]
    return candidates[0] if candidates else None


def _roles(titles: list[str]) -> list[str | None]:
    roles: list[str | None] = []
    latest = None
    for title in titles:
        name = _plain(title)
        error = re.fullmatch(f"(?:{_ERROR_WORDS})(.*)", name)
        if not error or (error[1] and error[1] not in _NAMES):
            error = re.fullmatch(f"(.*?)(?:{_ERROR_WORDS})", name)
        if name in _NAMES:
            roles.append(_NAMES[name])
            latest = _NAMES[name] if _NAMES[name] not in ("alpha", "thermostat") else latest
        elif error and "%" not in title and (owner := _NAMES.get(error[1]) if error[1] else latest):
            roles.append(f"{owner}_err")
        else:
            roles.append(None)
    return roles


def _plain(title: str) -> str:
    text = unicodedata.normalize("NFKC", title).casefold().replace("±", "pm").replace("+/-", "pm")
    text = re.sub(r"\s[(\[].*[)\]]\s*$|\[.*\]|_?star\b|/\s*\S+?_?0\b", "", text)
    return re.sub(r"[\W_]", "", "".join(_GREEK.get(letter, letter) for letter in text))


def _read_rows(lines: list[str], header: _Header) -> list[Point]:
    named = [role for role in header.roles if role]
    if twice := next((role for role in named if named.count(role) > 1), None):
        raise InputError(f"line {header.line}: there are two columns for {twice}")
    read, points = cells.NumberReader(), []
    for number, line in enumerate(lines[header.line :], header.line + 1):
        data = cells.without_comment(line)
        if data and cells.split(data, header.separator) != header.titles:
            row = dict(zip(header.roles, _cells(data, number, header), strict=False))
            points += _points({role: cell for role, cell in row.items() if role}, number, read)
    if not points:
        raise InputError(f"there are no points below the header on line {header.line}")
    return points


def _cells(data: str, number: int, header: _Header) -> list[str]:
    width = max(index for index, title in enumerate(header.titles, 1) if title)
    blanks = ["  ", " "] if header.separator.isspace() else []
    for separator in [header.separator, *blanks]:
        row = cells.split(data, separator)
        if len(row) >= width and not any(row[width:]):
            return row
    count = len(cells.split(data, header.separator))
    comma_hint = header.separator == "," and count > width
    raise InputError(
        f"line {number} has {count} cells, but the header on line {header.line} has {width}"
        + (": with decimal commas, separate the cells by semicolons" if comma_hint else "")
    )


def _points(row: dict[str, str], number: int, read: cells.NumberReader) -> list[Point]:
    def optional(role: str) -> float | None:
        cell = row.get(role, "")
        return None if cell.lower() in _MISSING else read(cell, number, role)

    alpha = read(row["alpha"], number, "alpha")
    if not 0 <= alpha <= 1:
        raise InputError(f"line {number}: alpha must lie in [0, 1], got {row['alpha']}")
    label = row.get("thermostat", "")
    thermostat = _THERMOSTAT_NAMES.get(_plain(label))
    if thermostat is None and label.lower() not in _MISSING:
        raise InputError(f"line {number}: {unknown('thermostat', label, THERMOSTATS)}")
    points = []
    for quantity in (role for role in row if role in QUANTITIES or role == UNNAMED):
        value, error = optional(quantity), optional(f"{quantity}_err")
        if error is not None and math.copysign(1, error) < 0:
            raise InputError(f"line {number}: the error of {quantity} is negative")
        if value is not None:
            points.append(Point(quantity, thermostat, alpha, value, error))
    return points
