"""Whether an approximate method has lost enough of an effect to matter."""

from collections.abc import Sequence

from .. import bridge
from ..imputation.compatibility import Fit, term_meanings
from ..records.completed import Filled
from ..records.estimates import Estimates
from ..support.errors import listing
from .summary import summary_table

# An approximate method loses about this share of an effect, times the share missing, times the
# effect per standard deviation up to 1. benchmarks/approximation.py measures it.
_LOSS = 0.45
_LEAST_LOSS, _LEAST_ERRORS = 0.04, 0.4  # of the effect, and of its standard error


def notes_on_strength(fit: Fit, result: Estimates, completions: Sequence[Filled]) -> list[str]:
    method, design = fit.method, fit.design
    is_approximate = method is None or (method.is_approximate and not fit.provenance["single"])
    if not (design.outcome.is_survival and is_approximate and result.converged):
        return []
    table, rows, summary = design.table, design.outcome.known, summary_table(result)
    terms = term_meanings(design)
    labels = {
        table.translate(label): label
        for label, is_linear in zip(terms["label"], terms["is_linear"], strict=True)
        if is_linear and fit.rests_on_imputed(label)
    }
    data, weakened = table.for_r(design.covariates, rows, completions[0]), []
    summary["label"] = [labels.get(coefficient.whole_term) for coefficient in result.coefficients]
    for _, own in summary[summary["label"].notna()].groupby("part", sort=False):
        arguments = {"term": list(own["label"]), "estimate": own["estimate"].to_numpy()}
        effects = bridge.call("term_effects", data=data, **arguments).value
        for (label, term), effect in zip(own.groupby("label", sort=False), effects, strict=True):
            column = table.column(table.names_in(str(label))[0])
            # For a category the approximation is closer.
            size = effect / 2 if column.is_factor or len(column.distinct) <= 2 else effect
            loss = _LOSS * column.missing[rows].mean() * min(size, 1)
            errors = loss * (term["estimate"] / term["std_error"]).abs().max()
            weakened += [table.translate(str(label))] * int(
                loss > _LEAST_LOSS and errors > _LEAST_ERRORS
            )
    if not weakened:
        return []
    subject = "Imputation by chained regressions" if method is None else f"Method {method.name}"
    return [
        f"{subject} weakens a strong effect when much is missing, and here that may matter for "
        f"{listing(dict.fromkeys(weakened))}. {fit.remedy.replace('respect it', 'avoid it')}"
    ]
