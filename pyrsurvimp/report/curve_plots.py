"""Curves by group with their numbers at risk, and the Schoenfeld residuals."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..prediction import curve_tables
from ..prediction.curve_source import CurveSource
from ..prediction.quality import residual_trends
from ..records.estimates import Estimates
from .clock import Clock
from .labels import Labels

_LINE = 13  # points, between the rows of numbers at risk
_MOST_MARKS = 2000


def has_marks(source: CurveSource) -> bool:
    """Of the censored, unless they would hide the curves."""
    return source.is_censored is not None and 0 < source.is_censored[0].sum() <= _MOST_MARKS


def group_curves(source: CurveSource, labels: Labels, ax: Any, clock: Clock | None = None) -> Any:
    clock = clock or Clock.guessed(source.time_name, labels.term(source.time_name), source.table)
    title, time_label = labels.term(source.title), clock.axis
    table = curve_tables.values(source, None, 0.95)
    causes = dict(list(table.groupby("cause", sort=False))) if source.causes else {"": table}
    below = 0 if source.follow_up is None else (len(source.groups) + 1) * _LINE / 72
    size = (6.2 if len(causes) == 1 else 4.4, 3.4 + below)
    figure, panels = plotting.panels(ax, len(causes), min(len(causes), 2), size=size)
    ticks = curve_tables.round_times(source, table["time"].max())
    for axes, (cause, rows) in zip(panels, causes.items(), strict=True):
        lines = _draw_curves(axes, rows, is_smooth=source.is_smooth)
        if has_marks(source):
            _mark_censored(axes, source, lines)
        what = f"Cumulative incidence of cause {cause}" if source.causes else "Survival"
        what = "Mean count of events" if source.is_count else what
        what += " of the uncured" if source.among_uncured else ""
        what = f"Standardised {what[0].lower()}{what[1:]}" if source.follow_up is None else what
        axes.set(ylim=(0, None if source.is_rising else 1.02), xticks=ticks)
        axes.set_xlim(-0.04 * table["time"].max(), 1.02 * table["time"].max())
        axes.set_ylabel(what, fontsize=9, **AS_TYPED)
        axes.set_xlabel(time_label, fontsize=9, **AS_TYPED)
        if source.follow_up is not None:
            _write_numbers_at_risk(axes, source, ticks)
    if len(source.groups) > 1:
        corner = "upper left" if source.is_rising else "best"
        plotting.legend(panels[0], lines, source.groups, loc=corner, alignment="left")
        panels[0].get_legend().set_title(title, {"size": 9})
        panels[0].get_legend().get_title().set(**AS_TYPED)
    return figure


def _draw_curves(axes: Any, rows: pd.DataFrame, *, is_smooth: bool) -> list[Any]:
    lines, step = [], None if is_smooth else "post"
    styles = itertools.product(("-", "--", ":", "-."), COLOURS)
    for (_, curve), (dashes, colour) in zip(
        rows.groupby("group", sort=False), styles, strict=False
    ):
        style = {"color": colour, "ls": dashes, "drawstyle": "steps-post" if step else "default"}
        lines += axes.plot(curve["time"], curve["estimate"], **style)
        band = curve["time"], curve["ci_low"], curve["ci_high"]
        axes.fill_between(*band, step=step, color=colour, alpha=0.13, lw=0)
    return lines


def _mark_censored(axes: Any, source: CurveSource, lines: list[Any]) -> None:
    """Each in the group that she has in most data sets. An imputed censoring time has no mark."""
    assert source.follow_up is not None
    _, exits, codes = source.follow_up
    shares = np.array([(codes == k).mean(axis=0) for k in range(len(lines))])
    is_marked = source.is_censored.all(axis=0) & (exits == exits[0]).all(axis=0)
    for k, line in enumerate(lines):
        across, up = map(np.asarray, line.get_data())
        times = np.unique(exits[0][is_marked & (shares.argmax(axis=0) == k) & (shares[k] > 0)])
        times = times[times <= across[-1]]
        heights = up[np.searchsorted(across, times, "right") - 1]
        axes.scatter(times, heights, s=22, marker="|", linewidths=0.7, color=line.get_color())


def _write_numbers_at_risk(axes: Any, source: CurveSource, times: Any) -> None:
    def write(text: str, place: float, line: int, across: str, **style: Any) -> None:
        where = {"xycoords": (across, "axes fraction"), "textcoords": "offset points"}
        shift = (-10 * (across != "data"), -42 - _LINE * line)
        axes.annotate(text, (place, 0), shift, **where, fontsize=8, **style, **AS_TYPED)

    write("At risk", 0, 0, "axes fraction", ha="right", weight="bold")
    counts = zip(source.groups, source.at_risk(times), itertools.cycle(COLOURS))
    for line, (group, numbers, colour) in enumerate(counts, len(source.groups) > 1):
        if len(source.groups) > 1:
            write(group, 0, line, "axes fraction", ha="right", color=colour)
        for time, number in zip(times, numbers, strict=True):
            write(f"{number:,.0f}", time, line, "data", ha="center", color=colour)


def schoenfeld_plots(result: Estimates, labels: Labels, ax: Any, clock: Clock = Clock()) -> Any:
    trends = residual_trends(result)
    names = [labels.term(trend.term) for trend in trends]
    figure, panels = plotting.panels(ax, len(trends), min(len(trends), 3), size=(3, 2.3))
    for axes, trend, name in zip(panels, trends, names, strict=True):
        dots = {"s": 5, "color": "#999999", "lw": 0, "rasterized": True}
        axes.scatter(trend.places, trend.residuals, **dots)
        axes.plot(trend.grid, trend.each.T, color=COLOURS[0], lw=0.5, alpha=0.35)
        axes.plot(trend.grid, trend.pooled.estimate, color=COLOURS[0], lw=1.8)
        band = trend.grid, trend.pooled.low, trend.pooled.high
        axes.fill_between(*band, color=COLOURS[0], alpha=0.15, lw=0)
        axes.axhline(trend.level, color=COLOURS[1], lw=1, ls="--")
        # A few far residuals would flatten the curve.
        shown = [*np.nanquantile(trend.residuals, [0.05, 0.95]), *band[1], *band[2]]
        margin = 0.1 * np.ptp(shown) + 1e-9
        axes.set_ylim(min(shown) - margin, max(shown) + margin)
        marks = np.interp(trend.grid[4::10], trend.places, trend.times)
        marks = np.unique([float(f"{time:.2g}") for time in marks])
        axes.set_xticks(np.interp(marks, trend.times, trend.places), [f"{x:g}" for x in marks])
        axes.set_title(name, fontsize=9, **AS_TYPED)
        axes.set_xlabel(clock.axis, fontsize=8, **AS_TYPED)
        axes.set_ylabel("Coefficient", fontsize=8)
    return figure
