"""What all the plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..support.errors import InputError

# Okabe and Ito's colours, each with its own marker.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#555555")
MARKERS = "osD^vP"
AS_TYPED = {"parse_math": False, "usetex": False}


class _ShownOnce(Figure):  # type: ignore[misc]
    """A notebook draws a cell's value, and then every figure that is still open."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if "inline" in pyplot.get_backend():
            pyplot.close(self)


def legend(parent: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Labelled afterwards, since matplotlib would hide one that starts with an underscore."""
    made = parent.legend(handles, ["-"] * len(labels), frameon=False, fontsize=9, **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, **AS_TYPED)


def as_ratios(axis: Any, low: float, high: float) -> None:
    """Plain numbers on a logarithmic axis."""
    span = high / low
    steps = (1, 2, 5) if span < 300 else (1,)
    axis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 5, 10]) if span < 6 else LogLocator(subs=steps)
    )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def panels(
    ax: Any,
    count: int,
    across: int,
    *,
    size: tuple[float, float],
    places: Sequence[int] | None = None,
) -> tuple[Any, list[Any]]:
    if ax is not None:
        made = list(np.ravel(ax))
        if len(made) != count or not all(isinstance(each, pyplot.Axes) for each in made):
            raise InputError(f"This plot has {count} panels, so ax must be that many Axes.")
        return made[0].figure, made
    places = range(count) if places is None else places
    down = max(places) // across + 1
    whole = size[0] * across, size[1] * down + 0.4
    figure = pyplot.figure(figsize=whole, layout="constrained", FigureClass=_ShownOnce)
    grid = figure.add_gridspec(down, across)
    made = [figure.add_subplot(grid[place]) for place in places]
    for axes in made:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, made
