"""What a method returns, reduced to the numbers that a study keeps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..analysis import record_of
from ..analysis.result import Result
from ..families import FAMILIES
from ..inference.summary import summary_columns
from ..support.errors import InputError, RError, listing
from ..support.notes import kind_of

COLUMNS = ("estimate", "std_error", "ci_low", "ci_high")
_NAMED_PARTS = {
    part for family in FAMILIES.values() if len(family.parts) > 1 for part in family.parts
}
_NORMAL_QUANTILE = 1.959963984540054


@dataclass(frozen=True)
class Fit:
    """`values` has a row for each parameter, and `COLUMNS`. `extras` serve a paper's metrics."""

    parameters: Sequence[str]
    values: NDArray[np.float64]
    notes: Sequence[str] = ()
    versions: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)

    def values_of(self, parameters: Sequence[str]) -> NDArray[np.float64]:
        if absent := [name for name in parameters if list(self.parameters).count(name) != 1]:
            raise InputError(
                f"The method must give one estimate of {listing(absent)}, which truth names. "
                f"It gave: {listing(self.parameters)}."
            )
        values = self.values[[self.parameters.index(name) for name in parameters]]
        if not np.isfinite(values).all():
            raise InputError("An estimate, its standard error or its interval is not finite.")
        return values


def as_fit(returned: object) -> Fit:
    if isinstance(returned, Fit):
        return returned
    if isinstance(returned, Result):
        return _from_result(returned)
    if isinstance(returned, pd.DataFrame) and {"term", *COLUMNS[:2]} <= set(returned.columns):
        estimate, std_error = returned[list(COLUMNS[:2])].to_numpy(float).T
        values = with_normal_intervals(estimate, std_error)
        if set(COLUMNS) <= set(returned.columns):
            values = returned[list(COLUMNS)].to_numpy(float)
        return Fit(_parameter_names(returned, _NAMED_PARTS), values)
    raise InputError(
        "A method must return a Result, or a DataFrame with the columns term, estimate and "
        f"std_error, not {type(returned).__name__}."
    )


def with_normal_intervals(estimate: Any, std_error: Any) -> NDArray[np.float64]:
    margin = _NORMAL_QUANTILE * std_error
    return np.column_stack([estimate, std_error, estimate - margin, estimate + margin])


def _from_result(result: Result) -> Fit:
    if not result.converged:
        causes = [note for note in result.notes if kind_of(note) in ("not_converged", "infinite")]
        raise RError(" ".join(causes) or "The fit did not converge.")
    columns = summary_columns(record := record_of(result))
    values = np.column_stack([columns[name] for name in COLUMNS])
    names = _parameter_names(columns, columns["part"] if record.has_parts else ())
    return Fit(names, values, result.notes, result.provenance["versions"])


def _parameter_names(columns: Any, named_parts: Collection[str]) -> list[str]:
    """The terms; in a model with several parts, as in "incidence:age"."""
    parts = columns["part"] if "part" in columns else [""] * len(columns["term"])
    return [
        f"{part}:{term}" if part in named_parts else str(term)
        for part, term in zip(parts, columns["term"], strict=True)
    ]
