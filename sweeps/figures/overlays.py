"""Putting the user's own points on the panels that they belong to."""

import contextlib
import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gpu_dsmc.cases.allowed_values import Real
from gpu_dsmc.cases.settings import AXES, SETTINGS
from gpu_dsmc.cases.thermostats import THERMOSTATS
from sweeps.errors import InputError, as_input_error
from sweeps.figures.panels import SYMBOLS, Panel, Series, Unit, described
from sweeps.inputs import units
from sweeps.inputs.overlay import DIGITISING, Point
from sweeps.inputs.overlay.names import ABSCISSA, ABSCISSAE, ORDINATES, UNNAMED
from sweeps.inputs.overlay.titles import Title

#: Where a table's name for an axis or a quantity is not the panel's.
_IN_A_TABLE = {
    "imposed_shear_rate": "shear_rate",
    # Users' "A" and "Γ" have other meanings too.
    "amplitude": "shear_rate",
    "acceleration": "drag",
    "tail": "speed_distribution",
    "tail_guest": "speed_distribution_guest",
}
#: A column with more values than this does not divide the points into series.
_MOST_SERIES = 8
#: Values that all lie this many times above ours, or below, are probably in another unit.
_FAR_OFF = 30

log = logging.getLogger(__name__)


def axes_of(overlays: Sequence[Sequence[Point]]) -> set[str]:
    names = {name for points in overlays for point in points for name in point.place}
    return names | {axis for axis, own in _IN_A_TABLE.items() if own in names}


def add_overlay(panels: list[Panel], points: Sequence[Point], title: str, label: str) -> None:
    """`title` names the file in messages, and `label` in the legend."""
    kinds = list(dict.fromkeys((panel.name, panel.x_axis) for panel in panels))
    if ABSCISSA in points[0].place and len(kinds) > 1:
        raise InputError(
            f"{title} does not name its columns, and the figure has several panels: give it a "
            "header such as 'alpha,eta', or choose one panel"
        )
    drawn, unnamed, stacked = set[str](), UNNAMED, dict[str, None]()
    placed, doubts = set[int](), dict[str, None]()
    for panel in panels:
        axes = (panel.x_axis, _IN_A_TABLE.get(panel.x_axis), ABSCISSA)
        names = (panel.name, _IN_A_TABLE.get(panel.name), unnamed)
        along = [(p, next((a for a in axes if a in p.place), None)) for p in points]
        own = [(point, axis) for point, axis in along if axis and point.quantity in names]
        dividing = _dividing(own, is_curve=bool(panel.output_axis))
        with as_input_error(f"{title}: "):
            added = _series(own, dividing, panel, label)
        _lengthen_theory(panel, added)
        doubts |= dict.fromkeys(_out_of_range(panel, added))
        for series in added if panel.has_differences else ():
            _compare(series, panel, title)
        panel.series += added
        if any(len(set(series.x)) < len(series.x) for series in added):
            stacked[f"{panel.name} at one {panel.x_axis}"] = None
        drawn |= {name for point, axis in own for name in (point.quantity, axis, *dividing)}
        placed |= {id(point) for point, _ in own}
        unnamed = "" if UNNAMED in drawn else UNNAMED
    for doubt in doubts:
        log.warning("%s: %s", title, doubt)
    for place in stacked:
        log.warning("%s has several values of %s, and they are drawn as one series", title, place)
    if lost := Counter(p.quantity for p in points if p.quantity in drawn and id(p) not in placed):
        counts = ", ".join(f"{count} of {name}" for name, count in lost.items())
        log.warning("%s: leaving out points that have no place on the x axis: %s", title, counts)
    if homeless := dict.fromkeys(p.quantity for p in points if p.quantity not in drawn):
        given = dict.fromkeys(name for p in points for name in p.place if name in ABSCISSAE)
        message = (
            f"{title}: the figure has no panel against {' or '.join(given)} for "
            f"{', '.join(homeless)}, so those columns are not used"
        )
        if not drawn:
            raise InputError(message)
        log.warning("%s", message)
    columns = {own.text: name for p in points for name, own in p.place_titles.items()}
    if unused := [repr(text) for text, name in columns.items() if name not in drawn | ORDINATES]:
        log.warning("%s: the figure has no use for the columns %s", title, ", ".join(unused))


def _factor(column: Title, ours: Unit) -> float:
    """Into an axis's unit, which a column is taken to have if its title names none."""
    if column.unit is None:
        return 1.0
    if column.unit == units.SI and column.name == "temperature":  # a steady gas's stays a ratio
        return 1.0
    if not column.unit:
        if np.isfinite(ours.scale):
            return ours.scale
        fault = f"is reduced, and the figure's gases convert to {ours.text} differently: pick one"
    elif ours.text:
        if factor := units.factor(column.unit, ours.text):
            return factor
        fault = f"is in {column.unit}, which cannot be converted to the figure's {ours.text}"
    else:
        fault = f"is in {column.unit}, but the figure has it reduced"
        if units.si_unit(str(column.name), 3) or column.name in (UNNAMED, ABSCISSA, None):
            fault += ": for a figure in SI, give diameter, density and granular_temperature"
    raise InputError(f"the column {column.text!r} {fault}")


