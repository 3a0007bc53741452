"""The forest plot of subgroups, with its numbers beside it."""

from typing import Any

import numpy as np

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..inference.subgroups import OVERALL, SubgroupEffects
from .curve_text import subgroup_cells, subgroup_lines
from .labels import Labels

_COLUMNS = {"Events /\npatients": 52, "Ratio (95% CI)": 160, "p, inter-\naction": 205}  # in points


def subgroup_forest(found: SubgroupEffects, labels: Labels, ax: Any) -> Any:
    contents = subgroup_lines(found, labels)
    height = 0.8 + 0.24 * max(map(len, contents.values()))
    figure, panels = plotting.panels(ax, len(contents), 1, size=(7.6, height))
    for axes, (title, lines) in zip(panels, contents.items(), strict=True):
        for header, right in _COLUMNS.items():
            _write(axes, header, right, -1.2, weight="bold")
        for place, (label, row, p_value) in enumerate(lines):
            weight = "normal" if label.startswith("  ") else "bold"
            _write(axes, label.strip(), 0, place, weight=weight)
            for text, right in zip([*subgroup_cells(row), p_value], _COLUMNS.values(), strict=True):
                _write(axes, text, right, place)
            if row is not None and not np.isnan(row.ratio):
                _draw(axes, row, place, is_overall=label == OVERALL)
        axes.axvline(1, color="#888888", lw=0.8, zorder=0)
        axes.set(xscale="log", ylim=(len(lines) - 0.4, -0.7), yticks=[])
        low, high = axes.get_xlim()
        axes.set_xlim(max(low, 0.01), min(high, 100))
        plotting.as_ratios(axes.xaxis, *axes.get_xlim())
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(title, fontsize=9, **AS_TYPED)
    return figure


def _draw(axes: Any, row: Any, place: int, *, is_overall: bool) -> None:
    colour, marker = (COLOURS[1], "D") if is_overall else (COLOURS[0], "s")
    axes.plot([row.ratio_low, row.ratio_high], [place, place], color=colour, lw=1.3)
    axes.plot(row.ratio, place, color=colour, marker=marker, ms=5)
    if is_overall:
        axes.axvline(row.ratio, color=colour, lw=0.8, ls=":", zorder=0)


def _write(axes: Any, text: str, right: int, place: float, **style: Any) -> None:
    """Ending so many points to the right of the plot, or with 0 on its left."""
    where = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    style |= {"ha": "right", "va": "center", "fontsize": 8.5, "annotation_clip": False}
    axes.annotate(text, (int(right > 0), place), (right or -6, 0), **where, **style, **AS_TYPED)
