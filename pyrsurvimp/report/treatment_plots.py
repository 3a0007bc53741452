"""The balance and the overlap of two groups, and the effects against gamma."""

from typing import Any

import numpy as np

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..inference.estimated_weights import Weighting
from ..support.errors import InputError
from ..treatment.balance import balance_table, each_set, group_labels
from ..treatment.censoring import Censoring
from .labels import Labels, coefficient_labels
from .shift_plot import against_shift
from .treatment_text import (
    BALANCED,
    balanced_term,
    by_term,
    gamma_label,
    held_gammas,
    tipping_table,
)


def balance(weighting: Weighting, labels: Labels, ax: Any) -> Any:
    table = balance_table(weighting)
    figure, [axes] = plotting.panels(ax, 1, 1, size=(5.6, 1 + 0.26 * len(table)))
    places, lines = np.arange(len(table)), {}
    [lines["before"]] = axes.plot(table["before"].abs(), places, "o", mfc="none", color=COLOURS[1])
    [lines["after"]] = axes.plot(table["after"].abs(), places, "o", color=COLOURS[0])
    if len(weighting.completions) > 1:
        style = {"color": COLOURS[0], "marker": "|", "ls": "", "ms": 8}
        [lines["after, in the worst data set"]] = axes.plot(table["worst_after"], places, **style)
    axes.axvline(BALANCED, color="#888888", lw=0.8, ls="--", zorder=0)
    names = [balanced_term(text, labels) for text in table["term"]]
    axes.set_yticks(places, names, **AS_TYPED)
    axes.set(ylim=(len(table) - 0.5, -0.5), xlim=(-0.02, None))
    axes.set_xlabel("Absolute standardised difference", fontsize=9)
    where = {"loc": "outside lower center", "ncols": 3} if ax is None else {}
    plotting.legend(figure if ax is None else axes, list(lines.values()), list(lines), **where)
    return figure


def overlap(weighting: Weighting, ax: Any, labels: Labels | None = None) -> Any:
    """The treated are above the axis, and the others below it."""
    treated, scores, weights = map(np.concatenate, zip(*each_set(weighting), strict=True))
    figure, [axes] = plotting.panels(ax, 1, 1, size=(5.6, 3.2))
    treatment = (labels or Labels(None, None)).name(weighting.settings["treatment"])
    edges, lines = np.linspace(0, min(1.02 * scores.max(), 1), 31), {}
    for group, sign, name, colour in zip(
        (~treated, treated), (-1, 1), group_labels(weighting), COLOURS, strict=False
    ):
        for is_after in (False, True):
            counts = np.histogram(
                scores[group], edges, weights=weights[group] if is_after else None
            )[0]
            style = {"fill": not is_after, "alpha": 1 if is_after else 0.3, "color": colour}
            label = f"{treatment} = {name}, {'after' if is_after else 'before'}"
            lines[label] = axes.stairs(sign * counts / counts.sum(), edges, **style)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * abs(share):.3g}%")
    axes.set_xlabel("Propensity score", fontsize=9)
    axes.set_ylabel("Share of the group", fontsize=9)
    plotting.legend(axes, list(lines.values()), list(lines), loc="best")
    return figure


def against_gamma(found: Censoring, ax: Any, labels: Labels | None = None) -> Any:
    tips, terms, names = tipping_table(found), [], coefficient_labels(found.fits[0], labels)
    varied = [name for name in held_gammas(found) if tips[name].nunique() > 1]
    for ((part, term, *_), rows), tip in zip(by_term(found), tips.to_dict("records"), strict=True):
        if term in names:
            title = ", ".join([names[str(term)], *(f"{x} = {tip[x]:g}" for x in varied)])
            terms.append(((part, title), rows))
    if not terms:
        raise InputError("The model has no hazard ratio to plot. See rmst() and curves().")
    shown = tips[tips["term"].isin(names)]
    return against_shift(terms, shown, found.fitted.model, f"The {gamma_label(found, labels)}", ax)
