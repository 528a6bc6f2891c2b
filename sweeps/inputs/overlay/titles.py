"""What the title of a column in a user's table stands for."""

import re
from typing import NamedTuple

from gpu_dsmc.cases.experiment_kinds import OUTPUT_AXES
from gpu_dsmc.cases.thermostats import THERMOSTATS
from sweeps.inputs import units
from sweeps.inputs.overlay.names import (
    ABSCISSA,
    ABSCISSAE,
    ORDINATES,
    QUANTITY,
    UNIT,
    UNNAMED,
    by_spelling,
    name_of,
    plain,
)

#: These stand for α too often to refuse, and for other things too often to pass in silence.
_DOUBTFUL = ("r", "eps", "epsilon", "varepsilon")
_OF_A_PROFILE = {
    *("number_density", "local_packing_fraction", "velocity", "heat_flux"),
    *("temperature", "vertical_temperature", "spin_temperature", "p_xy", "p_yy", UNNAMED),
}
_ERROR = r"errors?|err|errorbars?|stderr|stddev|std|sd|sem?|sigma|uncertainty|unc|delta|pm"
_BRACKET = re.compile(r"([^(\[]*?[^\s(\[](?:\(\w\))?)\s*[(\[](.*)[)\]]")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
#: Such as 10^3, 10⁻³, 1e-3, 100 or %.
_POWER_OF_TEN = r"10\s*(?:\^|\*\*)\s*[-−+{(]*\d+[)}]?|10[⁻⁰¹²³⁴-⁹]+|1e[-+]?\d+|10+(?![\d.])"
_FACTOR = rf"(?:{_POWER_OF_TEN}|%|per ?cent)"
_TIMES = r"[x×*·/]"
#: A part of a label that scales the values. In "run 10" or "10% polydisperse", a number does not.
_SCALING = re.compile(
    rf"(in |(in )?units of |times )?{_FACTOR}\s*{_TIMES}?"
    rf"|(.*\s)?({_TIMES}|scaled by|multiplied by|divided by)\s*{_FACTOR}.*",
    re.I,
)
_EITHER_WAY = "has a factor or an absolute value, which is ambiguous: give the plain values"
#: Such as η*, y/L or χν0 t.
_REDUCED = re.compile(r"\*|star|/|(nu|ν)_?\{?[0₀]", re.I)
_THERMOSTATS = {own: name for name, bath in THERMOSTATS.items() for own in (name, *bath.aliases)}


class Title(NamedTuple):
    text: str
    #: A quantity or a setting, or None for a column that is not used.
    name: str | None = None
    #: What tells two series of one quantity apart.
    label: str = ""
    #: For an error: the position of its value's column.
    error_of: int | None = None
    sign: float = 1.0
    #: As the user wrote it. It is empty for a reduced value, and None if the title does not say.
    unit: str | None = None
    #: Why it cannot be used, and what to tell the user if it is.
    refusal: str = ""
    doubt: str = ""


def thermostat_named(text: str) -> str | None:
    return _THERMOSTATS.get(plain(text))


def read_titles(texts: list[str]) -> list[Title]:
    """A single letter means what suits the other columns."""
    titles = [read_title(text) for text in texts]
    bases = [_split(text)[0] for text in texts]
    for n in (n for n, title in enumerate(titles) if title.name == "packing_fraction"):
        # As a setting it would come before the height, and a lid's `height` comes after it.
        if {"y", "height"} & set(map(plain, bases[:n])):
            titles[n] = titles[n]._replace(name="local_packing_fraction")
    for n in (n for n, base in enumerate(bases) if plain(base) == "height"):
        # It is a lid's, unless it can be that of a profile.
        has_a_y = "y" in map(plain, bases) and len(bases) > 2
        if has_a_y or _OF_A_PROFILE.isdisjoint(own.name for own in titles):
            titles[n] = _titled(texts[n], "height")
    for n in (n for n, base in enumerate(bases) if plain(base) == "y"):
        others = {own.name for own in titles[:n] + titles[n + 1 :]}
        # It is a value only if there is something to draw it against, and nothing else to draw.
        if "y" not in others and (others & (ORDINATES - ABSCISSAE) or not others & ABSCISSAE):
            titles[n] = _titled(texts[n], "y")
    for n, title in enumerate(titles):
        others, letter = {own.name for own in titles[:n] + titles[n + 1 :]}, plain(bases[n])
        redundant = letter in ("e", "c", "a", "g", "x", "y") and title.name in others
        redundant &= not title.label
        if letter == "t" and title.name == "temperature" and not ABSCISSAE & others:
            titles[n] = _titled(title.text, "time")  # in a file of capitals
        elif letter == "u" and ("y" not in others or ("velocity" in others and bases[n] == "U")):
            titles[n] = _titled(title.text, "wall_speed")
        elif letter in _DOUBTFUL and not ABSCISSAE & others:
            titles[n] = title._replace(name="alpha", doubt="is taken for alpha")
        elif (
            redundant
            or (title.name == QUANTITY and UNNAMED not in others)
            or (letter == "n" and ("y" not in others or bases[n] == "N"))  # a count
        ):
            titles[n] = Title(title.text)
    if ABSCISSA in (names := [own.name for own in titles]) and UNNAMED not in names:
        n, doubt = names.index(ABSCISSA), "is taken for the mole fraction"
        titles[n] = titles[n]._replace(name="mole_fraction", doubt=doubt)
    return [own if own.name else _as_error(n, titles) for n, own in enumerate(titles)]