def _out_of_range(panel: Panel, added: Sequence[Series]) -> Iterator[str]:
    """Of the simulation along its own axis, and else of whatever is drawn."""
    ours = [series for series in panel.series if not series.users_own]
    curves = [(s.x, s.y) for s in ours] + [own for s in ours for own in s.theory.values()]
    known = np.concatenate(
        [[], *(x for x, _ in (curves[: len(ours)] if panel.output_axis else curves))]
    )
    if not (added and known.size):
        return
    low, high = known.min(), known.max()
    if panel.output_axis:  # from the floor to the lid, or from the start
        ends = [s.x.max() + s.x.min() * panel.output_axis.is_height for s in ours if s.x.size]
        low, high = 0, max(ends)
    x, y = np.concatenate([(series.x, series.y) for series in added], axis=1)
    margin = DIGITISING * (1 if panel.x_axis == "alpha" else high - low or abs(high))
    if (outside := x[(x < low - margin) | (x > high + margin)]).size:
        listed = ", ".join(f"{place:g}" for place in outside[:5]) + ", …" * (outside.size > 5)
        span = f"{low:g} to {high:.4g} {panel.x_unit.text}".rstrip()
        yield (
            f"{outside.size} of {x.size} points lie outside the range of {panel.x_axis}, {span}: "
            f"at {listed}"
        )
    values = np.concatenate([own for _, own in curves])
    values, size = values[np.isfinite(values)], abs(y)
    if not values.size or panel.name.startswith("tail"):
        return
    least = abs(values).min() * (values.min() * values.max() > 0)
    if size.min() > _FAR_OFF * abs(values).max() or size.max() < least / _FAR_OFF:
        span = f"{values.min():.3g} to {values.max():.3g} {panel.y_unit.text}".rstrip()
        yield f"its {panel.name} lies far outside the figure's {span}: is it in another unit?"


def _lengthen_theory(panel: Panel, added: Sequence[Series]) -> None:
    """So that its lines reach as far as the points do, within the setting's range."""
    places = np.concatenate([[], *(series.x for series in added)])
    if panel.x_axis in AXES and isinstance(kind := SETTINGS[AXES[panel.x_axis]].kind, Real):
        places = places.clip(kind.low, kind.high)
    for series in panel.series:
        drawn = np.concatenate([[], *(x for x, _ in series.theory.values())])
        if not (series.theory_along and drawn.size):
            continue
        both = np.append(drawn, places)
        if np.ptp(both) > np.ptp(drawn):
            with contextlib.suppress(ValueError):  # no such gas exists, as beyond close packing
                series.theory |= series.theory_along(np.array([both.min(), both.max()]))


def _compare(points: Series, panel: Panel, title: str) -> None:
    """Give the points the theory of the series that they belong to, for the strip below."""
    ours = [series for series in panel.series if series.reference and not series.users_own]
    ours = [series for series in ours if points.thermostat in (None, series.thermostat)]
    named = set(points.gas.split(", "))
    ours = [series for series in ours if set(series.gas.split(", ")) <= named - {""}] or ours
    candidates = []
    for series in ours:
        assert series.reference
        if (kind := series.reference[1]) in series.theory:
            theory = np.interp(points.x, *series.theory[kind], left=np.nan, right=np.nan)
            candidates.append((np.nansum(abs(theory - points.y)), series, theory, kind))
    if not candidates:
        return
    _, nearest, theory, kind = min(candidates, key=lambda candidate: candidate[0])
    points.reference, points.compared_with = (theory, kind), nearest.thermostat
    if len(candidates) > 1:
        log.warning(
            "%s does not say which gas its %s is for, so it is compared with the nearest curve: %s",
            *(title, panel.name, nearest.label),
        )


def _dividing(points: list[tuple[Point, str]], is_curve: bool) -> list[str]:
    """The settings that take a few values. One that varies along a profile is not a setting."""
    one_curve = is_curve and len({point.place[x] for point, x in points}) == len(points)
    most = min(_MOST_SERIES, (len(points) - 1) // 2) if one_curve else _MOST_SERIES
    others = {
        axis: {point.place[axis] for point, x in points if axis in point.place and axis != x}
        for axis in SYMBOLS
    }
    return [axis for axis, own in others.items() if 1 < len(own) <= most]


def _series(
    points: list[tuple[Point, str]], dividing: list[str], panel: Panel, source: str
) -> list[Series]:
    """One for each label and thermostat, and for each value of the `dividing` settings."""
    groups = defaultdict(list)
    for point, x in points:
        gas = described({axis: _setting(point, axis) for axis in dividing if axis in point.place})
        key = point.thermostat, ", ".join(filter(None, (point.label, gas)))
        place = point.place[x] * _factor(point.place_titles[x], panel.x_unit)
        value = point.value * _factor(point.value_title, panel.y_unit)
        error = point.error and point.error * _factor(point.error_title, panel.y_unit)
        groups[key].append((place, value, error))
    found = []
    for (thermostat, gas), rows in groups.items():
        # A table of profiles repeats a wall's flux at every height.
        places, values, errors = np.array(list(dict.fromkeys(rows)), dtype=float).T
        bath = THERMOSTATS[thermostat].label if thermostat else ""
        found.append(Series(source, bath, gas, thermostat, places, values, errors, users_own=True))
    return found


def _setting(point: Point, axis: str) -> float | str:
    unit = point.place_titles[axis].unit
    unit = units.si_unit(axis, 3) if unit == units.SI else unit
    return f"{point.place[axis]:g} {unit}" if unit else point.place[axis]
