"""Other simulators' files, each by its own specification. Of several frames, the last counts."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs.cells import Grid, Line
from sweeps.inputs.velocities.columns import Frame

_COMPONENTS = ("vx", "vy", "vz")
_XYZ_VELOCITIES = ("velo", "vel", "velocities", "velocity", "v", "momenta")
#: MercuryDPM's columns, by the length of a frame's first line: a count, the time and the box.
_MERCURY = {6: "x y vx vy radius a w info", 8: "x y z vx vy vz radius a b c wx wy wz info"}
#: Where a row of Atoms has the diameter and then the density, by the atom style.
_LAMMPS_DIAMETER = {"sphere": 2, "granular": 2, "bpm/sphere": 3}


def read(text: str) -> Frame | None:
    """None, if the text is in none of these formats. No column is picked if none is a velocity."""
    head = text[:5000]
    if re.search(r"^\s*\d+\s+atom types[\s,;]*(#.*)?$", head, re.M):
        return _lammps_data(_lines(text))
    if re.search(r'^"?ITEM:', head, re.M):
        return _lammps(_lines(text))
    if re.match(r"\s*\d+[\s,;]*\n.*(Properties\s*=|\n\s*[A-Za-z]+\d*\s+[-+.\d])", head, re.I):
        return _xyz(_lines(text, keep_empty=True))
    if re.search(r"^Coordinates:\s+T\b", head, re.M) and re.search("^Dimension:", head, re.M):
        return _mfix(_lines(text))
    if "FoamFile" in head:
        return _openfoam(text)
    if "<DynamOconfig" in head:
        return _dynamo(text)
    if head.lstrip().startswith(("<", "# vtk")):
        raise InputError("it is XML or VTK: export the velocities as CSV, with a row per particle")
    filled = itertools.dropwhile(lambda line: line[1][:2] == "0 ", _lines(text[:200_000]))
    if [len(line.split()) for _, line in itertools.islice(filled, 2)] in ([6, 8], [8, 14]):
        return _mercury(_lines(text))
    return None


def _lines(text: str, keep_empty: bool = False) -> list[Line]:
    """A spreadsheet may have put its own separators between the cells."""
    if re.search(r"[;,]", text.lstrip().partition("\n")[0]):
        text = text.replace(";" if ";" in text[:5000] else ",", " ")
    lines = ((number, line.strip().strip('"')) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line[1] or keep_empty]


def _frame(rows: list[Line], count: Line, titles: list[str], frames: int = 1) -> Frame:
    if (announced := count[1].split()[0]) != str(len(rows)) or not rows:
        raise InputError(f"line {count[0]} announces {announced} particles, but {len(rows)} follow")
    picked = [titles.index(name) for name in _COMPONENTS if name in titles]
    return Frame(Grid.of(rows, " ", len(titles)), titles, picked * (len(picked) > 1), (), frames)


def _last_frame(lines: list[Line], header_lines: int) -> tuple[int, int]:
    """Its place and its number, where each frame begins with its count of particles."""
    frames, start, last = 0, 0, 0
    while start < len(lines):
        number, line = lines[start]
        if line and not line.split()[0].isdecimal():
            raise InputError(f"line {number} should give the number of particles in a frame")
        frames, last = (frames + 1, start) if line else (frames, last)
        start += int(line.split()[0]) + header_lines if line else 1
    return last, frames


def _lammps(lines: list[Line]) -> Frame:
    items = [(n, line.split()[1:]) for n, (_, line) in enumerate(lines) if line[:5] == "ITEM:"]
    frames = [n for n, words in items if words[:1] == ["ATOMS"]]
    counts = [n + 1 for n, words in items if words == ["NUMBER", "OF", "ATOMS"]]
    if not (frames and counts) or items[-1][0] != frames[-1]:
        raise InputError("the LAMMPS dump does not end in a whole list of ITEM: ATOMS")
    return _frame(lines[frames[-1] + 1 :], lines[counts[-1]], items[-1][1][1:], len(frames))


def _lammps_data(lines: list[Line]) -> Frame:
    """As write_data leaves it. A row is an id, the velocity, and perhaps a spin."""
    style = next(
        (line.partition("#")[2].strip() for _, line in lines[1:] if line[:5] == "Atoms"), ""
    )
    lines = [(number, data) for number, line in lines if (data := line.partition("#")[0].strip())]
    counts = [line for line in lines if line[1].split()[1:] == ["atoms"]]
    lines = [line for line in lines if line[0] > 1]  # the first is a title, whatever it says
    rows = _section(lines, "Velocities")
    if not (counts and rows) or (width := len(rows[0][1].split())) < 4:
        raise InputError("the LAMMPS data file needs its count of atoms, and their Velocities")
    frame = _frame(rows, counts[-1], ["id", *_COMPONENTS] + [""] * (width - 4))
    several = any(re.fullmatch(r"(?!1\s)\d+\s+atom types", line) for _, line in lines[:100])
    notes = ["its atom types are all taken as one species"] * several
    # A file need not name its style, but only grains have spins.
    first = _LAMMPS_DIAMETER.get(style or "sphere" * (width == 7), 0)
    for offset, name in enumerate(("diameter", "density") if first else ()):
        column = {tuple(line.split()[first + offset :][:1]) for _, line in _section(lines, "Atoms")}
        if len(column) > 1:
            notes.append(f"its particles differ in {name}, and are all taken as one species")
    return frame._replace(notes=notes)


def _section(lines: list[Line], title: str) -> list[Line]:
    below = list(itertools.dropwhile(lambda line: line[1] != title, lines))[1:]
    return list(itertools.takewhile(lambda line: not line[1][0].isalpha(), below))


def _mfix(lines: list[Line]) -> Frame:
    """particle_input.dat and particle_output.dat. Their head says which variables have columns."""
    end = max((n for n, (_, line) in enumerate(lines[:200]) if line.startswith("===")), default=0)
    fields = (re.match(r"(\w+):\s+(\w+)", line) for _, line in lines[:end])
    head = {own[1]: (lines[n][0], own[2]) for n, own in enumerate(fields) if own}
    given = [name for name, (_, flag) in head.items() if flag == "T"]
    dim, rows = head.get("Dimension", (0, ""))[1], lines[end + 1 :]
    if "Velocity" not in given or dim not in ("2", "3") or not rows:
        raise InputError("the MFiX file needs a Dimension, 'Velocity: T', and rows of particles")
    vectors = {"Coordinates": "xyz"[: int(dim)], "Velocity": _COMPONENTS[: int(dim)]}
    given = given[: given.index("Velocity") + 1]
    titles = [title for name in given for title in vectors.get(name, [name])]
    titles += [""] * (len(rows[0][1].split()) - len(titles))
    return _frame(rows, head.get("Particles", (0, str(len(rows)))), titles)


def _xyz(lines: list[Line]) -> Frame:
    last, frames = _last_frame(lines, header_lines=2)
    comment = lines[last + 1][1] if last + 1 < len(lines) else ""
    properties = re.search(r'(?<!\w)Properties\s*=\s*"*([^\s"]+)', comment, re.I)
    fields = re.findall(r"([^:]+):\w:(\d{1,2})", properties[1] if properties else "")
    titles = [name.lower() for name, count in fields for _ in range(int(count))]
    rows = [line for line in lines[last + 2 :] if line[1]]
    frame = _frame(rows, lines[last], titles or [""] * len(rows and rows[0][1].split()), frames)
    name = next((n for n in _XYZ_VELOCITIES if titles.count(n) in (2, 3)), "")
    frame = frame._replace(picked=[n for n, title in enumerate(titles) if title == name])
    if name != "momenta":
        return frame
    mass = next((n for n, title in enumerate(titles) if title in ("mass", "masses")), None)
    return frame._replace(mass=mass, notes=["taking momenta for velocities"] * (mass is None))


def _mercury(lines: list[Line]) -> Frame:
    last, frames = _last_frame(lines, header_lines=1)
    titles = _MERCURY[len(lines[0][1].split())].split()
    return _frame(lines[last + 1 :], lines[last], titles, frames)


def _openfoam(text: str) -> Frame:
    ours = re.search(r"class\s+vectorField\s*;", text) and re.search(r"object\s+U\s*;", text)
    field = re.search(r"^(\d+)\s*\(\s*(?=\()", text, re.M)
    if not (ours and field) or re.search(r"format\s+binary", text):
        raise InputError("of OpenFOAM's files, give a cloud's lagrangian/CLOUD/U, in ascii")
    first = text.count("\n", 0, field.end()) + 1
    rows = list(enumerate(re.findall(r"\(([^()]+)\)", text[field.end() :]), first))
    return _frame(rows, (text.count("\n", 0, field.start()) + 1, field[1]), list(_COMPONENTS))


def _dynamo(text: str) -> Frame:
    try:
        root = ElementTree.fromstring(text.strip())
        rows = np.array([[tag.attrib[axis] for axis in "xyz"] for tag in root.iter("V")], float)
    except (ElementTree.ParseError, KeyError) as error:
        raise InputError(f"truncated DynamO file, or an incomplete <V> element: {error}") from error
    notes = ["its species are all taken as one species"] * (len(root.findall(".//Species")) > 1)
    return Frame(Grid(rows.reshape(-1, 3)), _COMPONENTS, [0, 1, 2], notes)
