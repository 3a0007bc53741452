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
from ..display.printing import p_clause
from ..families import part_of
from ..families.base import Part
from ..inference.summary import summary_table, wald_test
from ..prediction.new_rows import as_frame
from ..records.estimates import Estimates
from ..support.errors import InputError
from .clock import Clock
from .labels import Labels, is_curve
from .text import shift_lines

_MOST_CURVES = 12


def forest_plot(
    results: Sequence[Estimates],
    labels: Sequence[str] | None,
    ax: Any = None,
    names: Labels | None = None,
) -> Any:
    """`labels` are of the results, and `names` of the terms."""
    if not all(result.coefficients for result in results):
        raise InputError("A model of strata alone has no coefficient to plot. Use plot_survival.")
    if labels is None:
        labels = [str(result.provenance.get("method", "pooled")) for result in results]
        if len(set(labels)) < len(labels):
            labels = [f"{number + 1}: {label}" for number, label in enumerate(labels)]
    if isinstance(labels, str) or len(labels) != len(results):
        raise InputError(f"labels must have one text for each of the {len(results)} results.")
    shifts = [shift_lines(result.provenance) for result in results]
    labels = [". ".join([str(text), *shift]) for text, shift in zip(labels, shifts, strict=True)]
    rows = pd.concat(_forest_rows(result).assign(number=k) for k, result in enumerate(results))
    if names or (names := Labels.of(results[0], None)).are_given:
        texts = {x.name: names.coefficient(x) for result in results for x in result.coefficients}
        texts |= {
            x.whole_term: names.term(x.whole_term)
            for result in results
            for x in result.coefficients
            if is_curve(x.whole_term)
        }
        rows["term"] = rows["term"].map(texts if len({*texts.values()}) == len(texts) else str)
    shown_as = [part_of(results[row.number].model, row.part) for row in rows.itertuples()]
    effects = rows[(rows["term"] != "(Intercept)") & np.array([x.is_effect for x in shown_as])]
    parts = dict(list((effects if len(effects) else rows).groupby("part", sort=False)))
    terms = max(shown["term"].nunique() for shown in parts.values())
    size = (3.9 + 0.075 * rows["term"].str.len().max(), 0.8 + terms * (0.2 + 0.14 * len(results)))
    figure, panels = plotting.panels(ax, len(parts), len(parts), size=size)
    handles: dict[int, Any] = {}
    for axes, (part, of_part) in zip(panels, parts.items(), strict=True):
        shown = part_of(results[of_part["number"].iloc[0]].model, part)
        handles |= _forest_panel(axes, shown, of_part, len(results))
    if len(results) > 1 or any(shifts):
        where = {"loc": "outside lower center", "ncols": 1 if any(shifts) else 2 * len(parts) + 1}
        parent, options = (figure, where) if ax is None else (panels[0], {})
        keys = [labels[number] for number in sorted(handles)]
        plotting.legend(parent, [handles[number] for number in sorted(handles)], keys, **options)
    return figure


def _forest_rows(result: Estimates) -> pd.DataFrame:
    """A curve has no one ratio. It has one row, with the p-value of the whole term."""
    table, terms = summary_table(result), [x.whole_term for x in result.coefficients]
    table["is_curve"] = list(map(is_curve, terms))
    table["term"] = table["term"].mask(table["is_curve"], terms)
    table = table.drop_duplicates(["part", "term"]).copy()
    for row in table[table["is_curve"]].itertuples():
        try:
            table.loc[row.Index, "p_value"] = wald_test(result, row.term, row.part).p_value
        except InputError:
            table.loc[row.Index, "p_value"] = np.nan
    return table


def _forest_panel(axes: Any, part: Part, rows: pd.DataFrame, count: int) -> Mapping[int, Any]:
    is_ratio, terms = part.ratio is not None, list(rows["term"].unique())
    names = ["ratio", "ratio_low", "ratio_high"] if is_ratio else ["estimate", "ci_low", "ci_high"]
    handles = {}
    for row in rows[rows["is_curve"]].drop_duplicates("term").itertuples():
        text = "a curve" + ("" if np.isnan(row.p_value) else f", {p_clause(row.p_value)}")
        style = {"va": "center", "fontsize": 8, "color": "#444444", "backgroundcolor": "white"}
        axes.text(0.02, terms.index(row.term), text, transform=axes.get_yaxis_transform(), **style)
    for number, shown in rows[~rows["is_curve"]].groupby("number"):
        # An infinite coefficient runs off the plot, and must not set its scale.
        point, low, high = shown[names].clip(*(1e-6, 1e6) if is_ratio else ()).to_numpy().T
        places = shown["term"].map(terms.index) + 0.7 * (number - (count - 1) / 2) / count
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


