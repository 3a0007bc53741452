"""How well some risks put patients in order: the concordances and the AUC.

survival and riskRegression have these for plain data, and the numbers are theirs there. They lack
Uno's weights with delayed entry or competing risks, and the AUC with weights or delayed entry.
"""

from typing import NamedTuple

import numpy as np

from ..inference.pooling import Floats
from .follow_up import Horizon, Places, running


def ranks_of(scores: Floats) -> Places:
    """From 0. Scores that differ by a rounding error are tied."""
    order = np.argsort(scores)
    ranks = np.empty(len(scores), dtype=np.intp)
    ranks[order] = np.cumsum(np.r_[0, np.diff(np.clip(scores[order], -1e9, 1e9)) > 1e-10])
    return ranks


def auc(horizon: Horizon, cause: int, ranks: Places) -> tuple[float, Floats]:
    """With the values whose masses' influence is its own. Other causes are among the controls."""
    is_case, mass = horizon.is_case(cause), horizon.everyone.mass[:, 0]
    cases, controls = mass * is_case, mass * ~is_case

    def share_below(weights: Floats) -> Floats:
        totals = np.bincount(ranks, weights) / weights.sum()
        return np.asarray((np.cumsum(totals) - totals / 2)[ranks])

    area = float(cases @ share_below(controls) / cases.sum())
    as_case = (share_below(controls) - area) / cases.sum()
    return area, np.where(is_case, as_case, (1 - share_below(cases) - area) / controls.sum())


class _Points(NamedTuple):
    """Some `rows`, each at a `time`, with `weights` in several columns."""

    rows: Places
    time: Places
    weights: Floats


def concordances(
    horizon: Horizon, cause: int, ranks: Places, *, has_errors: bool
) -> tuple[Floats, Floats]:
    """Harrell's and Uno's, with their variances.

    A case is paired with each row that is still at risk after it, and with each that had ended by
    another cause (Wolbers et al. 2014).
    """
    weight, inverse = horizon.sample.weight, horizon.everyone.per_weight[:, 0]
    rows = np.flatnonzero(horizon.is_case(cause))
    step = horizon.exit[rows] - 1
    # The columns are Harrell's pairs, Uno's with those at risk, and Uno's with the others.
    cases = _Points(rows, step, weight[rows, None] * inverse[step, None] ** [0, 2, 1])
    others = np.flatnonzero(horizon.has_ended & ~horizon.is_case(cause))
    ending = horizon.exit[others] - 1
    at_risk, late = weight[:, None] * [1, 1, 0], np.flatnonzero(horizon.entry)
    gone = weight[others, None] * [1, 0, 1] * inverse[ending, None] ** [0, 0, 1]
    # A row is a control at the steps before one time, less those before another.
    controls = _Points(
        np.concatenate([np.arange(len(weight)), late, others, others]),
        np.concatenate(
            [
                horizon.exit - horizon.has_ended,
                horizon.entry[late],
                0 * ending + len(inverse),
                ending,
            ]
        ),
        np.vstack([at_risk, -at_risk[late], gone, -gone]),
    )
    as_case = _pairs(cases, controls, ranks)
    net, total = as_case.sum(axis=1)
    if not has_errors:
        return (net / total + 1) / 2, np.zeros(2)
    backwards = [points._replace(time=-points.time) for points in (controls, cases)]
    as_control = _pairs(backwards[0], backwards[1], -ranks)
    influence = np.zeros((len(weight), 2))
    for points, (won, paired) in ((cases, as_case), (controls, as_control)):
        np.add.at(influence, points.rows, (won - paired * net / total) / (2 * total))
    return (net / total + 1) / 2, horizon.sample.variance(influence)


def _pairs(askers: _Points, others: _Points, ranks: Places) -> Floats:
    """For each asker, of its pairs with the later others: those won less those lost, and all."""
    count = len(askers.rows)
    order = np.argsort(-np.r_[askers.time, others.time], kind="stable")
    weights = np.vstack([0 * askers.weights, others.weights])[order]
    rank = ranks[np.r_[askers.rows, others.rows]][order]
    found = np.empty((2, *weights.shape))
    found[0, order], found[1, order] = (
        _lower_less_higher(rank - rank.min(), weights),
        running(weights)[:-1],
    )
    return np.asarray(found[:, :count] * askers.weights @ [[1, 0], [0, 1], [0, 1]])


def _lower_less_higher(ranks: Places, weights: Floats) -> Floats:
    """For each row, the weights of the earlier ones of a lower rank, less those of a higher.

    Two ranks first differ in one binary digit, so a pass for each digit counts every pair once.
    """
    found, places = np.zeros(weights.shape), np.arange(len(ranks))
    order = places
    for digit in reversed(range(int(ranks.max()).bit_length())):
        upper = ranks[order] >> digit
        is_one = (upper & 1)[:, None] == 1
        is_new = np.concatenate([[True], upper[1:] >> 1 != upper[:-1] >> 1])
        first = np.maximum.accumulate(places * is_new)
        zeros, ones = running(weights[order] * ~is_one), running(weights[order] * is_one)
        found[order] += np.where(is_one, zeros[:-1] - zeros[first], ones[first] - ones[:-1])
        order = order[np.argsort(is_one[:, 0], kind="stable")]
    return found
