"""A quantity computed in each data set, and pooled."""

from typing import Any, NamedTuple

import numpy as np

from .. import bridge
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats, margin_of_error, pool_separately
from ..models import r_function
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


def in_each(result: Estimates, fitted: FittedData, function: str, **arguments: Any) -> list[Any]:
    """What R says on the way joins the result's notes."""
    table = fitted.design.table
    with table.translating_errors():
        replies = bridge.run([bridge.Call(function, own | arguments) for own in fitted.for_r()])
    said = map(table.translate, notes.merge([reply.notes for reply in replies]))
    notes.add_notes(result.notes, "prediction", said)
    return [reply.value for reply in replies]


def by_rubins_rules(values: list[Any], df_complete: float, level: float) -> Interval:
    """Of each `estimate`, with its `variance`."""
    estimates, variances = (
        np.array([own[key] for own in values]) for key in ("estimate", "variance")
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
