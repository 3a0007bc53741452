"""Plots of a comparison of methods and of a sensitivity analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS, MARKERS
from ..families import part_of
from ..families.base import Model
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


def against_shift(
    terms: Sequence[tuple[Any, pd.DataFrame]],
    tips: pd.DataFrame,
    model: Model | None,
    shifted: str,
    ax: Any,
) -> Any:
    across = 2 if len(terms) == 4 else min(len(terms), 3)
    figure, panels = plotting.panels(ax, len(terms), across, size=(3.4, 2.4))
    for axes, ((part, term), shown), tip in zip(panels, terms, tips.itertuples(), strict=True):
        is_ratio = part_of(model, part).ratio is not None
        names = (
            ["ratio", "ratio_low", "ratio_high"] if is_ratio else ["estimate", "ci_low", "ci_high"]
        )
        point, low, high = shown[names].to_numpy().T
        axes.plot(shown["delta"], point, color=COLOURS[0], marker="o", ms=2.5)
        axes.fill_between(shown["delta"], low, high, color=COLOURS[0], alpha=0.15, lw=0)
        axes.axhline(int(is_ratio), color="#888888", lw=0.8, zorder=0)
        points = [delta for delta in (tip.below, tip.above) if not np.isnan(delta)]
        for delta in points:
            axes.axvline(delta, color=COLOURS[1], ls="--", lw=1)
        if is_ratio:
            axes.set_yscale("log")
            plotting.as_ratios(axes.yaxis, *axes.get_ylim())
        tips_at = f" (tips at {' and '.join(f'{delta:.3g}' for delta in points)})" if points else ""
        axes.set_title(term + tips_at, fontsize=10, **AS_TYPED)
        axes.set_ylabel(part_of(model, part).axis, fontsize=8)
        axes.set_xlabel(f"Shift of {shifted}", fontsize=8, **AS_TYPED)
    return figure
