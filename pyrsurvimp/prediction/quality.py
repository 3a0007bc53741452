"""How well a model tells patients apart, and whether its hazards are proportional."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inference.pooling import Floats, pool_chi_squares
from ..records.estimates import Estimates
from .pooled import Interval, by_rubins_rules, checked_times, in_each, survival_data


def auc(result: Estimates, times: Any, level: float) -> pd.DataFrame:
    fitted, times = survival_data(result, "risks", "The AUC"), checked_times(times)
    each = in_each(
        result, fitted, "model_auc", times=times, risks=fitted.model.r_functions["risks"]
    )
    return pd.DataFrame({"time": times, **_share("auc", each, level)})


def concordance(result: Estimates, level: float) -> pd.Series:
    fitted = survival_data(result, "concordance", "The concordance")
    each = in_each(result, fitted, fitted.model.r_functions["concordance"])
    columns = _share("concordance", each, level)
    return pd.Series({name: values[0] for name, values in columns.items()})


def _share(name: str, each: list[Any], level: float) -> dict[str, Any]:
    estimate, std_error, *limits = by_rubins_rules(each, math.inf, level)
    low, high = np.clip(limits, 0, 1)
    return {name: estimate, "std_error": std_error, "ci_low": low, "ci_high": high}


def proportional_hazards(result: Estimates) -> pd.DataFrame:
    each, terms = _tests_of_proportionality(result)
    k = each[0]["df"]
    statistic, df, p_value, _ = pool_chi_squares(np.array([test["statistic"] for test in each]), k)
    k = k.astype(int) if (k % 1 == 0).all() else k  # a penalised term's is a fraction
    columns = {"statistic": statistic, "df1": k, "df2": df, "p_value": p_value}
    return pd.DataFrame({"term": terms, **columns})


class Trend(NamedTuple):
    """A coefficient along time. The mean `residuals` are at `times`, which have `places` on the
    test's scale. On a `grid` of that scale are `each` data set's smooth curve, and the `pooled`.
    """

    term: str
    times: Floats
    places: Floats
    residuals: Floats
    grid: Floats
    each: Floats
    pooled: Interval
    level: float  # the mean residual, where the curve would lie if the hazards were proportional


def residual_trends(result: Estimates) -> list[Trend]:
    each, terms = _tests_of_proportionality(result)
    return [
        Trend(
            term,
            fits[0]["time"],
            fits[0]["place"],
            _mean_residuals(fits),
            fits[0]["grid"],
            np.array([one["estimate"] for one in fits]),
            by_rubins_rules(fits, result.df_complete, 0.95),
            float(np.mean([one["level"] for one in fits])),
        )
        for term, *fits in zip(terms, *(found["trend"] for found in each), strict=True)
        if fits[0] is not None
    ]


def _mean_residuals(fits: list[Any]) -> Floats:
    """Those of the first data set, if the others have other events: as after matching."""
    alike = [x["residual"] for x in fits if np.array_equal(x["time"], fits[0]["time"])]
    return np.asarray(np.mean(alike, axis=0))


def _tests_of_proportionality(result: Estimates) -> tuple[list[Any], list[str]]:
    fitted = survival_data(result, "proportional_hazards", "The test of proportional hazards")
    each = in_each(result, fitted, fitted.model.r_functions["proportional_hazards"])
    return each, list(map(fitted.design.table.translate, each[0]["term"]))
