"""Velocities as other simulators write them. Of several frames, the last counts."""

import itertools
import re

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs.velocities import columns
from sweeps.inputs.velocities.columns import Found
from sweeps.inputs.velocities.table import Line, numbers, pooled


def read(text: str) -> Found | None:
    """None, if the text is in none of these formats."""
    head = text[:5000]
    if re.search(r'^"?ITEM:', head, re.M):
        return _lammps(_lines(text))
    if re.match(r"\s*\d+[\s,;]*\n.*(Properties=|\n\s*[A-Za-z]+\d*\s+[-+.\d])", head, re.I):
        return _xyz(_lines(text))
    if re.search(r"^\s*\d+\s+atom types\b", head, re.M):
        return _lammps_data(_lines(text))
    if "FoamFile" in head:
        return _openfoam(text)
    if "<DynamOconfig" in head:
        return _dynamo(text)
    if head.lstrip().startswith(("<", "# vtk")):
        raise InputError("it is XML or VTK: export the velocities as CSV, with a row per particle")
    return None


def _lines(text: str) -> list[Line]:
    """A spreadsheet may have put its own separators between the cells."""
    if re.search(r"[;,]", text.lstrip().partition("\n")[0]):
        text = text.replace(";" if ";" in text[:5000] else ",", " ")
    return [(number, line.strip().strip('"')) for number, line in enumerate(text.split("\n"), 1)]


def _lammps(lines: list[Line]) -> Found:
    lines = [line for line in lines if line[1]]
    items = [(n, line.split()[1:]) for n, (_, line) in enumerate(lines) if line[:5] == "ITEM:"]
    frames = [n for n, words in items if words[:1] == ["ATOMS"]]
    counts = [n + 1 for n, words in items if words == ["NUMBER", "OF", "ATOMS"]]
    if not (frames and counts) or items[-1][0] != frames[-1]:
        raise InputError("the LAMMPS dump does not end in a whole list of ITEM: ATOMS")
    titles = items[-1][1][1:]
    if not (picked := columns.named(titles)):
        raise InputError("the LAMMPS dump has no velocities: dump vx, vy and vz too")
    rows = lines[frames[-1] + 1 :]
    return _frame(rows, lines[counts[-1]], titles, picked, len(frames))


def _lammps_data(lines: list[Line]) -> Found:
    """As write_data leaves it. A row is an id, the velocity, and perhaps a spin."""
    lines = [(number, data) for number, line in lines if (data := line.partition("#")[0].strip())]
    counts = [(n, line.split()[0]) for n, line in lines if line.split()[1:] == ["atoms"]]
    section = list(itertools.dropwhile(lambda line: line[1] != "Velocities", lines))[1:]
    rows = list(itertools.takewhile(lambda line: not line[1][0].isalpha(), section))
    if not (counts and rows) or (width := len(rows[0][1].split())) < 4:
        raise InputError("the LAMMPS data file needs its count of atoms, and their Velocities")
    found = _frame(rows, counts[0], [""] * width, [1, 2, 3], 1)
    several = any(re.fullmatch(r"(?!1\s)\d+\s+atom types", line) for _, line in lines[:100])
    return Found(found.velocities, ["its atom types are all taken as one species"] * several)


def _xyz(lines: list[Line]) -> Found:
    frames, start, last = 0, 0, 0
    while start < len(lines):
        number, line = lines[start]
        if line and not line.isdigit():
            raise InputError(f"line {number} should give the number of particles in an XYZ frame")
        frames, last = (frames + 1, start) if line else (frames, last)
        start += int(line) + 2 if line else 1
    comment = lines[last + 1][1] if last + 1 < len(lines) else ""
    properties = re.search(r'Properties="*([^\s"]+)', comment, re.I)
    fields = re.findall(r"([^:]+):\w:(\d{1,2})", properties[1] if properties else "")
    titles = [name.lower() for name, count in fields for _ in range(int(count))]
    picked = [n for n, title in enumerate(titles) if columns.is_velocity(title)]
    momenta = [] if picked else [n for n, title in enumerate(titles) if title == "momenta"]
    if not (picked or momenta):
        raise InputError("the XYZ file names no velocities: it needs Properties=…:velo:R:3")
    rows = [line for line in lines[last + 2 :] if line[1]]
    found = _frame(rows, lines[last], titles, picked or momenta, frames)
    if momenta and "masses" in titles:
        masses = numbers(rows, " ", len(titles), [titles.index("masses")])
        return found._replace(velocities=found.velocities / masses)
    return Found(
        found.velocities, [*found.notes, *["taking momenta for velocities"] * bool(momenta)]
    )


def _frame(
    rows: list[Line], count: Line, titles: list[str], picked: list[int], frames: int
) -> Found:
    if count[1] != str(len(rows)) or not rows:
        raise InputError(
            f"line {count[0]} announces {count[1][:20]} particles, but {len(rows)} rows follow"
        )
    velocities = numbers(rows, " ", len(titles), picked)
    notes = [f"of its {frames} frames, the last is used"] * (frames > 1)
    return Found(velocities, [*notes, *pooled(rows, " ", titles)])


def _openfoam(text: str) -> Found:
    ours = re.search(r"class\s+vectorField\s*;", text) and re.search(r"object\s+U\s*;", text)
    field = re.search(r"^(\d+)\s*\(\s*(?=\()", text, re.M)
    if not (ours and field) or re.search(r"format\s+binary", text):
        raise InputError(
            "of OpenFOAM's files, give a cloud's lagrangian/CLOUD/U, with writeFormat ascii"
        )
    vectors = re.findall(r"\(([^()]+)\)", text[field.end() :])
    if len(vectors) != int(field[1]):
        raise InputError(f"the OpenFOAM field announces {field[1]} rows, but has {len(vectors)}")
    first = text.count("\n", 0, field.end()) + 1
    return Found(numbers(list(enumerate(vectors, first)), " ", 3, range(3)))


def _dynamo(text: str) -> Found:
    tags = (dict(re.findall(r'(\w)="([^"]*)"', tag)) for tag in re.findall(r"<V\s([^>]*)>", text))
    rows = [[tag.get(axis, "missing") for axis in "xyz"] for tag in tags]
    if not rows or "</DynamOconfig>" not in text:
        raise InputError("the DynamO file is cut, or has no <V> for its particles")
    return Found(np.array(rows, dtype=float))
