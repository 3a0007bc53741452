"""A model in words: its outcome, its terms and its design."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..data.table import Table
from ..design.base import Design
from ..design.patients import cluster_of
from ..families import require_survival
from ..families.base import Wording
from ..imputation.compatibility import term_meanings
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..inference.terms import Terms
from ..records.estimates import Estimates
from ..support.errors import in_words
from .labels import Labels, outer_call
from .setting import Setting

_FUNCTIONS = {
    "log": "the logarithm of {}",
    "log2": "the base-2 logarithm of {}",
    "log10": "the base-10 logarithm of {}",
    "log1p": "the logarithm of one plus {}",
    "sqrt": "the square root of {}",
    "scale": "{} in standard deviations",
    "factor": "{} as categories",
    "as.factor": "{} as categories",
    "relevel": "{} as categories",
    "cut": "{} in intervals",
    "ns": "a natural cubic spline in {}",
    "rcs": "a restricted cubic spline in {}",
    "bs": "a B-spline in {}",
    "pspline": "a penalised spline in {}",
    "poly": "a polynomial in {}",
    "tt": "an effect of {} that changed with time",
}
_MOST_VALUES = 5


def variable_in_words(text: str, labels: Labels) -> str:
    """`text` has the user's own names."""
    if labels.has(text) or (call := outer_call(text)) is None:
        return labels.term(text)
    if call.function == "I" and (square := re.fullmatch(r"([\w.]+|`[^`]*`)\^2", call.first)):
        return f"the square of {labels.term(square[1])}"
    has_base = call.function == "log" and call.has_more
    if call.function not in _FUNCTIONS or has_base:
        return labels.term(text)
    inner = outer_call(call.first)
    is_repeated = inner is not None and _FUNCTIONS.get(inner.function) == _FUNCTIONS[call.function]
    words = variable_in_words(call.first, labels)
    return words if is_repeated else _FUNCTIONS[call.function].format(words)


def terms_in_words(formula: str, table: Table, labels: Labels) -> str:
    """Of the effects in some R text."""
    words = []
    for variables in Terms.of(formula).effects.values():
        each = [variable_in_words(table.translate(text), labels) for text in variables]
        words.append(each[0] if len(each) == 1 else f"the interaction of {' with '.join(each)}")
    return in_words(words) if words else "no covariate"


def _all_in_words(texts: Iterable[str], table: Table, labels: Labels) -> str:
    words = [variable_in_words(table.translate(text), labels) for text in texts]
    return in_words(words) if words else ""


def model_sentences(result: Estimates, setting: Setting) -> Iterator[str]:
    fitted, labels = FittedData.of(result), setting.labels
    design, table = fitted.design, fitted.design.table
    words = Wording(
        {part: terms_in_words(text, table, labels) for part, text in design.formulas.items()},
        _all_in_words(term_meanings(design)["strata"], table, labels)
        if design.calls_to("strata")
        else "",
        lambda text: variable_in_words(table.translate(text), labels),
        setting.cite,
    )
    if design.outcome.is_survival:
        yield from _outcome(fitted, setting)
    yield fitted.model.describe(design, result.provenance, words)
    for call in design.calls_to("offset"):
        yield f"It had the offset {words.name(call.removeprefix('offset(')[:-1])}."
    for name in table.names_in(" ".join(design.calls_to("frailty"))):
        yield f"The patients with the same {labels.name(name)} shared a gamma frailty."
    if design.outcome.is_survival:
        yield from _weights_and_variance(result, fitted, labels)


def _outcome(fitted: FittedData, setting: Setting) -> Iterator[str]:
    design, labels, table = fitted.design, setting.labels, fitted.design.table
    outcome, clock = design.outcome, setting.clock(table.translate(design.outcome.texts["time"]))
    event = _rows_in_words(design, outcome.parts["event"] == 1, labels)
    is_by_cause = len(require_survival(fitted.model).causes(design)) > 1
    what = "the first of the competing events" if is_by_cause else "the event"
    what = "each of a patient's recurrent events" if design.has_recurrences else what
    yield f"The outcome was the time, {clock.in_unit}, to {what}, recorded as {event}."
    others = (outcome.parts.get("cause", outcome.parts["event"]) > 0) & (
        outcome.parts["event"] == 0
    )
    if others[outcome.known].any():
        yield f"The competing event was {_rows_in_words(design, others, labels)}."
    if outcome.competing is not None:
        name, values = labels.name(outcome.competing.column), in_words(outcome.competing.labels)
        yield f"Follow-up that ended with {name} = {values} counted as censored."
    if design.patient is not None:
        yield f"The rows of one patient were identified by {labels.name(design.patient)}."
    if "start" in outcome.parts:
        start = labels.term(table.translate(outcome.texts["start"]))
        yield f"Each row was at risk only from its time of entry ({start})."


def _rows_in_words(design: Design, is_chosen: np.ndarray, labels: Labels) -> str:
    """What marks these rows in the status."""
    table, outcome = design.table, design.outcome
    text = outcome.texts.get("cause", outcome.texts["event"])
    name, *others = table.names_in(text)
    column = table.column(name)
    chosen, rest = (np.unique(column.values[outcome.known & x]) for x in (is_chosen, ~is_chosen))
    if others or len(chosen) > _MOST_VALUES or np.isin(chosen, rest).any():
        return labels.term(table.translate(text))
    values = in_words(map(column.show, chosen.tolist())).replace(" and ", " or ")
    return f"{labels.name(name)} = {values}"


def _weights_and_variance(result: Estimates, fitted: FittedData, labels: Labels) -> Iterator[str]:
    design, model = fitted.design, require_survival(fitted.model)
    is_estimated = Weighting.behind(fitted) is not None
    if "weight" in design.outcome.texts and not is_estimated:
        weights = labels.term(design.table.translate(design.outcome.texts["weight"]))
        yield f"The fit was weighted by {weights}."
    cluster = cluster_of(design) if design.calls_to("cluster") else None
    cluster = cluster or (design.patient if model.has_robust_variance(design) else None)
    if model.bootstrap is not None:
        units = "the patients" if cluster is None else f"the clusters of {labels.name(cluster)}"
        yield (
            f"The standard errors came from {model.bootstrap.resamples:,} bootstrap samples of "
            f"{units}, with the seed {result.provenance['bootstrap_seed']}."
        )
    elif cluster is not None:
        yield f"The variance was robust, and clustered by {labels.name(cluster)}."
    elif model.has_robust_variance(design) and not is_estimated:
        yield "The variance was robust."
