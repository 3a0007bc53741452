"""Weighting, matching and an analysis of the censoring, in words and tables."""

import re

import numpy as np
import pandas as pd

from ..display import printing
from ..display.page import Table
from ..families.base import Cite
from ..inference.estimated_weights import Weighting
from ..inference.tipping import tipping_points
from ..support import references
from ..support.errors import counted, in_words
from ..treatment.balance import balance_table, group_labels, overlap_table
from ..treatment.censoring import Censoring
from ..treatment.propensity import ESTIMANDS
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


def adjusted_page(weighting: Weighting) -> printing.Page:
    settings, balance, count = (
        weighting.settings,
        balance_table(weighting),
        len(weighting.completions),
    )
    heading = [
        f"Propensity score: {settings['treatment']} ~ {settings['terms'].strip()}",
        f"{_aim(settings)}; the treated have {settings['treatment']} = "
        f"{group_labels(weighting)[1]}",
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
        Table.of(
            "", [[settings["treatment"], "patients", "used", "effective size", "scores"], *groups]
        ),
        Table.of("Standardised differences", [["term", "before", "after", "worst after"], *terms]),
    ]
    uneven = balance["term"][balance["after"].abs() > BALANCED].tolist()
    lines = [f"The groups still differ by over {BALANCED} in {in_words(uneven)}."] if uneven else []
    return printing.Page(heading, tables, weighting.data.notes, lines)


def weighting_methods(weighting: Weighting, cite: Cite, *, is_known: bool) -> str:
    settings = weighting.settings
    text = (
        f"A propensity score was fitted by the logistic regression {settings['treatment']} ~ "
        f"{settings['terms'].strip()}"
    )
    if len(weighting.completions) > 1:
        text += f" in each data set, where the effect was estimated too {cite(references.LEYRAT)}"
    text += f". The treated had {settings['treatment']} = {group_labels(weighting)[1]}"
    if "estimand" not in settings:
        aim = _aim(settings).replace(
            "Matched", "Treated patients were matched to the nearest others,"
        )
        variance = "" if is_known else ", and the variance was clustered on the matched sets"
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


def gamma_label(found: Censoring) -> str:
    arm = found.question.scenarios.attrs.get("swept")
    return "gamma" + ("" if arm is None else f" where {found.question.treatment} is {arm}")


def _assumption(found: Censoring) -> str:
    question = found.question
    base = "a like patient who stayed"
    base += f" with {question.treatment} = {question.reference}" if question.reference else ""
    return f"the hazard was exp(gamma) times that of {base}"


def censoring_page(found: Censoring) -> printing.Page:
    run, held, tables, lines = found.provenance, held_gammas(found), [], []
    heading = [
        f"Event times imputed {run['m']} times for "
        f"{counted(run['censoring']['leavers'], 'patient')} who left; seed {run['seed']}",
        f"After leaving, {_assumption(found)}",
        result_page(found.fits[0]).heading[0],
    ]
    terms = list(zip(by_term(found), tipping_table(found).to_dict("records"), strict=True))
    word = rf"(?<![\w.]){re.escape(str(found.question.treatment))}(?![\w.])"
    named = {x.name for x in found.fits[0].coefficients if re.search(word, x.whole_term)}
    of_treatment = [(rows, tip) for rows, tip in terms if tip["term"] in named]
    for (_, rows), tip in of_treatment or terms:
        title = ", ".join([str(tip["term"]), *(f"with {x} = {tip[x]:g}" for x in held)])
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
            Table.of(title, [[gamma_label(found), "hazard ratio", "95% CI", "p"], *cells])
        )
        points = [f"{tip[side]:.3g}" for side in ("below", "above") if not np.isnan(tip[side])]
        if len(rows) > 1:
            where = (
                f"tips at a gamma of {in_words(points)}" if points else "does not tip in this range"
            )
            lines.append(f"The conclusion on {title} {where}.")
    return printing.Page(heading, tables, found.notes, lines)


def censoring_methods(found: Censoring, cite: Cite) -> str:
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
        f"with {settings['who']}, up to the cut-off {settings['end']} "
        f"{cite(references.JACKSON)}. They were drawn from "
        f"the Cox model on the assumption that, after leaving, {_assumption(found)}, with "
        f"{in_words(ranges)}."
    )
