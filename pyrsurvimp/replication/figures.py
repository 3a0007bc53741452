"""Figures of the published studies."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..display.plotting import COLOURS, MARKERS

_STYLES = list(zip(COLOURS, MARKERS, strict=True))
SOLOMON_LABELS = {"bias": "P.Bias", "mse": "P.MSE", "mspe": "MSPE", "mad": "MAD", "mpcov": "mPCOV"}
CIPRIANI_LABELS = {"mse": "MSE", "ci_width": "Interval width", "coverage": "Coverage"}
BONNEVILLE_LABELS = {"bias": "Bias", "coverage": "Coverage"}


def metrics_by_size(readings: dict[str, pd.DataFrame], methods: list[str]) -> Figure:
    """A row for each reading, from `n, method, metric, value, mcse`."""
    figure = Figure(figsize=(11, 2.1 * len(readings) + 0.6), layout="constrained")
    grid = figure.subplots(len(readings), len(SOLOMON_LABELS), sharex=True, squeeze=False)
    for row, (reading, cells) in zip(grid, readings.items(), strict=True):
        row[0].set_ylabel(reading)
        for axes, metric in zip(row, SOLOMON_LABELS, strict=True):
            for k, (method, (colour, marker)) in enumerate(zip(methods, _STYLES, strict=False)):
                shown = cells[(cells["metric"] == metric) & (cells["method"] == method)]
                style = {"color": colour, "marker": marker, "ms": 4, "lw": 1, "elinewidth": 0.5}
                sizes = shown["n"] + 14 * (k - len(methods) / 2)  # apart, so that the bars show
                axes.errorbar(sizes, shown["value"], shown["mcse"], label=method, **style)
            axes.set_xticks([200, 500, 1000])
            _tidy(axes)
    for top, bottom, label in zip(grid[0], grid[-1], SOLOMON_LABELS.values(), strict=True):
        top.set_title(label, fontsize=10)
        bottom.set_xlabel("N")
    return _with_legend(figure, grid[0, 0])


def ours_against_published(comparison: pd.DataFrame, labels: dict[str, str]) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    row = figure.subplots(1, len(labels))
    methods = comparison["method"].unique()
    for axes, (metric, label) in zip(row, labels.items(), strict=True):
        cells = comparison[comparison["metric"] == metric]
        if metric == "coverage" and labels == CIPRIANI_LABELS:  # a few near 0.3 squeeze the rest
            cells, label = cells[cells["published"] > 0.85], "Coverage (above 0.85)"
        for method, (colour, marker) in zip(methods, _STYLES, strict=False):
            shown = cells[cells["method"] == method]
            style = {"color": colour, "marker": marker, "ms": 4, "ls": "", "alpha": 0.7}
            axes.plot(shown["published"], shown["ours"], label=method, **style)
        limits = (*axes.get_xlim(), *axes.get_ylim())
        ends = (min(limits), max(limits))
        axes.plot(ends, ends, color="#999999", lw=0.8, zorder=0)
        axes.set(xlim=ends, ylim=ends, xlabel="Published", ylabel="Ours", title=label)
        _tidy(axes)
    return _with_legend(figure, row[0])


def _tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)


def _with_legend(figure: Figure, axes: Any) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
