"""Figures of stores, of the theory, and of the user's own points."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_dsmc.thermostats import THERMOSTATS
from sweeps.errors import InputError
from sweeps.figures.panels import Panel, add_overlay, chosen, store_panels, theory_panels
from sweeps.inputs import values
from sweeps.inputs.overlay import read_overlay
from sweeps.inputs.text import PathLike
from sweeps.store.reader import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")


def plot(
    *stores: Source,
    out: PathLike | None = None,
    panels: str | Sequence[str] | None = None,
    overlay: PathLike | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
    alpha: Any = None,
    thermostat: Any = None,
    dim: Any = None,
) -> "Figure":
    """Draw what `stores` (paths or datasets) hold, and save it to `out` if that is given.

    `panels` picks by name: a quantity, "distribution" or "tail". With `ax`, the first panels go on
    the given axes, without differences. With no store, the theory is drawn for `alpha`,
    `thermostat` and `dim`.
    """
    if out is not None and Path(out).suffix.lower() not in FORMATS:
        raise InputError(f"cannot tell the format of {out}: end it in {', '.join(FORMATS)}")
    names = None if panels is None else values.words("panels", panels)
    points = None if overlay is None else read_overlay(overlay)
    drawn: list[Panel]
    if not stores:
        drawn = theory_panels(
            names or ("eta", "kappa", "mu"),
            values.axis("alpha", (0.5, 1) if alpha is None else alpha),
            values.words("thermostat", thermostat or list(THERMOSTATS)),
            values.setting("dim", dim),
        )
    elif any(setting is not None for setting in (alpha, thermostat, dim)):
        raise InputError("alpha, thermostat and dim are for plotting the theory with no store")
    else:
        drawn = chosen(store_panels(stores), names)
    if points and overlay:
        add_overlay(drawn, points, Path(overlay).name)

    from sweeps.figures import drawing

    figure = drawing.compose(drawn) if ax is None else drawing.onto(drawn, ax)
    if out is not None:
        image = io.BytesIO()  # a failure to draw must not spoil an existing file
        drawing.save(figure, image, Path(out).suffix.lower()[1:])
        try:
            Path(out).parent.mkdir(parents=True, exist_ok=True)
            Path(out).write_bytes(image.getvalue())
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}") from error
    return figure
