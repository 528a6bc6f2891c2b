"""Drawing panels with Matplotlib."""

import io
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from gpu_dsmc.quantities import QUANTITIES
from sweeps.errors import InputError
from sweeps.figures.panels import Panel, Series, is_geometric, spans_decades
from sweeps.figures.styles import LABELS, LINES, NEUTRAL, RC, Styles, styles_for

#: In inches: a journal's column, and its page.
COLUMN, PAGE = 3.4, 7.0
#: A legend with more entries than this goes below the figure.
CROWDED = 6
#: A time series has about this many markers.
MARKS = 30

#: Of x and y. None leaves the choice to the data.
Scales = tuple[str | None, str | None]


class ShownFigure(Figure):
    """A notebook displays it, though pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        save(self, image := io.BytesIO(), "png", dpi=150)
        return image.getvalue()


def compose(panels: Sequence[Panel], scales: Scales, notice: str) -> Figure:
    baths = len({panel.title for panel in panels})
    columns = baths if baths in (2, 3) else 2 if len(panels) == 4 else min(len(panels), 3)
    rows, styles = math.ceil(len(panels) / columns), styles_for(panels)
    with matplotlib.rc_context(RC):
        handles, width = _legend_handles(panels, styles), COLUMN if columns == 1 else PAGE
        inside = len(panels) == 1 and len(handles) <= CROWDED
        across = max(1, int(width / (0.45 + 0.055 * max(map(len, handles), default=0))))
        below = 0 if inside else 0.1 + 0.15 * math.ceil(len(handles) / across)
        height = (2.0 if columns == 3 else 2.5) + 0.7 * any(map(_has_differences, panels))
        figure = ShownFigure((width, height * rows + below), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        for index, panel in enumerate(panels):
            cell = grid[divmod(index, columns)]
            if _has_differences(panel):
                pair: Any = cell.subgridspec(2, 1, height_ratios=(3, 1)).subplots(sharex=True)
                main, lower = pair
                _draw_differences(lower, panel, styles)
            else:
                main = lower = figure.add_subplot(cell)
            _draw(main, panel, styles, _scales(panel, panels, scales))
            lower.set_xlabel(LABELS[panel.x_axis])
        if inside:
            _legend(main, handles)
        else:
            _legend(figure, handles, loc="outside lower center", ncols=across, columnspacing=1)
        if notice:
            figure.suptitle(notice, color=NEUTRAL, size=8)
    return figure


def onto(panels: Sequence[Panel], axes: Axes | Sequence[Axes], scales: Scales) -> Figure:
    targets = list(np.ravel(np.array(axes, dtype=object)))
    if not targets:
        raise InputError("ax is empty")
    styles = styles_for(panels)
    for ax, panel in zip(targets, panels, strict=False):
        _draw(ax, panel, styles, _scales(panel, panels, scales))
        ax.set_xlabel(LABELS[panel.x_axis])
        _legend(ax, _legend_handles([panel], styles))
    return targets[0].figure.figure


def save(figure: Figure, file: BinaryIO, format: str, dpi: int = 300) -> None:
    with matplotlib.rc_context(RC):
        figure.savefig(file, format=format, dpi=dpi)


def _scales(panel: Panel, panels: Sequence[Panel], chosen: Scales) -> tuple[bool, bool]:
    """Whether each axis is logarithmic. Panels of one quantity, or along one axis, agree."""

    def data(part: int, alike: list[Panel]) -> np.ndarray:
        lines = [s for own in alike for s in own.series]
        each = [own for s in lines for own in ([(s.x, s.y)] if s.x.size else s.theory.values())]
        return np.concatenate([[], *(own[part] for own in each)])

    def wide(name: str) -> bool:
        y = data(1, [own for own in along if own.name == name])
        return name in QUANTITIES and QUANTITIES[name].relative and spans_decades(y)

    along = [own for own in panels if own.x_axis == panel.x_axis]
    x, y = data(0, along), data(1, [panel])
    log_x, log_y = is_geometric(x), panel.name.startswith("tail") or wide(panel.name)
    if panel.x_axis == "time":
        log_x = is_geometric(x[x > 0]) or wide("temperature")
    elif panel.x_axis in ("mass_ratio", "size_ratio"):
        log_x = bool(x.size and x.max() >= 8 * x.min())
    elif panel.x_axis in ("speed", "alpha"):
        log_x = False
    # A choice holds wherever it leaves something to draw.
    return (
        chosen[0] == "log" and bool((x > 0).any()) if chosen[0] else log_x,
        chosen[1] == "log" and bool((y > 0).any()) if chosen[1] else log_y,
    )


def _draw(ax: Axes, panel: Panel, styles: Styles, logarithmic: tuple[bool, bool]) -> None:
    if logarithmic[0]:
        ax.set_xscale("log", nonpositive="mask")
    if logarithmic[1]:
        ax.set_yscale("log", nonpositive="mask")
    for series in panel.series:
        style = styles[series.label]
        for kind, (x, y) in series.theory.items():
            colour = NEUTRAL if kind == "Maxwellian" else style["color"]
            ax.plot(x, y, linestyle=LINES[kind][0], linewidth=0.9, color=colour)
        if series.theory and not series.x.size and not series.gas:
            _name_curve(ax, series, style["color"])
        x, y, error = series.x, series.y, series.error
        if panel.x_axis == "time" and not series.users_own and x.size:
            ax.fill_between(x, y - error, y + error, color=style["color"], alpha=0.25, linewidth=0)
            marked = _spread_out(x, logarithmic[0])
            _points(ax, x[marked], y[marked], None, style)
        elif x.size:
            _points(ax, x, y, error, style)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_data_interval()
        if axis.get_scale() == "log" and 0 < low < high < 200 * low:  # few powers of ten to label
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    ax.set(ylabel=LABELS[panel.name], title=panel.title)
    seen = np.concatenate([[], *(series.y for series in panel.series)])
    if panel.name.startswith("tail") and logarithmic[1] and seen.size:
        ax.set_ylim(seen[seen > 0].min() / 10, seen.max() * 3)


def _spread_out(x: np.ndarray, logarithmic: bool) -> np.ndarray:
    """The positions of about MARKS points that lie evenly along the axis."""
    shown = np.flatnonzero(x > 0 if logarithmic else x == x)
    place = np.log(x[shown]) if logarithmic else x[shown]
    if len(shown) < 1.5 * MARKS:
        return shown
    return shown[np.unique(abs(place - np.linspace(place[0], place[-1], MARKS)[:, None]).argmin(1))]


def _name_curve(ax: Axes, series: Series, colour: str) -> None:
    """A curve with no points on it carries its name, so that it can be told apart in grey."""
    below = series.thermostat == "stochastic"  # the lowest curve in most panels
    if starts := [(x[3], y[3]) for x, y in series.theory.values() if len(x) > 3]:
        place, offset = (min(starts), (0, -11)) if below else (max(starts), (4, 0))
        ax.annotate(series.label, place, offset, textcoords="offset points", color=colour, size=7)
        ax.margins(y=0.08)


def _has_differences(panel: Panel) -> bool:
    return any(series.reference for series in panel.series)


def _draw_differences(ax: Axes, panel: Panel, styles: Styles) -> None:
    relative, kinds = QUANTITIES[panel.name].relative, set()
    for series in panel.series:
        if series.reference:
            reference, kind = series.reference
            kinds.add(kind)
            scale = 100 / np.where(abs(reference) > 1e-9, reference, np.nan) if relative else 1000
            difference = (series.y - reference) * scale
            _points(ax, series.x, difference, series.error * np.abs(scale), styles[series.label])
    ax.axhline(0, color="0.5", linewidth=0.6, zorder=0)
    against = kinds.pop().replace("sonine", "Sonine") if len(kinds) == 1 else "best theory"
    ax.set_ylabel(f"minus {against}\n" + ("(%)" if relative else "(×10⁻³)"), fontsize=6)


def _points(ax: Axes, x: Any, y: Any, error: Any, style: dict[str, Any]) -> None:
    ax.errorbar(x, y, error, linestyle="none", elinewidth=0.7, capsize=1.5, zorder=3, **style)


def _legend_handles(panels: Sequence[Panel], styles: Styles) -> dict[str, Line2D]:
    drawn = [series for panel in panels for series in panel.series]
    handles = {s.label: Line2D([], [], linewidth=0, **styles[s.label]) for s in drawn if s.x.size}
    for series in (series for series in drawn if series.gas and not series.x.size):
        handles.setdefault(series.label, Line2D([], [], color=styles[series.label]["color"], lw=3))
    for kind, (linestyle, label) in LINES.items():
        if any(kind in series.theory for series in drawn):
            handles[label] = Line2D([], [], color=NEUTRAL, linewidth=0.9, linestyle=linestyle)
    return handles


def _legend(owner: Axes | Figure, handles: dict[str, Line2D], **placement: Any) -> None:
    """Labels hold file names, so neither $ nor a leading _ may mean anything."""
    legend = owner.legend(list(handles.values()), [" "] * len(handles), frameon=False, **placement)
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
