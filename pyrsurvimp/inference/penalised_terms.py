"""A frailty's variance and the tests of a penalised spline, pooled."""

import numpy as np
import pandas as pd

from ..records.estimates import Estimates, Extra
from .pooling import Pooled, WaldTest, pool_chi_squares

COLUMNS = ["term", "estimate", "std_error", "statistic", "df1", "df2", "p_value"]


def extra_test(result: Estimates, extra: Extra) -> WaldTest | None:
    if extra.kind == "number":
        return _as_pooled(result, extra).wald_test(extra.name, [0])
    if extra.kind != "chi_square":
        return None
    df1 = np.mean(extra.spreads, keepdims=True)  # a penalised term's vary a little
    statistic, df2, p_value, riv = pool_chi_squares(np.array(extra.values)[:, None], df1)
    return WaldTest(extra.name, *(float(value[0]) for value in (statistic, df1, df2, p_value, riv)))


def extras_table(result: Estimates) -> pd.DataFrame:
    rows = []
    for extra in result.extras:
        row = {"term": extra.name, **(vars(test) if (test := extra_test(result, extra)) else {})}
        if extra.kind == "number":
            pooled = _as_pooled(result, extra)
            row |= {"estimate": pooled.estimate[0], "std_error": pooled.total[0, 0] ** 0.5}
        if extra.kind == "variance":  # whose root is the more symmetric, and may be zero
            row["estimate"] = np.sqrt(extra.values).mean() ** 2
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _as_pooled(result: Estimates, extra: Extra) -> Pooled:
    variances = np.array(extra.spreads)[:, None, None]
    return Pooled(np.array(extra.values)[:, None], variances, result.df_complete)
