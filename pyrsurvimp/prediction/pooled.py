"""A quantity computed in each data set, and pooled."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import bridge
from ..data.table import Table
from ..families import r_function
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats, margin_of_error, pool_separately
from ..records.estimates import Estimates
from ..support import notes
from ..support.errors import InputError


class Interval(NamedTuple):
    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats


def survival_data(result: Estimates, job: str, what: str) -> FittedData:
    """`job` is one of a family's `r_functions`."""
    fitted = FittedData.of(result)
    r_function(fitted.model, job, what)
    if not result.converged:
        raise InputError(f"{what} needs a fit that converged. See the result's notes.")
    return fitted


def call_on_each(
    function: str, arguments: Iterable[Mapping[str, Any]], table: Table, all_notes: list[str]
) -> list[Any]:
    """With each data set's arguments. What R says on the way joins the notes."""
    with table.translating_errors():
        replies = bridge.run([bridge.Call(function, each) for each in arguments])
    said = map(table.translate, notes.merge([reply.notes for reply in replies]))
    notes.add_notes(all_notes, "prediction", said)
    return [reply.value for reply in replies]


def in_each(result: Estimates, fitted: FittedData, function: str, **arguments: Any) -> list[Any]:
    each = [fit | arguments for fit in fitted.for_r()]
    return call_on_each(function, each, fitted.design.table, result.notes)


def by_rubins_rules(values: list[Any], df_complete: float, level: float) -> Interval:
    """Of each `estimate`, with its `variance`."""
    estimates, variances = (
        np.array([each[key] for each in values]) for key in ("estimate", "variance")
    )
    estimate, std_error, df = pool_separately(estimates, variances, df_complete)
    margin = margin_of_error(std_error, df, level)
    return Interval(estimate, std_error, estimate - margin, estimate + margin)


def checked_times(times: Any, name: str = "times") -> Floats:
    try:
        values = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([])
    if values.ndim != 1 or len(values) == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be numbers of 0 or more, as in [365, 730], not {times!r}.")
    return values
