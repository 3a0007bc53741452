"""Whether some imputations respect the model that is fitted to them.

It needs only what every set of imputations keeps, so it serves each route to a fit.
"""

import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import bridge
from ..data.table import as_r_prints
from ..design.base import Design
from ..design.outcome import Outcome
from ..families.base import Model
from ..methods import Method
from ..methods.names import BY_NAME
from ..support.errors import InputError, listing
from ..support.notes import noted

_LEAST_COMPETING = 0.1  # of the rows


@dataclass(frozen=True)
class Fit:
    """A model, and how the values of its `imputed` columns were made."""

    model: Model
    design: Design
    imputed: list[str]
    made_for: Model | None
    provenance: Mapping[str, Any]

    @property
    def method(self) -> Method | None:
        """None if they were imported."""
        return BY_NAME.get(self.provenance["method"])

    @functools.cached_property
    def original(self) -> Design | None:
        """The design that they were made for."""
        if self.made_for == self.model:
            return self.design
        try:
            return None if self.made_for is None else self.made_for.design(self.design.table)
        except InputError:  # as after assign() has replaced one of its columns
            return None

    @property
    def remedy(self) -> str:
        if not self.design.outcome.is_survival:
            return "To respect an interaction with a complete group, impute each group apart."
        method = self.model.default_method
        return f'To respect it, impute for this model with method="{method}", the default.'

    def rests_on_imputed(self, r_text: str) -> bool:
        return any(name in self.imputed for name in self.design.table.names_in(r_text))


def notes_on_structure(fit: Fit) -> list[str]:
    """What the model has, and the imputation lacked."""
    notes = [*_unused_columns(fit), *_terms(fit)]
    if fit.design.outcome.is_survival:
        notes += [*_outcome(fit), *_causes(fit), *_design_features(fit)]
    elif fit.method and fit.model != fit.made_for:
        notes += fit.design.notes_on_imputation(fit.provenance)
    return noted("compatibility", notes)


def _unused_columns(fit: Fit) -> Iterator[str]:
    if "columns" not in fit.provenance:
        return
    known = [*fit.provenance["columns"], *fit.provenance.get("derived", [])]
    needed = [*fit.design.outcome.columns, *fit.design.covariates]
    if new := [name for name in needed if name not in known and name != fit.design.patient]:
        yield (
            f"The imputation did not use {listing(new)}, which can bias this model. "
            "Impute for this model, or name those columns as auxiliary."
        )


@functools.lru_cache(maxsize=256)
def _meanings_in_r(formula: str, categories: tuple[str, ...]) -> Any:
    return bridge.call("term_meanings", formula=formula, categories=list(categories) or None).value


def term_meanings(design: Design) -> Any:
    columns = map(design.table.column, design.covariates)
    few = [column.name for column in columns if column.is_factor or len(column.distinct) <= 2]
    return _meanings_in_r(design.all_terms, tuple(map(design.table.symbol, few)))


def _terms(fit: Fit) -> Iterator[str]:
    table, method = fit.design.table, fit.method
    assigned = [name for name in fit.provenance.get("derived", []) if name in fit.imputed]
    assigned = assigned if fit.design.outcome.is_survival else []
    follows = method is not None and method.follows_model
    if follows and fit.model == fit.made_for and not assigned:
        return
    terms = term_meanings(fit.design)
    is_respected = list(terms["is_linear"])
    if follows and fit.original is not None:
        fitted = term_meanings(fit.original)
        auxiliary = [n for n in fit.provenance["columns"] if n not in fit.original.covariates]
        had = {*fitted["meaning"], *fitted["spans"], *map(table.symbol, auxiliary)}
        is_respected = [meaning in had for meaning in terms["meaning"]]
    if not fit.design.outcome.is_survival:
        is_respected = [
            x or is_sum for x, is_sum in zip(is_respected, terms["is_sum"], strict=True)
        ]
    lacking = [
        table.translate(label)
        for label, is_own in zip(terms["label"], is_respected, strict=True)
        if fit.rests_on_imputed(label) and (not is_own or {*table.names_in(label)} & {*assigned})
    ]
    if lacking:
        fault = "but the imputation models don't include them, which can weaken them"
        if method is None:
            fault = "and are weakened unless the imported imputations were made with them"
        yield (
            f"These terms are recomputed from imputed values, {fault}: {listing(lacking, 50)}. "
            + fit.remedy.replace("respect it", "respect them")
            + (" Write what assign() computed in the formula, or in derived." if assigned else "")
        )


