"""Weighting, matching and an analysis of the censoring, in words and tables."""

import re

import numpy as np
import pandas as pd

from ..design.patients import cluster_of
from ..display import printing
from ..display.page import Table
from ..inference.estimated_weights import Weighting
from ..inference.tipping import tipping_points
from ..support import references
from ..support.errors import counted, in_words
from ..treatment.balance import balance_table, group_labels, overlap_table
from ..treatment.censoring import Censoring
from ..treatment.propensity import ESTIMANDS
from .labels import Labels, coefficient_labels
from .model_text import terms_in_words
from .setting import Setting
from .text import result_page

BALANCED = 0.1  # a standardised difference below which two groups count as alike


def _aim(settings: dict[str, object]) -> str:
    if "estimand" in settings:
        return f"Weighted for the effect in {ESTIMANDS[str(settings['estimand'])]}"
    within = (
        f", within {settings['caliper']} standard deviations of the logit"
        if settings["caliper"]
        else ""
    )
    return f"Matched 1 to {settings['ratio']}{within}"


def balanced_term(text: str, labels: Labels) -> str:
    name, colon, level = text.partition(": ")
    return labels.term(name) + colon + level


def adjusted_page(weighting: Weighting, labels: Labels | None = None) -> printing.Page:
    labels = labels or Labels(None, None)
    settings, balance, count = (
        weighting.settings,
        balance_table(weighting),
        len(weighting.completions),
    )
    treatment = labels.name(settings["treatment"])
    balance["term"] = [balanced_term(text, labels) for text in balance["term"]]
    heading = [
        f"Propensity score: {settings['treatment']} ~ {settings['terms'].strip()}",
        f"{_aim(settings)}; the treated have {treatment} = {group_labels(weighting)[1]}",
        *([f"Means over {count} imputations"] if count > 1 else []),
    ]
    groups = [
        [
            x.group,
            *(f"{n:,.0f}" for n in (x.patients, x.used, x.effective_size)),
            f"{x.lowest_score:.3f} to {x.highest_score:.3f}",
        ]
        for x in overlap_table(weighting).itertuples()
    ]
    terms = [
        [term, *(f"{x:.3f}".replace("-0.000", "0.000") for x in values)]
        for term, *values in balance.to_numpy()
    ]
    tables = [
        Table.of("", [[treatment, "patients", "used", "effective size", "scores"], *groups]),
        Table.of("Standardised differences", [["term", "before", "after", "worst after"], *terms]),
    ]
    uneven = balance["term"][balance["after"].abs() > BALANCED].tolist()
    lines = [f"The groups still differ by over {BALANCED} in {in_words(uneven)}."] if uneven else []
    return printing.Page(heading, tables, weighting.data.notes, lines)


def weighting_methods(weighting: Weighting, setting: Setting, *, is_known: bool) -> str:
    settings, cite = weighting.settings, setting.cite
    treatment = setting.labels.name(settings["treatment"])
    terms = terms_in_words(weighting.formula, weighting.table, setting.labels)
    source = setting.name_of(
        f"Propensity score: {settings['treatment']} ~ {settings['terms'].strip()}"
    )
    text = (
        f"A propensity score was fitted by a logistic regression of {treatment} on {terms} "
        f"({source})"
    )
    if settings["sampling"] is not None:
        text += f", with the sampling weights {setting.labels.name(settings['sampling'])}"
    if len(weighting.completions) > 1:
        text += f", in each data set, where the effect was estimated too {cite(references.LEYRAT)}"
    text += f". The treated had {treatment} = {group_labels(weighting)[1]}"
    if "estimand" not in settings:
        aim = _aim(settings).replace(
            "Matched", "Treated patients were matched to the nearest others,"
        )
        is_by_sets = not is_known and cluster_of(setting.fitted.design) is None
        variance = ", and the variance was clustered on the matched sets" if is_by_sets else ""
        return f"{text}. {aim}, without replacement {cite(references.HO)}{variance}."
    if trim := settings["trim"]:
        text += (
            f". Patients with a score outside {trim:g} to {1 - trim:g} were left out, and "
            "the score was fitted again"
        )
    kind = "stabilised weights" if settings["stabilized"] else "weights"
    variance = (
        ""
        if is_known
        else f", and the variance allowed for their being estimated {cite(references.SHU)}"
    )
    return (
        f"{text}. The score gave {kind} for the effect in "
        f"{ESTIMANDS[settings['estimand']]}{variance}."
    )


