"""Survival and the chance of cure, for new patients."""

from typing import Any

import numpy as np
import pandas as pd

from ..records.estimates import Estimates
from ..support.notes import add_notes
from .cautions import PREDICTED_COUNT_NOTE, notes_on_baselines
from .new_rows import new_rows
from .pooled import by_rubins_rules, checked_times, in_each, survival_data

_MOST_STEPS = 200


def survival(result: Estimates, new: Any, times: Any, level: float) -> pd.DataFrame:
    fitted = survival_data(result, "survival", "A prediction of survival")
    index, rows = new_rows(new, fitted, result.notes)
    times = _steps(fitted) if times is None else checked_times(times)
    function = fitted.model.r_functions["survival"]
    each = in_each(result, fitted, function, new=rows, times=times)
    log_hazard = by_rubins_rules(each, result.df_complete, level)
    columns = {
        "survival": log_hazard.estimate,
        "ci_low": log_hazard.high,
        "ci_high": log_hazard.low,
    }
    with np.errstate(over="ignore"):
        values = {name: np.exp(-np.exp(logs)).ravel() for name, logs in columns.items()}
        if fitted.design.has_recurrences:
            values["mean_count"] = np.exp(log_hazard.estimate).ravel()
            add_notes(result.notes, "prediction", [PREDICTED_COUNT_NOTE])
    add_notes(result.notes, "prediction", notes_on_baselines(fitted))
    return pd.DataFrame({"time": np.tile(times, len(index)), **values}, index.repeat(len(times)))


def incidence(result: Estimates, new: Any, times: Any, level: float) -> pd.DataFrame:
    fitted = survival_data(result, "incidence", "A prediction of the incidence")
    index, rows = new_rows(new, fitted, result.notes)
    times = _steps(fitted) if times is None else checked_times(times)
    each = in_each(result, fitted, fitted.model.r_functions["incidence"], new=rows, times=times)
    pooled, causes = by_rubins_rules(each, result.df_complete, level), each[0]["cause"]
    columns = {"incidence": pooled.estimate, "ci_low": pooled.low, "ci_high": pooled.high}
    labels = index.repeat(len(causes) * len(times))
    with np.errstate(over="ignore"):
        values = {name: -np.expm1(-np.exp(logs)).ravel() for name, logs in columns.items()}
    add_notes(result.notes, "prediction", notes_on_baselines(fitted))
    keys = {
        "row": list(labels),
        "cause": np.tile(np.repeat(causes, len(times)), len(index)),
        "time": np.tile(times, len(index) * len(causes)),
    }
    return pd.DataFrame(keys | values, labels)


def _steps(fitted: Any) -> Any:
    """From zero, the event times, for as long as every stratum is followed."""
    design, parts = fitted.design, fitted.design.outcome.parts
    time, known = parts["time"][fitted.rows], fitted.completions[0]
    strata = [
        known.get(n, design.table.column(n).values)[fitted.rows]
        for n in design.groups
        if n not in design.clusters
    ]
    end = pd.Series(time).groupby(strata).max().min() if strata else time.max()
    steps = np.unique(time[(parts["event"][fitted.rows] == 1) & (time <= end)])
    if len(steps) > _MOST_STEPS:
        steps = np.quantile(steps, np.linspace(0, 1, _MOST_STEPS), method="nearest")
    return np.unique([0, *steps, *np.minimum(np.nextafter(steps[-1:], np.inf), end), end])


def cure(result: Estimates, new: Any, level: float) -> pd.DataFrame:
    from scipy.special import expit

    fitted = survival_data(result, "cure", "A prediction of cure")
    index, rows = new_rows(new, fitted, result.notes)
    each = in_each(result, fitted, fitted.model.r_functions["cure"], new=rows)
    odds = by_rubins_rules(each, result.df_complete, level)
    columns = {"cured": odds.estimate, "ci_low": odds.high, "ci_high": odds.low}
    return pd.DataFrame({name: expit(-values) for name, values in columns.items()}, index)
