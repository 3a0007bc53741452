"""Plots of results."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import label
from ..data.table import require_frame
from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS, MARKERS
from ..inference.summary import summary_table
from ..models import Part, part_of
from ..prediction.new_rows import as_frame
from ..records.estimates import Estimates
from ..support.errors import InputError

_MOST_CURVES = 12


def forest_plot(results: Sequence[Estimates], labels: Sequence[str] | None, ax: Any = None) -> Any:
    if labels is None:
        labels = [str(result.provenance.get("method", "pooled")) for result in results]
        if len(set(labels)) < len(labels):
            labels = [f"{number + 1}: {label}" for number, label in enumerate(labels)]
    if isinstance(labels, str) or len(labels) != len(results):
        raise InputError(f"labels must have one text for each of the {len(results)} results.")
    rows = pd.concat(summary_table(result).assign(number=k) for k, result in enumerate(results))
    effects = rows[rows["term"] != "(Intercept)"]
    parts = dict(list((effects if len(effects) else rows).groupby("part", sort=False)))
    terms = max(own["term"].nunique() for own in parts.values())
    size = (3.9 + 0.075 * rows["term"].str.len().max(), 0.8 + terms * (0.2 + 0.14 * len(results)))
    figure, panels = plotting.panels(ax, len(parts), len(parts), size=size)
    handles: dict[int, Any] = {}
    for axes, (part, own) in zip(panels, parts.items(), strict=True):
        shown = part_of(results[own["number"].iloc[0]].model, part)
        handles |= _forest_panel(axes, shown, own, len(results))
    if len(results) > 1:
        where = {"loc": "outside lower center", "ncols": min(len(results), 2 * len(parts) + 1)}
        parent, options = (figure, where) if ax is None else (panels[0], {})
        texts = [str(labels[number]) for number in sorted(handles)]
        plotting.legend(parent, [handles[number] for number in sorted(handles)], texts, **options)
    return figure


def _forest_panel(axes: Any, part: Part, rows: pd.DataFrame, count: int) -> Mapping[int, Any]:
    is_ratio, terms = part.ratio is not None, list(rows["term"].unique())
    names = ["ratio", "ratio_low", "ratio_high"] if is_ratio else ["estimate", "ci_low", "ci_high"]
    handles = {}
    for number, own in rows.groupby("number"):
        # An infinite coefficient runs off the plot, and must not set its scale.
        point, low, high = own[names].clip(*(1e-6, 1e6) if is_ratio else ()).to_numpy().T
        places = own["term"].map(terms.index) + 0.7 * (number - (count - 1) / 2) / count
        style = {"color": COLOURS[number % 6], "marker": MARKERS[number % 6], "ms": 4.5, "ls": ""}
        handles[number] = axes.errorbar(
            point, places, xerr=[point - low, high - point], elinewidth=1.3, **style
        )
    axes.axvline(int(is_ratio), color="#888888", lw=0.8, zorder=0)
    if is_ratio:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.set_xlim(max(low, 1e-4), min(high, 1e4))
        plotting.as_ratios(axes.xaxis, *axes.get_xlim())
    axes.set_yticks(range(len(terms)), terms, fontsize=9, **AS_TYPED)
    axes.set_ylim(len(terms) - 0.5, -0.5)
    axes.set_xlabel(f"{part.axis}, with 95% CI", fontsize=9)
    return handles


def survival_curves(predicted: pd.DataFrame, new: Any, ax: Any) -> Any:
    starts = np.flatnonzero(predicted["time"] == predicted["time"].iloc[0])
    if len(starts) > _MOST_CURVES:
        raise InputError(f"A plot takes at most {_MOST_CURVES} new rows, not {len(starts):,}.")
    figure, [axes] = plotting.panels(ax, 1, 1, size=(6, 3.6))
    lines, length = [], len(predicted) // len(starts)
    for number, (start, colour) in enumerate(zip(starts, itertools.cycle(COLOURS))):
        own = predicted[start : start + length]
        style = {"color": colour, "ls": "-" if number < len(COLOURS) else "--"}
        lines += axes.step(own["time"], own["survival"], where="post", **style)
        axes.fill_between(
            own["time"], own["ci_low"], own["ci_high"], step="post", color=colour, alpha=0.15, lw=0
        )
    axes.set(xlabel="Time", ylabel="Survival, with 95% CI", ylim=(0, 1.02), xlim=(0, None))
    plotting.legend(axes, lines, _row_labels(require_frame(as_frame(new))))
    return figure


def _row_labels(new: pd.DataFrame) -> list[str]:
    """The index, unless it only counts the rows and a few columns tell them apart."""
    varying = new.loc[:, new.astype(str).nunique() > 1]
    if not (isinstance(new.index, pd.RangeIndex) and 1 <= varying.shape[1] <= 3):
        return list(map(str, new.index))
    rows = varying.to_dict("records")
    return [", ".join(f"{name} = {label(value)}" for name, value in row.items()) for row in rows]
