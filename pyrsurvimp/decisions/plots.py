"""Plots of a comparison of methods."""

from typing import Any

import numpy as np
import pandas as pd

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS, MARKERS
from ..support.errors import InputError

_MEASURES = {
    "bias": ("Bias / full-data SE", 0),
    "mse": ("RMSE / full-data SE", 1),
    "coverage": ("Coverage", 0.95),
}


def methods_side_by_side(summary: pd.DataFrame, full_errors: Any, ax: Any) -> Any:
    rows = summary[summary["parameter"] != "all"]
    if rows.empty:
        raise InputError("Every method failed, so there is nothing to plot. See the notes.")
    methods, terms = list(rows["method"].unique()), list(rows["parameter"].unique())
    size = (3.3, 0.9 + len(terms) * (0.2 + 0.12 * len(methods)))
    figure, panels = plotting.panels(ax, 3, 3, size=size)
    for axes, (metric, (title, ideal)) in zip(panels, _MEASURES.items(), strict=True):
        handles = []
        for number, method in enumerate(methods):
            shown = rows[(rows["method"] == method) & (rows["metric"] == metric)]
            value, error = shown[["value", "mcse"]].to_numpy().T
            if metric == "mse":
                value, error = value**0.5, error / (2 * value**0.5)
            unit = 1 if metric == "coverage" else full_errors
            places = np.arange(len(terms)) + 0.7 * (number - (len(methods) - 1) / 2) / len(methods)
            style = {"color": COLOURS[number % 6], "marker": MARKERS[number % 6], "ms": 4, "ls": ""}
            handles.append(
                axes.errorbar(value / unit, places, xerr=2 * error / unit, elinewidth=1, **style)
            )
        axes.axvline(ideal, color="#888888", lw=0.8, zorder=0)
        axes.set_yticks(
            range(len(terms)), terms if axes is panels[0] else [""] * len(terms), **AS_TYPED
        )
        axes.set_ylim(len(terms) - 0.5, -0.5)
        axes.set_title(title, fontsize=10)
    panels[1].set_xlabel("Bars are two Monte Carlo errors", fontsize=8)
    where = {"loc": "outside lower center", "ncols": min(len(methods), 6)} if ax is None else {}
    plotting.legend(figure if ax is None else panels[0], handles, methods, **where)
    return figure
