"""Drawing panels with Matplotlib. Shape and line style carry all that colour does."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gpu_dsmc.quantities import QUANTITIES
from gpu_dsmc.settings import AXES, axis_of
from sweeps.errors import InputError
from sweeps.figures.panels import THERMOSTAT_LABELS, Panel, Series

#: Okabe and Ito's colours. The first three, with the paper's markers, go to the thermostats.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
MARKERS = ("o", "^", "s", "D", "v", "P", "X", "<", ">", "p", "h", "*")
LINES: dict[str, tuple[Any, str]] = {
    "converged": ("-", "converged"),
    "sonine": ("--", "first Sonine"),
    "modified": (":", "modified Sonine"),
    "Maxwellian": ("-.", "Maxwellian"),
}
LABELS = {
    **{name: quantity.label for name, quantity in QUANTITIES.items()},
    **{axis: axis_of(axis).label or axis for axis in AXES},
    "distribution": r"$f_0/f_\mathrm{M} - 1$",
    "tail": QUANTITIES["speed_distribution"].label,
    "speed": r"speed $c = v/\sqrt{2T/m}$",
    "time": r"time $\chi\nu_0 t$",
}
STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 7.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
}
#: A legend with more series than this goes below the figure.
CROWDED = 4


def compose(panels: Sequence[Panel]) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    styles = _styles(panels)
    with matplotlib.rc_context(STYLE):
        handles = _legend_handles(panels, styles)
        legend_columns = 2 * columns if max(map(len, handles), default=0) < 30 else columns
        legend_height = 0.18 * math.ceil(len(handles) / legend_columns) if len(panels) > 1 else 0
        height = 3.9 if any(map(_has_differences, panels)) else 2.9
        width = 3.6 * columns if len(panels) > 1 else 4.4
        figure = Figure((width, height * rows + legend_height), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        for index, panel in enumerate(panels):
            cell = grid[divmod(index, columns)]
            if _has_differences(panel):
                pair: Any = cell.subgridspec(2, 1, height_ratios=(3, 1)).subplots(sharex=True)
                main, lower = pair
                _draw_differences(lower, panel, styles)
            else:
                main = lower = figure.add_subplot(cell)
            _draw(main, panel, styles)
            lower.set_xlabel(LABELS[panel.x_axis])
        if len(panels) == 1 and len(styles) <= CROWDED:
            _legend(main, handles)
        else:
            _legend(figure, handles, loc="outside lower center", ncols=legend_columns)
    return figure


def onto(panels: Sequence[Panel], axes: Axes | Sequence[Axes]) -> Figure:
    targets = list(np.ravel(np.array(axes, dtype=object)))
    if not targets:
        raise InputError("ax is empty")
    styles = _styles(panels)
    for ax, panel in zip(targets, panels, strict=False):
        _draw(ax, panel, styles)
        ax.set_xlabel(LABELS[panel.x_axis])
        _legend(ax, _legend_handles([panel], styles))
    return targets[0].figure.figure


def save(figure: Figure, file: BinaryIO, format: str) -> None:
    with matplotlib.rc_context(STYLE):
        figure.savefig(file, format=format, dpi=200)


def _styles(panels: Sequence[Panel]) -> dict[str, dict[str, Any]]:
    """A marker for each label, hollow for the user's own. Colour tells thermostats apart."""
    drawn = [series for panel in panels for series in panel.series]
    slots = {thermostat: slot for slot, thermostat in enumerate(THERMOSTAT_LABELS)}
    several_thermostats = len({series.thermostat for series in drawn} & set(slots)) > 1
    spare, taken, styles = itertools.count(len(slots)), set(), {}
    for label, series in {series.label: series for series in drawn}.items():
        slot = slots.get(series.thermostat or "")
        marker = next(spare) if slot is None or (slot, series.users_own) in taken else slot
        taken.add((marker, series.users_own))
        colour = slot if several_thermostats and slot is not None else marker
        styles[label] = {
            "color": COLOURS[colour % len(COLOURS)],
            "marker": MARKERS[marker % len(MARKERS)],
            "markersize": 7 if series.users_own else 4,
            "fillstyle": "none" if series.users_own else "full",
        }
    return styles


