"""A quantity computed in each data set, and pooled."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import bridge, notes
from ..completions import FittedData
from ..errors import InputError
from ..models import Cox, Cure
from ..result import Result, require_level

Floats = NDArray[np.float64]


class Interval(NamedTuple):
    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats


def survival_data(result: Result, what: str, *, only_cox: bool = False) -> FittedData:
    fitted = FittedData.of(result)
    if not isinstance(fitted.model, Cox if only_cox else Cox | Cure):
        raise InputError(f"{what} needs a Cox{'' if only_cox else ' or a cure'} model.")
    if not result.converged:
        raise InputError(f"{what} needs a fit that converged. See the result's notes.")
    return fitted


def in_each(result: Result, fitted: FittedData, function: str, **arguments: Any) -> list[Any]:
    """What R says on the way joins the result's notes."""
    table = fitted.design.table
    with table.translating_errors():
        replies = bridge.run([bridge.Call(function, own | arguments) for own in fitted.for_r()])
    said = map(table.translate, notes.merge([reply.notes for reply in replies]))
    result.notes += [note for note in said if note not in result.notes]
    return [reply.value for reply in replies]


def by_rubins_rules(values: list[Any], df_complete: float, level: float) -> Interval:
    """Of each `estimate`, with its `variance`. An infinite one is certain."""
    from scipy import special

    estimates, variances = (
        np.array([own[key] for own in values]) for key in ("estimate", "variance")
    )
    m, estimate = len(values), estimates.mean(axis=0)
    is_certain = np.isinf(estimate)
    with np.errstate(divide="ignore", invalid="ignore"):
        added = (1 + 1 / m) * estimates.var(axis=0, ddof=1) if m > 1 else 0
        total = np.where(is_certain, 0, variances.mean(axis=0) + added)
        share = np.nan_to_num(added / total)
        observed_df = (1 - share) * df_complete / (1 + 2 / (df_complete + 1))
        df = 1 / (share**2 / max(m - 1, 1) + 1 / observed_df)
    tail = (1 + require_level(level)) / 2
    margin = np.sqrt(total) * np.where(df < 1e12, special.stdtrit(df, tail), special.ndtri(tail))
    return Interval(estimate, np.sqrt(total), estimate - margin, estimate + margin)


def checked_times(times: Any) -> Floats:
    try:
        values = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([])
    if values.ndim != 1 or len(values) == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"times must be numbers of 0 or more, as in [365, 730], not {times!r}.")
    return values
