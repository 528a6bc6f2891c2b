"""Rows as aligned text, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Sequence
from typing import Any

from sweeps.inputs import values

FORMATS = ("table", "csv", "json")
Row = dict[str, Any]


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise values.unknown("format", format, FORMATS)


def export(rows: Sequence[Row], format: str) -> str:
    """Full precision. What is not computed is null in JSON and an empty cell in CSV."""
    rows = [{name: None if value != value else value for name, value in r.items()} for r in rows]
    if format == "json":
        return json.dumps(rows, indent=1)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    return text.getvalue().rstrip("\n")


def _as_text(value: object) -> object:
    """Keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def fixed(value: float, digits: int, sign: str = "", unit: str = "") -> str:
    return "" if math.isnan(value) else f"{value:{sign}z.{digits}f}{unit}"


def aligned(rows: Sequence[dict[str, str]]) -> str:
    """Columns that are empty throughout are left out."""
    widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
    widths = {name: max(width, len(name)) for name, width in widths.items() if width}
    return "\n".join(
        "  ".join(
            row[name].ljust(width) if name in ("thermostat", "quantity") else row[name].rjust(width)
            for name, width in widths.items()
        ).rstrip()
        for row in [{name: name for name in widths}, *rows]
    )
