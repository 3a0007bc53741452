"""Whether a method's approximation has moved an effect by enough to matter."""

from collections.abc import Callable, Sequence

import numpy as np

from .. import bridge
from ..data.columns import Column
from ..imputation.compatibility import Fit, term_meanings
from ..records.completed import Filled
from ..records.estimates import Estimates
from ..support.errors import listing
from .summary import summary_table

# An approximate method loses about this share of an effect, times the share missing, times the
# effect per standard deviation up to 1. benchmarks/approximation.py measures it.
_LOSS = 0.45
# A normal model moves about this share, times the share missing, times the skewness up to 4.
_SKEWED, _LEAST_SKEWNESS, _MOST_SKEWNESS = 0.1, 1, 4
_MOST_CATEGORIES = 5  # a number with no more values is drawn as a category
_LEAST_LOSS, _LEAST_ERRORS = 0.04, 0.4  # of the effect, and of its standard error


def notes_on_strength(fit: Fit, result: Estimates, completions: Sequence[Filled]) -> list[str]:
    method, design = fit.method, fit.design
    if not (design.outcome.is_survival and result.converged):
        return []
    remedy = fit.remedy.replace("respect it", "avoid it")
    if method is not None and method.assumes_normal:
        terms = _terms_at_risk(fit, result, completions, lambda x, terms, _: _skewed(fit, x, terms))
        note = (
            f"Method {method.name} draws a number from a normal model, which biases the effect of "
            f"a skewed one, and here that may matter for {terms}. {remedy}"
        )
        return [note] if terms else []
    if method is not None and (not method.is_approximate or fit.provenance["single"]):
        return []
    subject = "Imputation by chained regressions" if method is None else f"Method {method.name}"
    if not (terms := _terms_at_risk(fit, result, completions, _weakened)):
        return []
    return [
        f"{subject} weakens a strong effect when much is missing, and here that may matter for "
        f"{terms}. {remedy}"
    ]


def _weakened(label: str, column: Column, effect: float) -> float:
    # For a category the approximation is closer.
    return _LOSS * min(effect / 2 if column.is_factor or len(column.distinct) <= 2 else effect, 1)


def _skewed(fit: Fit, label: str, column: Column) -> float:
    """A linear term is on the scale on which its column is drawn."""
    if column.is_factor or len(column.distinct) <= _MOST_CATEGORIES:
        return 0
    table, seen = fit.design.table, fit.design.outcome.known & ~column.missing
    data = table.for_r([column.name], seen)
    values = bridge.call("evaluate_outcome", parts={"term": label}, data=data).value["term"]
    skewness = abs(float(np.mean(((values - values.mean()) / values.std()) ** 3)))
    return _SKEWED * min(skewness, _MOST_SKEWNESS) if skewness > _LEAST_SKEWNESS else 0


def _terms_at_risk(
    fit: Fit,
    result: Estimates,
    completions: Sequence[Filled],
    loss_of: Callable[[str, Column, float], float],
) -> str:
    """`loss_of` a term, its column and its effect is the share that goes if all are missing."""
    design = fit.design
    table, rows, summary = design.table, design.outcome.known, summary_table(result)
    terms = term_meanings(design)
    labels = {
        table.translate(label): label
        for label, is_linear in zip(terms["label"], terms["is_linear"], strict=True)
        if is_linear and fit.rests_on_imputed(label)
    }
    data, at_risk = table.for_r(design.covariates, rows, completions[0]), []
    summary["label"] = [labels.get(coefficient.whole_term) for coefficient in result.coefficients]
    for _, of_part in summary[summary["label"].notna()].groupby("part", sort=False):
        arguments = {"term": list(of_part["label"]), "estimate": of_part["estimate"].to_numpy()}
        effects = bridge.call("term_effects", data=data, **arguments).value
        for (label, term), effect in zip(
            of_part.groupby("label", sort=False), effects, strict=True
        ):
            column = table.column(table.names_in(str(label))[0])
            loss = column.missing[rows].mean() * loss_of(str(label), column, effect)
            errors = loss * (term["estimate"] / term["std_error"]).abs().max()
            if loss > _LEAST_LOSS and errors > _LEAST_ERRORS:
                at_risk.append(table.translate(str(label)))
    return listing(dict.fromkeys(at_risk)) if at_risk else ""