def _outcome(fit: Fit) -> Iterator[str]:
    if fit.method is None or fit.model == fit.made_for:
        return
    outcome, table = fit.design.outcome, fit.design.table
    spelled = re.sub(r"[.]0\b", "", f"Surv({table.translate(outcome.surv_arguments)})")
    if not _had_outcome(fit):
        yield (
            f"The imputation was not made for the outcome {spelled}, which can weaken or distort "
            f"the effects of {listing(fit.imputed)}. {fit.remedy}"
        )
    elif fit.made_for is not None and fit.made_for.imputes_as != fit.model.imputes_as:
        yield (
            f"The imputation was made for {fit.made_for.imputes_as}, not for "
            f"{fit.model.imputes_as}, which can bias this one. {fit.remedy}"
        )


def _had_outcome(fit: Fit) -> bool:
    if fit.original is None:
        return False
    now, then, rows = fit.design.outcome, fit.original.outcome, fit.design.outcome.known

    def order_of_times(outcome: Outcome) -> Any:
        """A change of unit keeps it, and it is all that most models use."""
        times = [outcome.parts[part][rows] for part in ("start", "time") if part in outcome.parts]
        return np.unique(times, return_inverse=True)[1]

    if not (then.is_survival and np.array_equal(order_of_times(now), order_of_times(then))):
        return False
    had = _kinds_of_event(then)
    if then.competing and "competing" in fit.provenance:
        had += [then.competing.numbers == k + 1 for k in range(len(then.competing.labels))]
    return all(any((kind == old)[rows].all() for old in had) for kind in _kinds_of_event(now))


def _kinds_of_event(outcome: Outcome) -> list[Any]:
    cause = outcome.parts.get("cause", outcome.parts["event"])
    return [cause == number for number in np.unique(cause[outcome.known]) if number > 0]


def _causes(fit: Fit) -> Iterator[str]:
    competing, method = fit.design.outcome.competing, fit.method
    if competing is None or (method is not None and method.follows_design):
        return
    is_frequent = (competing.numbers[fit.design.outcome.known] > 0).mean() >= _LEAST_COMPETING
    if is_frequent and competing.column not in fit.provenance.get("auxiliary", []):
        took = "may have taken" if method is None else "took"
        yield (
            f"The imputation {took} the competing cause {competing.column} = "
            f"{listing(competing.labels)} as censoring. That biases the effect of a covariate "
            'which brings that cause on. To respect it, impute with method="compatible".'
        )


def _design_features(fit: Fit) -> Iterator[str]:
    design, method = fit.design, fit.method
    follows = method is not None and method.follows_design
    respected = fit.original.features if follows and fit.original else ()
    # What exists only after the imputation is made of what that had.
    assigned = fit.provenance.get("derived", [])
    respected = (*respected, *(f"the weights {name}" for name in assigned))
    lacking = [feature for feature in design.features if feature not in respected]
    if fit.model != fit.made_for:
        had = [] if fit.original is None else term_meanings(fit.original)["strata"]
        strata = [term for term in term_meanings(design)["strata"] if term not in had]
        strata = [term for term in strata if not {*design.table.names_in(term)} <= {*assigned}]
        lacking += [f"strata({design.table.translate(term)})" for term in strata]
        if design.patient is not None and design.patient != fit.provenance.get("patient"):
            lacking.append(f"the patients in {as_r_prints(design.patient)}")
    if lacking:
        yield (
            f"The imputation {'may not have respected' if method is None else 'did not respect'} "
            f"{listing(lacking)}, which can bias this model. {fit.remedy}"
        )
