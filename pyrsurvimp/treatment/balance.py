"""How alike the two groups are before and after weighting or matching."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..inference.estimated_weights import Weighting
from ..inference.pooling import Floats
from ..records.completed import Completed


def weighting_of(data: Completed) -> Weighting:
    return Weighting.of(data, data.table(), data.provenance["weighting"])


def group_labels(weighting: Weighting) -> list[str]:
    """The control's, and then the treated."""
    column = weighting.table.column(weighting.settings["treatment"])
    return list(map(column.show, column.distinct.tolist()))[
        :: 2 * weighting.settings["treated"] - 1
    ]


def each_set(weighting: Weighting) -> Iterator[tuple[Any, Floats, Floats]]:
    """Who was treated, the scores and the weights."""
    from scipy.special import expit

    for number in range(len(weighting.completions)):
        logits, weights = (
            weighting.values(weighting.settings["columns"][x], number) for x in ("logit", "weight")
        )
        yield weighting.treated(number), expit(logits), weights


def balance_table(weighting: Weighting) -> pd.DataFrame:
    is_of_treated = weighting.settings.get("estimand", "ATT") == "ATT"
    sampling, each = weighting.sampling(), []
    for number, (treated, _, weights) in enumerate(each_set(weighting)):
        terms = dict(_terms(weighting, number))
        each.append(
            [
                [
                    _gap(x, treated, w) / _spread(x, treated, sampling, is_of_treated)
                    for w in (sampling, weights)
                ]
                for x in terms.values()
            ]
        )
    before, after = np.transpose(each, (2, 0, 1))
    columns = {"before": before.mean(axis=0), "after": after.mean(axis=0)}
    return pd.DataFrame({"term": list(terms), **columns, "worst_after": np.abs(after).max(axis=0)})


def _terms(weighting: Weighting, number: int) -> Iterator[tuple[str, Floats]]:
    """Each number of the score, and each level of its categories."""
    table = weighting.table
    for name in table.names_in(weighting.formula):
        column, values = table.column(name), weighting.values(name, number)
        if not (column.is_factor or f"factor({table.symbol(name)})" in weighting.formula):
            yield name, values
            continue
        for code in column.distinct[len(column.distinct) == 2 :].tolist():
            yield f"{name}: {column.show(code)}", 1.0 * (values == code)


def _gap(x: Floats, treated: Any, weights: Floats) -> float:
    first, second = (np.average(x[group], weights=weights[group]) for group in (treated, ~treated))
    return float(first - second)


def _spread(x: Floats, treated: Any, weights: Floats, is_of_treated: bool) -> float:
    """Before any adjustment: among the treated if the effect is theirs, or else in both groups."""
    is_binary = len(np.unique(x)) <= 2
    variances = [
        float(
            np.cov(x[group], aweights=weights[group], ddof=int(not is_binary and group.sum() > 1))
        )
        for group in (treated, ~treated)
    ]
    return float(
        np.sqrt(variances[0] if is_of_treated and variances[0] > 0 else np.mean(variances)) or 1
    )


def overlap_table(weighting: Weighting) -> pd.DataFrame:
    each = []
    for treated, scores, weights in each_set(weighting):
        rows = []
        for group in (~treated, treated):
            size = weights[group].sum() ** 2 / (weights[group] ** 2).sum()
            ends = np.quantile(scores[group], [0, 0.5, 1])
            rows.append([group.sum(), (weights[group] > 0).sum(), size, *ends])
        each.append(rows)
    names = ["patients", "used", "effective_size", "lowest_score", "median_score", "highest_score"]
    table = pd.DataFrame(np.mean(each, axis=0), columns=names)
    table.insert(0, "group", group_labels(weighting))
    return table
