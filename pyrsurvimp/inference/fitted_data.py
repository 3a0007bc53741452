"""The rows and the imputed values that a model is fitted to."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..design.base import Design
from ..design.covariates import check_terms
from ..families import require_survival
from ..families.base import Model
from ..imputation.compatibility import Fit, notes_on_structure
from ..records.completed import Completed, Filled
from ..records.estimates import Estimates
from ..support.errors import InputError
from ..support.notes import Note

_FITTED_ONCE = Note(
    "The model's columns have no missing values, so it was fitted once.", "fitted_once"
)


@dataclass(frozen=True)
class FittedData:
    """What a result was fitted to."""

    imputed: Completed
    model: Model
    design: Design
    rows: NDArray[np.bool_]
    completions: Sequence[Filled]

    @classmethod
    def of(cls, result: Estimates) -> "FittedData":
        imputed, model = result.data, result.model
        if imputed is None or model is None:
            raise InputError(
                "This result has no model and no data, as it is of ps.pool or of a shift. In a "
                "sensitivity analysis, the result at a shift of 0 has them; for one of the "
                "censoring, use the main analysis."
            )
        fitted = cls.for_model(imputed, model, result.design)
        result.design = fitted.design
        return fitted

    @classmethod
    def for_model(
        cls, imputed: Completed, model: Model, design: Design | None = None
    ) -> "FittedData":
        design = design or model.design(imputed.table())
        if imputed.is_complete_case:
            return cls(imputed, model, design, complete_rows(design), [{}])
        completions, _ = completions_for(imputed, model, design)
        return cls(imputed, model, design, design.outcome.known, completions)

    def with_endings(self, endings: Mapping[str, NDArray[np.float64]]) -> "FittedData":
        """With the `time` and the `event` of each data set, a row for each."""
        outcome, count = self.design.outcome, len(endings["time"])
        design = replace(
            self.design, outcome=replace(outcome, by_set={**outcome.by_set, **endings})
        )
        completions = list(self.completions) * (count // len(self.completions))
        return replace(self, design=design, completions=completions)

    def counts(self, part: str, members: NDArray[np.bool_] | None = None) -> tuple[float, float]:
        """The patients and a part's events among some rows of each data set, on average."""
        design, parts = self.design, self.design.outcome.parts
        causes, is_event = require_survival(self.model).causes(design), parts["event"] == 1
        if part in causes:
            is_event = parts["cause"] == causes.index(part) + 1
        members = np.ones((1, int(self.rows.sum())), dtype=bool) if members is None else members
        members = members & design.outcome.is_counted[:, self.rows]
        patients = members.sum(axis=1)
        if design.patient is not None:
            labels = design.table.column(design.patient).values[self.rows]
            patients = np.array([len(np.unique(labels[group])) for group in members])
        return float(patients.mean()), float((members & is_event[self.rows]).sum(axis=1).mean())

    def for_r(self) -> list[dict[str, Any]]:
        """The arguments of each fit."""
        arguments = self.model.fit_arguments(self.design)
        return [data | arguments for data in data_sets(self.design, self.rows, self.completions)]


def data_sets(
    design: Design,
    rows: NDArray[np.bool_],
    completions: Sequence[Filled],
    observed: Sequence[str] | None = None,
) -> list[dict[str, Any]]:
    """`rows` as R takes them, once for each completion: the columns that were filled in.

    The `observed` columns go along as they were. By default those are all the covariates.
    """
    table, observed = design.table, design.covariates if observed is None else observed
    outcome, seen = design.outcome, table.for_r(observed, design.outcome.known)
    shared = None if outcome.by_set else outcome.for_r(rows)
    return [
        {
            "data": table.for_r(design.covariates, rows, each),
            "outcome": shared or outcome.for_r(rows, number),
            "observed": seen,
        }
        for number, each in enumerate(completions)
    ]


def columns_inside_calls(design: Design) -> list[str]:
    """Of the observed data a fit needs only these, for its splines."""
    text = " ".join(design.formulas.values())
    depths = itertools.accumulate((sign == "(") - (sign == ")") for sign in text)
    inside = (sign if depth else " " for sign, depth in zip(text, depths, strict=True))
    return [name for name in design.table.names_in("".join(inside)) if name in design.covariates]


def complete_rows(design: Design) -> NDArray[np.bool_]:
    holes = [design.table.column(name).missing for name in design.covariates]
    return np.asarray(~np.any([~design.outcome.known, *holes], axis=0))


def completions_for(
    imputed: Completed, model: Model, design: Design
) -> tuple[Sequence[Filled], list[str]]:
    """The model's imputed columns in each data set, and the notes so far."""
    table, rows = design.table, design.outcome.known
    filled_names = imputed.filled_names(table)
    weights = table.names_in(design.outcome.texts["weight"]) if design.outcome.by_set else []
    if in_outcome := [x for x in design.outcome.columns if x in filled_names and x not in weights]:
        raise InputError(
            f"The outcome's column {in_outcome[0]!r} was imputed. Only covariates may be."
        )
    used = [name for name in design.covariates if name in filled_names]
    completions = imputed.as_numbers(table, used) if used or weights else [{}]
    for completion in completions:
        _require_complete(design, completion)
        if model != imputed.model:
            check_terms(table, design.all_terms, design.covariates, rows, completion)
    if not used:
        doubts: list[str] = [] if weights else [_FITTED_ONCE]
    else:
        doubts = notes_on_structure(Fit(model, design, used, imputed.model, imputed.provenance))
    if (used or weights) and imputed.m == 1 and not imputed.provenance.get("single"):
        doubts.insert(0, "One imputation can't show its own uncertainty: the errors are too small.")
    return completions, [*imputed.notes, *doubts]


def _require_complete(design: Design, completion: Mapping[str, NDArray[np.float64]]) -> None:
    for name in design.covariates:
        values = completion.get(name, design.table.column(name).values)
        if (holes := np.isnan(values) & design.outcome.known).any():
            raise InputError(
                f"Column {name!r} is still missing in "
                f"{describe_rows(design.table.source.index, holes)}: it was not imputed. "
                "Impute for this model, or name the column as auxiliary."
            )
