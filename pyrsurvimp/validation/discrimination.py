"""A result's own AUC and concordance. R's packages give them wherever they can."""

from typing import Any

import numpy as np
import pandas as pd

from ..design.patients import cluster_of
from ..inference.fitted_data import FittedData
from ..prediction import quality
from ..prediction.curves import pooled_model
from ..prediction.pooled import checked_times, survival_data
from ..prediction.pooled_model import PooledModel
from ..records.estimates import Estimates
from ..support.notes import add_notes
from . import ranking
from .cohort import Cohort
from .pooled_measures import pooled


def _cohort(result: Estimates, fitted: FittedData) -> tuple[PooledModel, Cohort]:
    model, design = pooled_model(result, fitted), fitted.design
    known = model.inputs.covariates, model.causes, cluster_of(design)
    cohort = Cohort.of(fitted.imputed, design, fitted.rows, *known, is_pragmatic=False)
    add_notes(result.notes, "prediction", cohort.notes)
    return model, cohort


def _ranks(model: PooledModel, cohort: Cohort, times: Any) -> Any:
    """By cause, time, data set and row."""
    each = [cohort.predicted(model, number, times) for number in range(len(cohort.sets))]
    ranks = np.array(
        [[[ranking.ranks_of(x.linked) for x in cause] for cause in one] for one in each]
    )
    return np.moveaxis(ranks, 0, 2)[..., cohort.sample.patient]


def _share(name: str, each: list[Any], level: float) -> dict[str, float]:
    values, variances = np.transpose(each)
    estimate, std_error, *limits = map(float, pooled(values, variances, level))
    low, high = np.clip(limits, 0, 1)
    return {name: estimate, "std_error": std_error, "ci_low": low, "ci_high": high}


def auc(result: Estimates, times: Any, level: float) -> pd.DataFrame:
    fitted, times = survival_data(result, "baselines", "The AUC"), checked_times(times)
    is_plain = not (
        {"start", "weight"} & fitted.design.outcome.parts.keys() or fitted.design.calls_to("tt")
    )
    if is_plain and "risks" in fitted.model.r_functions:
        return quality.auc(result, times, level)
    model, cohort = _cohort(result, fitted)
    cohort.require_informative(times, model.causes)
    rows = []
    for code, by_time in enumerate(_ranks(model, cohort, times), start=1):
        for time, by_set in zip(times, by_time, strict=True):
            horizon, each = cohort.horizon(time), []
            for ranks in by_set:
                area, values = ranking.auc(horizon, code, ranks)
                [variance] = cohort.sample.variance(horizon.everyone.influence(values[:, None]))
                each.append([area, variance * cohort.sample.few_units])
            cause = {"cause": model.causes[code - 1]} if len(model.causes) > 1 else {}
            rows.append({**cause, "time": time, **_share("auc", each, level)})
    return pd.DataFrame(rows)


def concordance(result: Estimates, level: float) -> Any:
    fitted = survival_data(result, "baselines", "The concordance")
    if "concordance" in fitted.model.r_functions:
        return quality.concordance(result, level)
    model, cohort = _cohort(result, fitted)
    whole, rows = cohort.horizon(), []
    for code, [by_set] in enumerate(_ranks(model, cohort, whole.moments[-1:]), start=1):
        each = [
            np.array(ranking.concordances(whole, code, x, has_errors=True))[:, 0] for x in by_set
        ]
        rows.append(_share("concordance", each, level))
    return (
        pd.DataFrame(rows, pd.Index(model.causes, name="cause")) if rows[1:] else pd.Series(rows[0])
    )