def _draw(ax: Axes, panel: Panel, styles: dict[str, dict[str, Any]]) -> None:
    for series in panel.series:
        style = styles[series.label]
        for kind, (x, y) in series.theory.items():
            ax.plot(x, y, linestyle=LINES[kind][0], linewidth=1, color=style["color"])
        if series.theory and not series.x.size:
            _name_curve(ax, series, style["color"])
        if panel.x_axis == "time":
            ax.fill_between(
                series.x,
                series.y - series.error,
                series.y + series.error,
                color=style["color"],
                alpha=0.25,
                linewidth=0,
            )
            width, spacing = (0, 4) if series.theory else (0.8, 10)
            ax.plot(series.x, series.y, linewidth=width, markevery=spacing, **style)
        elif series.x.size:
            # Without a prediction, a thin line guides the eye.
            guide = not series.theory and not series.users_own
            _points(ax, series.x, series.y, series.error, style, linewidth=0.5 * guide)
    ax.set_ylabel(LABELS[panel.name])
    if panel.name == "tail":
        ax.set_yscale("log")
        seen = np.concatenate([series.y for series in panel.series])
        if seen.size:
            ax.set_ylim(seen.min() / 10, seen.max() * 3)


def _name_curve(ax: Axes, series: Series, colour: str) -> None:
    """A curve with no points on it carries its name, so that it can be told apart in grey."""
    below = series.thermostat == "stochastic"  # the lowest curve in most panels
    starts = [(x[3], y[3]) for x, y in series.theory.values()]
    place, offset = (min(starts), (0, -13)) if below else (max(starts), (4, 0))
    ax.annotate(series.label, place, offset, textcoords="offset points", color=colour, size=7.5)
    ax.margins(y=0.08)


def _has_differences(panel: Panel) -> bool:
    return any(series.reference for series in panel.series)


def _draw_differences(ax: Axes, panel: Panel, styles: dict[str, dict[str, Any]]) -> None:
    relative, kinds = QUANTITIES[panel.name].relative, set()
    for series in panel.series:
        if series.reference:
            reference, kind = series.reference
            kinds.add(kind)
            scale = 100 / np.where(abs(reference) > 1e-9, reference, np.nan) if relative else 1000
            difference = (series.y - reference) * scale
            _points(ax, series.x, difference, series.error * scale, styles[series.label])
    ax.axhline(0, color="0.5", linewidth=0.6, zorder=0)
    against = kinds.pop().replace("sonine", "Sonine") if len(kinds) == 1 else "best theory"
    ax.set_ylabel(f"minus {against}\n" + ("(%)" if relative else "(×10⁻³)"), fontsize=7.5)


def _points(
    ax: Axes, x: Any, y: Any, error: Any, style: dict[str, Any], linewidth: float = 0
) -> None:
    ax.errorbar(x, y, error, linewidth=linewidth, elinewidth=0.8, capsize=2, zorder=3, **style)


def _legend_handles(
    panels: Sequence[Panel], styles: dict[str, dict[str, Any]]
) -> dict[str, Line2D]:
    drawn: list[Series] = [series for panel in panels for series in panel.series]
    handles = {s.label: Line2D([], [], linewidth=0, **styles[s.label]) for s in drawn if s.x.size}
    for kind, (linestyle, label) in LINES.items():
        if any(kind in series.theory for series in drawn):
            handles[label] = Line2D([], [], color="0.2", linewidth=1, linestyle=linestyle)
    return handles


def _legend(owner: Axes | Figure, handles: dict[str, Line2D], **placement: Any) -> None:
    """Labels hold file names, so neither $ nor a leading _ may mean anything."""
    legend = owner.legend(list(handles.values()), [" "] * len(handles), frameon=False, **placement)
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