def read_title(text: str) -> Title:
    base, label = _split(text)
    if whole := name_of(text) or name_of(f"{base} {label}"):
        return Title(text, whole, sign=_sign(base), unit="" if _REDUCED.search(text) else None)
    unscaled = re.sub(_FACTOR, "", base, flags=re.I)
    scaled = name_of(unscaled.strip(" x×*·/|")) if unscaled != base or "|" in base else None
    if scaled:
        return Title(text, scaled, refusal=_EITHER_WAY)
    name = name_of(base)
    return _titled(text, name) if name and not re.fullmatch(_ERROR, plain(label)) else Title(text)


def _titled(text: str, name: str) -> Title:
    """The column of that quantity or axis, with the unit and the label that it has in brackets."""
    base, bracket = _split(text)
    if _is_scaling(bracket, name):
        return Title(text, name, refusal=_EITHER_WAY)
    label, unit = _label_and_unit(bracket, name)
    if unit is None and _REDUCED.search(text if not bracket else base):
        unit = ""
    doubt = ""
    if label and name in (*OUTPUT_AXES, "wall_speed"):
        doubt = f"has no unit that is known in {label!r}, and is taken to be in the figure's"
    return Title(text, name, label, sign=_sign(base), unit=unit, doubt=doubt)


def _label_and_unit(bracket: str, name: str) -> tuple[str, str | None]:
    parts = _parts(bracket)
    for part in reversed(parts):
        is_reduced = part and plain(part) in ("", "1", "reduced", "dimensionless", "nondim")
        if is_reduced or units.looks_like_unit(part) or (part and units.suits(part, name)):
            return ", ".join(own for own in parts if own != part), "" if is_reduced else part
    return bracket, None


def _parts(bracket: str) -> list[str]:
    """Of "(MD, mPa s)", or of "(MD) [mPa s]"."""
    return [part.strip() for part in re.split(r"[,;]|[)\]]\s*[(\[]", bracket)]


def _is_scaling(bracket: str, name: str) -> bool:
    """In "100 Hz" and "10 mm" a number scales the values only if the unit is theirs."""
    for part in (own.strip(" $") for own in _parts(bracket)):
        scaled = re.fullmatch(rf"(?:in |units of )*({_POWER_OF_TEN})[\s$]*{_TIMES}?(.+)", part)
        if _SCALING.fullmatch(part) or (
            scaled
            and units.looks_like_unit(scaled[2])
            and (not scaled[1].isdecimal() or units.suits(scaled[2], name))
        ):
            return True
    return False


def _as_error(position: int, titles: list[Title]) -> Title:
    """An error names its quantity, or else follows it directly."""
    text = titles[position].text
    base, bracket = _split(text)
    if re.fullmatch(_ERROR, plain(bracket)):
        base, bracket = f"{base} err", ""
    as_prefix = re.fullmatch(f"(?:{_ERROR}|d(?=.))(.*)", plain(base))
    as_suffix = re.fullmatch(f"(.*?)(?:{_ERROR})", plain(base))
    for quantity in (match[1] for match in (as_prefix, as_suffix) if match):
        column = _column_of(quantity, bracket, position, titles)
        name = column is not None and titles[column].name
        if name and name in ORDINATES and not _is_scaling(bracket, name):
            return Title(text, error_of=column, unit=_label_and_unit(bracket, name)[1])
    return Title(text)


def _column_of(quantity: str, label: str, error_position: int, titles: list[Title]) -> int | None:
    """The column that an error belongs to. `quantity` is empty if the error names none."""
    candidates = [
        position
        for position, title in enumerate(titles)
        if (quantity and quantity == plain(_split(title.text)[0]))
        or (title.name and title.name == by_spelling().get(quantity))
    ]
    candidates = [
        n for n in candidates if titles[n].label in (label, _parts(label)[0])
    ] or candidates
    is_named = quantity and not re.fullmatch(_ERROR, quantity)
    if is_named and len(candidates) <= 1:
        return candidates[0] if candidates else None
    earlier = [
        n for n in range(error_position) if titles[n].name not in ("thermostat", QUANTITY, UNIT)
    ]
    if earlier and (len(candidates) < 2 or earlier[-1] in candidates):
        return earlier[-1]
    return None


def _split(text: str) -> tuple[str, str]:
    """A title, and what it has in brackets."""
    text = text.translate(_WIDE_BRACKETS)
    text = re.sub(rf"(?<=\S)\s*±\s*({_ERROR})\w*$", "", text.strip(), flags=re.I)
    over_its_scale = r"(?<=[^\W\d_])\s*/\s*\\?[^\W\d_]+(_?\{?[0₀]\}?|\(0\))(?!\w)"
    match = _BRACKET.fullmatch(text := re.sub(over_its_scale, "", text))
    if match:
        return match[1], match[2].strip()
    for mark in re.finditer(r"\s*/\s*|_| in |, *| ", text[:60]):  # as in y/mm or height_cm
        base, rest = text[: mark.start()], text[mark.end() :]
        name = "y" if plain(base) == "y" else name_of(base)
        if name and units.looks_like_unit(rest) and units.suits(rest, name):
            return base, rest
    return text, ""


def _sign(text: str) -> float:
    return -1.0 if text.strip(" $").startswith(("-", "−", "–")) else 1.0
