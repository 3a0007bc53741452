"""The observed and the predicted risk in groups of patients, pooled over the data sets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..inference.pooling import Floats
from ..prediction.links import CLOGLOG
from ..prediction.pooled import Interval
from .follow_up import Horizon
from .measures import risks_in_groups
from .pooled_measures import pooled


def in_groups(
    horizon: Horizon, code: int, groups: list[Any], linked: list[Floats], level: float
) -> pd.DataFrame:
    """A group's risk is NaN once none of it is followed and some are still free of events."""
    present = np.unique(np.concatenate(groups))
    with np.errstate(all="ignore"):
        each = [
            list(_of_groups(horizon, code, group[:, None] == present, risks))
            for group, risks in zip(groups, linked, strict=True)
        ]
    patients, events, predicted, observed, variance = np.swapaxes(each, 0, 1)
    found = [
        _pooled_risk(x[~np.isnan(x)], y[~np.isnan(x)], level)
        for x, y in zip(observed.T, variance.T, strict=True)
    ]
    columns = {
        "group": present,
        "patients": patients.mean(axis=0),
        "events": events.mean(axis=0),
        "predicted": np.nanmean(predicted, axis=0),
    }
    return pd.DataFrame(
        columns | dict(zip(("observed", "ci_low", "ci_high"), np.transpose(found), strict=True))
    )


def _of_groups(horizon: Horizon, code: int, members: Any, linked: Floats) -> Iterator[Floats]:
    sample = horizon.sample
    rows = members[sample.patient]
    observed, influence = risks_in_groups(horizon, code, rows)
    is_followed = (sample.stop >= horizon.time) @ rows
    ends = np.where(rows, sample.stop[:, None], -np.inf).max(axis=0)
    has_died_out = ~((sample.stop[:, None] == ends) & rows & (sample.cause == 0)[:, None]).any(
        axis=0
    )
    yield members.sum(axis=0)
    yield (rows & horizon.is_case(code)[:, None]).sum(axis=0)
    yield horizon.mean(rows * CLOGLOG.back(linked)[sample.patient, None])[0] / horizon.mean(rows)[0]
    yield np.where(rows.any(axis=0) & (is_followed | has_died_out), observed, np.nan)
    yield sample.variance(influence)


def _pooled_risk(values: Floats, variances: Floats, level: float) -> list[float]:
    """On the complementary log-log, unless a data set has a risk of 0 or 1."""
    if not len(values):
        return [np.nan] * 3
    is_inside = ((values > 1e-9) & (values < 1 - 1e-9)).all()
    found: Interval = (
        pooled(values, variances, level, CLOGLOG) if is_inside else pooled(values, variances, level)
    )
    return [float(np.clip(x, 0, 1)) for x in (found.estimate, found.low, found.high)]
