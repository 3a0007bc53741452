"""How well a model tells patients apart, and whether its hazards are proportional."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..result import Result
from .pooled import by_rubins_rules, checked_times, in_each, survival_data


def auc(result: Result, times: Any, level: float) -> pd.DataFrame:
    fitted, times = survival_data(result, "The AUC"), checked_times(times)
    if "start" in fitted.design.outcome.parts:
        raise InputError("The AUC can't take delayed entry. Use concordance().")
    each = in_each(result, fitted, "model_auc", times=times)
    return pd.DataFrame({"time": times, **_share("auc", each, level)})


def concordance(result: Result, level: float) -> pd.Series:
    fitted = survival_data(result, "The concordance", only_cox=True)
    columns = _share("concordance", in_each(result, fitted, "cox_concordance"), level)
    return pd.Series({name: values[0] for name, values in columns.items()})


def _share(name: str, each: list[Any], level: float) -> dict[str, Any]:
    estimate, std_error, *limits = by_rubins_rules(each, math.inf, level)
    low, high = np.clip(limits, 0, 1)
    return {name: estimate, "std_error": std_error, "ci_low": low, "ci_high": high}


def proportional_hazards(result: Result) -> pd.DataFrame:
    """cox.zph's statistics, pooled by the D2 of Li, Meng, Raghunathan and Rubin (1991)."""
    from scipy import special

    fitted = survival_data(result, "The test of proportional hazards", only_cox=True)
    each = in_each(result, fitted, "proportional_hazards")
    m, k, squares = len(each), each[0]["df"], np.array([own["statistic"] for own in each])
    increase = (1 + 1 / m) * np.sqrt(squares).var(axis=0, ddof=1) if m > 1 else 0 * k
    shrunk = squares.mean(axis=0) / k - (m + 1) / max(m - 1, 1) * increase
    statistic = np.maximum(shrunk, 0) / (1 + increase)
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.where(increase > 1e-9, k ** (-3 / m) * (m - 1) * (1 + 1 / increase) ** 2, np.inf)
    p_value = np.where(df < 1e12, special.fdtrc(k, df, statistic), special.chdtrc(k, k * statistic))
    terms = list(map(fitted.design.table.translate, each[0]["term"]))
    columns = {"statistic": statistic, "df1": k.astype(int), "df2": df, "p_value": p_value}
    return pd.DataFrame({"term": terms, **columns})
