"""A result's coefficients, terms and baselines, from R's fit to each data set."""

from typing import Any

import numpy as np

from ..families import require_survival
from ..inference.explicit_terms import explicit_terms, strata_in_order
from ..inference.fitted_data import FittedData
from ..inference.pooling import Pooled
from ..records.estimates import Estimates
from .baselines import pooled_baseline
from .pooled import in_each
from .risk_forms import Coefficients


def pooled_coefficients(result: Estimates, fitted: FittedData) -> Coefficients:
    model, terms = require_survival(fitted.model), explicit_terms(result, fitted)
    pooled, form = Pooled.of(result), model.risk_form
    names = [[each.part, each.name] for each in result.coefficients]
    parts = [part for part in model.parts if model.part(part).is_effect][-1:] or model.causes(
        fitted.design
    )
    distribution = model.provenance().get("distribution")
    made = Coefficients(
        form, terms, names, pooled.estimate, pooled.total, pooled.added, parts, [], distribution, []
    )
    function = model.r_functions["baselines"]
    if form == "log_time":
        first = FittedData(
            fitted.imputed, model, fitted.design, fitted.rows, fitted.completions[:1]
        )
        made.scales = [int(place) - 1 for place in in_each(result, first, function)[0]]
        return made
    each = in_each(result, fitted, function)
    orders = [strata_in_order(terms, fitted, number) for number in range(len(each))]
    for cause, part in enumerate(parts):
        places = made.is_of(part)
        sloped = places | (form == "mixture")
        by_stratum = zip(
            *(_sorted(x[cause], order) for x, order in zip(each, orders, strict=True)), strict=True
        )
        made.baselines.append([pooled_baseline(x, result, places, sloped) for x in by_stratum])
    return made


def _sorted(baselines: list[Any], order: Any) -> list[Any]:
    return [baselines[place] for place in np.argsort(order)]