def predicted_curves(predicted: pd.DataFrame, new: Any, ax: Any) -> Any:
    """Of survival; or of the incidence, with a panel for each cause."""
    name = "incidence" if "cause" in predicted else "survival"
    causes = (
        dict(list(predicted.groupby("cause", sort=False)))
        if name == "incidence"
        else {"": predicted}
    )
    labels = _row_labels(require_frame(as_frame(new)))
    if len(labels) > _MOST_CURVES:
        raise InputError(f"A plot takes at most {_MOST_CURVES} new rows, not {len(labels):,}.")
    size = (6, 3.6) if len(causes) == 1 else (4.2, 3.4)
    figure, panels = plotting.panels(ax, len(causes), min(len(causes), 3), size=size)
    for axes, (cause, rows) in zip(panels, causes.items(), strict=True):
        lines, length = [], len(rows) // len(labels)
        for number, colour in zip(range(len(labels)), itertools.cycle(COLOURS)):
            curve = rows.iloc[number * length : (number + 1) * length]
            style = {"color": colour, "ls": "-" if number < len(COLOURS) else "--"}
            lines += axes.step(curve["time"], curve[name], where="post", **style)
            band = curve["time"], curve["ci_low"], curve["ci_high"]
            axes.fill_between(*band, step="post", color=colour, alpha=0.15, lw=0)
        what = f"Incidence of cause {cause}" if name == "incidence" else "Survival"
        axes.set(xlabel="Time", ylim=(0, None if name == "incidence" else 1.02), xlim=(0, None))
        axes.set_ylabel(f"{what}, with 95% CI", **AS_TYPED)
    plotting.legend(panels[0], lines, labels)
    return figure


def effect_curves(
    result: Estimates,
    curves: pd.DataFrame,
    column: str,
    ax: Any,
    labels: Labels | None = None,
    clock: Clock = Clock(),
) -> Any:
    label = column if labels is None else labels.name(column)
    across = "time" if "time" in curves else "value"
    parts = dict(list(curves.groupby("part", sort=False)))
    figure, panels = plotting.panels(ax, len(parts), min(len(parts), 3), size=(5, 3.4))
    for axes, (name, curve) in zip(panels, parts.items(), strict=True):
        part = part_of(result.model, name)
        names = (
            ["ratio", "ratio_low", "ratio_high"]
            if part.ratio
            else ["estimate", "ci_low", "ci_high"]
        )
        point, low, high = curve[names].to_numpy().T
        axes.plot(curve[across], point, color=COLOURS[0])
        axes.fill_between(curve[across], low, high, color=COLOURS[0], alpha=0.15, lw=0)
        axes.axhline(int(bool(part.ratio)), color="#888888", lw=0.8, zorder=0)
        if part.ratio:
            axes.set_yscale("log")
            plotting.as_ratios(axes.yaxis, *axes.get_ylim())
        axes.set_title(
            curves.attrs["contrast"].replace(f"{column} = ", f"{label} = "), fontsize=10, **AS_TYPED
        )
        axes.set_xlabel(clock.axis if across == "time" else label, **AS_TYPED)
        axes.set_ylabel(f"{part.axis}, with 95% CI", **AS_TYPED)
    return figure


def _row_labels(new: pd.DataFrame) -> list[str]:
    """The index, unless it only counts the rows and a few columns tell them apart."""
    varying = new.loc[:, new.astype(str).nunique() > 1]
    if not (isinstance(new.index, pd.RangeIndex) and 1 <= varying.shape[1] <= 3):
        return list(map(str, new.index))
    rows = varying.to_dict("records")
    return [", ".join(f"{name} = {label(value)}" for name, value in row.items()) for row in rows]
