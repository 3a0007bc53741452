"""Where a conclusion changes, as an assumption is moved."""

import numpy as np
import pandas as pd


def tipping_points(of_term: pd.DataFrame, shift: str) -> tuple[bool, float, float]:
    """Whether it is significant at a `shift` of zero, and the nearest shifts that change that."""
    at_zero = of_term[of_term[shift] == 0].iloc[0]
    below, above = of_term[of_term[shift] <= 0][::-1], of_term[of_term[shift] >= 0]
    return (
        bool(at_zero["p_value"] < 0.05),
        _tipping_point(below, shift),
        _tipping_point(above, shift),
    )


def _tipping_point(outward: pd.DataFrame, shift: str) -> float:
    deltas, limits = outward[shift].to_numpy(), outward[["ci_low", "ci_high"]].to_numpy()
    for step in range(len(deltas) - 1):
        before, after = limits[step : step + 2]
        if (crosses := (before > 0) != (after > 0)).any():
            share = (before[crosses] / (before - after)[crosses]).min()
            return float(deltas[step] + share * (deltas[step + 1] - deltas[step]))
    return np.nan
