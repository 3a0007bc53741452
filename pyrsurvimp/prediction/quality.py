"""How well a model tells patients apart, and whether its hazards are proportional."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..inference.pooling import pool_chi_squares
from ..records.estimates import Estimates
from ..support.errors import InputError
from .pooled import by_rubins_rules, checked_times, in_each, survival_data


def auc(result: Estimates, times: Any, level: float) -> pd.DataFrame:
    fitted, times = survival_data(result, "risks", "The AUC"), checked_times(times)
    if "start" in fitted.design.outcome.parts:
        raise InputError("The AUC can't take delayed entry. Use concordance().")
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
    fitted = survival_data(result, "proportional_hazards", "The test of proportional hazards")
    each = in_each(result, fitted, fitted.model.r_functions["proportional_hazards"])
    k = each[0]["df"]
    statistic, df, p_value, _ = pool_chi_squares(np.array([own["statistic"] for own in each]), k)
    terms = list(map(fitted.design.table.translate, each[0]["term"]))
    k = k.astype(int) if (k % 1 == 0).all() else k  # a penalised term's is a fraction
    columns = {"statistic": statistic, "df1": k, "df2": df, "p_value": p_value}
    return pd.DataFrame({"term": terms, **columns})