def by_term(found: Censoring) -> list[tuple[tuple[object, ...], pd.DataFrame]]:
    """With the gammas of the arms that are held fixed meanwhile."""
    table = found.summary()
    return list(table.groupby(["part", "term", *held_gammas(found)], sort=False))


def held_gammas(found: Censoring) -> list[str]:
    scenarios = found.question.scenarios
    return [x for x in scenarios.columns[1:] if x != f"gamma_{scenarios.attrs['swept']}"]


def tipping_table(found: Censoring) -> pd.DataFrame:
    rows = [(*labels, *tipping_points(of_term, "gamma")) for labels, of_term in by_term(found)]
    return pd.DataFrame(
        rows, columns=["part", "term", *held_gammas(found), "is_significant", "below", "above"]
    )


def _treatment(found: Censoring, labels: Labels | None) -> str:
    name = str(found.question.treatment)
    return name if labels is None else labels.name(name)


def gamma_label(found: Censoring, labels: Labels | None = None) -> str:
    arm = found.question.scenarios.attrs.get("swept")
    return "gamma" + ("" if arm is None else f" where {_treatment(found, labels)} is {arm}")


def _assumption(found: Censoring, labels: Labels | None) -> str:
    reference, base = found.question.reference, "a like patient who stayed"
    base += f" with {_treatment(found, labels)} = {reference}" if reference else ""
    return f"the hazard was exp(gamma) times that of {base}"


def censoring_page(found: Censoring, labels: Labels | None = None) -> printing.Page:
    run, held, tables, lines = found.provenance, held_gammas(found), [], []
    heading = [
        f"Event times imputed {run['m']} times for "
        f"{counted(run['censoring']['leavers'], 'patient')} who left; seed {run['seed']}",
        f"After leaving, {_assumption(found, labels)}",
        result_page(found.fits[0]).heading[0],
    ]
    terms = list(zip(by_term(found), tipping_table(found).to_dict("records"), strict=True))
    names = coefficient_labels(found.fits[0], labels)
    terms = [(rows, tip) for rows, tip in terms if tip["term"] in names]
    word = rf"(?<![\w.]){re.escape(str(found.question.treatment))}(?![\w.])"
    named = {x.name for x in found.fits[0].coefficients if re.search(word, x.whole_term)}
    of_treatment = [(rows, tip) for rows, tip in terms if tip["term"] in named]
    for (_, rows), tip in of_treatment or terms:
        title = ", ".join([names[tip["term"]], *(f"with {x} = {tip[x]:g}" for x in held)])
        cells = [
            [
                f"{x.gamma:g}",
                (texts := printing.ratio_texts(x.ratio, x.ratio_low, x.ratio_high))[0],
                " to ".join(texts[1:]),
                printing.p_text(x.p_value),
            ]
            for x in rows.itertuples()
        ]
        tables.append(
            Table.of(title, [[gamma_label(found, labels), "hazard ratio", "95% CI", "p"], *cells])
        )
        points = [f"{tip[side]:.3g}" for side in ("below", "above") if not np.isnan(tip[side])]
        if len(rows) > 1:
            where = (
                f"tips at a gamma of {in_words(points)}" if points else "does not tip in this range"
            )
            lines.append(f"The conclusion on {title} {where}.")
    return printing.Page(heading, tables, found.notes, lines)


def censoring_methods(found: Censoring, setting: Setting) -> str:
    labels, cite = setting.labels, setting.cite
    settings, scenarios = found.provenance["censoring"], found.question.scenarios
    ranges = [
        f"{name.replace('gamma_', 'gamma in the arm ')} "
        + (f"from {x.min():g} to {x.max():g}" if x.nunique() > 1 else f"of {x.iloc[0]:g}")
        for name, x in list(scenarios.items())[scenarios.shape[1] > 1 :]
    ]
    return (
        f"The sensitivity to informative censoring was assessed by imputing, "
        f"{found.provenance['m']} times and "
        f"with the seed {found.provenance['seed']}, the event times of the "
        f"{counted(settings['leavers'], 'censored patient')} "
        f"with {labels.term(str(settings['who']))}, up to the cut-off "
        f"{labels.term(str(settings['end']))} "
        f"{cite(references.JACKSON)}. They were drawn from "
        f"the Cox model on the assumption that, after leaving, {_assumption(found, labels)}, with "
        f"{in_words(ranges)}."
    )
