"""The rows and the imputed values that a model is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .compatibility import Fit, notes_on_structure
from .data.columns import Column, describe_rows, encode
from .errors import InputError, listing
from .fitting import Filled, data_sets
from .methods.names import COMPLETE_CASE
from .models import Model
from .models.base import Design
from .models.covariates import check_terms
from .result import Result

if TYPE_CHECKING:
    from .imputations import Imputations


@dataclass(frozen=True)
class FittedData:
    """What a result was fitted to."""

    imputed: "Imputations"
    model: Model
    design: Design
    rows: NDArray[np.bool_]
    completions: Sequence[Filled]

    @classmethod
    def of(cls, result: Result) -> "FittedData":
        imputed, model = result._data, result.model
        if imputed is None or model is None:
            raise InputError(
                "This result has no model and no data, as it is of ps.pool or of a shift."
            )
        design = model._design(imputed._table())
        if imputed.provenance["method"] == COMPLETE_CASE:
            return cls(imputed, model, design, complete_rows(design), [{}])
        completions, _ = completions_for(imputed, model, design)
        return cls(imputed, model, design, design.outcome.known, completions)

    def for_r(self) -> list[dict[str, Any]]:
        """The arguments of each fit."""
        own = self.model._fit_arguments(self.design)
        return [data | own for data in data_sets(self.design, self.rows, self.completions)]


def complete_rows(design: Design) -> NDArray[np.bool_]:
    holes = [design.table.column(name).missing for name in design.covariates]
    return np.asarray(~np.any([~design.outcome.known, *holes], axis=0))


def completions_for(
    imputed: "Imputations", model: Model, design: Design
) -> tuple[Sequence[Filled], list[str]]:
    """The model's imputed columns in each data set, and the notes so far."""
    table, rows = design.table, design.outcome.known
    filled_names = [table.names[position] for position in imputed._filled[0]]
    if in_outcome := [name for name in design.outcome.columns if name in filled_names]:
        raise InputError(
            f"The outcome's column {in_outcome[0]!r} was imputed. Only covariates may be."
        )
    used = [name for name in design.covariates if name in filled_names]
    completions = [
        {name: on_original_codes(filled[table.position(name)], table.column(name)) for name in used}
        for filled in (imputed._filled if used else imputed._filled[:1])
    ]
    for completion in completions:
        _require_complete(design, completion)
        if model != imputed.model:
            check_terms(table, design.all_terms, design.covariates, rows, completion)
    if not used:
        own = ["The model's columns have no missing values, so it was fitted once."]
    else:
        own = notes_on_structure(Fit(model, design, used, imputed.model, imputed.provenance))
    if used and len(imputed) == 1 and not imputed.provenance.get("single"):
        own.insert(0, "One imputation can't show its own uncertainty: the errors are too small.")
    return completions, [*imputed.notes, *own]


def on_original_codes(series: pd.Series, original: Column) -> NDArray[np.float64]:
    """A completed column's values, with the level codes of the original column."""
    completed = encode(series, original.name)
    if completed.levels == original.levels:
        return completed.values
    if strangers := [level for level in completed.levels if level not in original.levels]:
        raise InputError(
            f"The imputations of {original.name!r} have levels that the original data lacks: "
            f"{listing(strangers)}. Make the column a Categorical that has them."
        )
    codes = np.array([np.nan, *(original.levels.index(level) + 1 for level in completed.levels)])
    return np.asarray(codes[np.nan_to_num(completed.values).astype(int)])


def _require_complete(design: Design, completion: Mapping[str, NDArray[np.float64]]) -> None:
    for name in design.covariates:
        values = completion.get(name, design.table.column(name).values)
        if (holes := np.isnan(values) & design.outcome.known).any():
            raise InputError(
                f"Column {name!r} is still missing in "
                f"{describe_rows(design.table.source.index, holes)}: it was not imputed. "
                "Impute for this model, or name the column as auxiliary."
            )
