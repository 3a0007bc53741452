"""The forest plot of subgroups, with its numbers beside it."""

import textwrap
from typing import Any

import numpy as np

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..inference.subgroups import OVERALL, SubgroupEffects
from .curve_text import SubgroupPanel, subgroup_panels
from .labels import Labels

_CHARACTER, _GAP = 5.2, 9  # in points
_LONGEST_LINE = 13  # characters, of a heading


def subgroup_forest(found: SubgroupEffects, labels: Labels, ax: Any) -> Any:
    contents = list(subgroup_panels(found, labels))
    height = 1.3 + 0.24 * max(len(panel.lines) for panel in contents)
    longest = max(len(label) for panel in contents for label, *_ in panel.lines)
    width = 3 + (_CHARACTER * longest + max(_right_edges(x)[-1] for x in contents)) / 72
    figure, panels = plotting.panels(ax, len(contents), 1, size=(width, height))
    for axes, panel in zip(panels, contents, strict=True):
        lines, edges = panel.lines, _right_edges(panel)
        for header, right in zip(_headers(panel), edges, strict=True):
            _write(axes, header, right, -0.7, weight="bold", va="bottom")
        for place, (label, row, cells) in enumerate(lines):
            weight = "normal" if label.startswith("  ") else "bold"
            _write(axes, label.strip(), 0, place, weight=weight)
            for text, right in zip(cells, edges, strict=True):
                _write(axes, text, right, place)
            if row is not None and not np.isnan(row.ratio):
                _draw(axes, row, place, is_overall=label == OVERALL)
        axes.axvline(1, color="#888888", lw=0.8, zorder=0)
        axes.set(xscale="log", ylim=(len(lines) - 0.4, -0.7), yticks=[])
        low, high = axes.get_xlim()
        axes.set_xlim(max(min(low, 0.6), 0.01), min(max(high, 1 / 0.6), 100))
        plotting.as_ratios(axes.xaxis, *axes.get_xlim())
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(panel.title, fontsize=9, labelpad=26 if panel.favoured else 4, **AS_TYPED)
        _write_favoured(axes, panel.favoured)
    return figure


def _headers(panel: SubgroupPanel) -> list[str]:
    *arms, ratio, _ = panel.header
    wrapped = (textwrap.fill(arm, _LONGEST_LINE, break_long_words=False) for arm in arms)
    return [*(f"{arm}\nevents / n" for arm in wrapped), ratio, "p for\ninteraction"]


def _right_edges(panel: SubgroupPanel) -> list[float]:
    """Of each column of text, in points from the plot."""
    columns = zip(_headers(panel), *(cells for *_, cells in panel.lines), strict=True)
    lengths = [max(len(line) for text in texts for line in text.split("\n")) for texts in columns]
    return np.cumsum(_GAP + _CHARACTER * np.array(lengths)).tolist()  # type: ignore[no-any-return]


def _write_favoured(axes: Any, names: tuple[str, ...]) -> None:
    where = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    sides = (("← Favours\n{}", "right", -5), ("Favours →\n{}", "left", 5))
    for name, (text, side, shift) in zip(names, sides, strict=False):
        style = {"ha": side, "va": "top", "fontsize": 8, "color": "#444444"}
        axes.annotate(text.format(name), (1, 0), (shift, -18), **where, **style, **AS_TYPED)


def _draw(axes: Any, row: Any, place: int, *, is_overall: bool) -> None:
    colour, marker = (COLOURS[1], "D") if is_overall else (COLOURS[0], "s")
    axes.plot([row.ratio_low, row.ratio_high], [place, place], color=colour, lw=1.3)
    axes.plot(row.ratio, place, color=colour, marker=marker, ms=5)
    if is_overall:
        axes.axvline(row.ratio, color=colour, lw=0.8, ls=":", zorder=0)


def _write(axes: Any, text: str, right: float, place: float, **style: Any) -> None:
    """Ending so many points to the right of the plot, or with 0 on its left."""
    where = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    style = {"ha": "right", "va": "center", "fontsize": 8.5, "annotation_clip": False} | style
    axes.annotate(text, (int(right > 0), place), (right or -6, 0), **where, **style, **AS_TYPED)
