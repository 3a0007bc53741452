"""The measures of one data set's predicted risks, for one cause at one horizon."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..inference.pooling import Floats
from ..prediction.links import CLOGLOG
from ..prediction.margins import weighted_quantiles
from . import ranking, recalibration
from .follow_up import Fates, Horizon, Places, Sample
from .recalibration import Fit

MEASURES = (
    "harrell_c",
    "uno_c",
    "auc",
    "brier",
    "scaled_brier",
    "observed_expected",
    "slope",
    "ici",
    "royston_d",
)
_MOST_CELLS = 2_000_000  # of rows by thresholds, at once


class Predicted(NamedTuple):
    """By patient: the complementary log-log of her risk, and her stratum in the model."""

    linked: Floats
    stratum: Places
    is_proportional: bool


class Curve(NamedTuple):
    """The observed risk against the predicted, both on the complementary log-log.

    It is a restricted cubic spline if it has three `knots`, a line if one, and flat if none.
    """

    knots: Floats
    fit: Fit

    def at(self, linked: Floats) -> tuple[Floats, Floats]:
        """With the columns that its coefficients multiply."""
        x = np.c_[np.ones(len(linked)), _spline(linked, self.knots)]
        return x @ self.fit.values, x


class Scores(NamedTuple):
    """`values` and `variances` are in the order of `MEASURES`. One that is undefined is NaN."""

    values: Floats
    variances: Floats
    curve: Curve


def _spline(x: Floats, knots: Floats) -> Floats:
    if len(knots) < 3:
        return np.asarray(x[:, None] - knots)
    cubes = np.maximum(x[:, None] - knots, 0) ** 3 / (knots[2] - knots[0]) ** 2
    slope = (knots[1] - knots[0]) / (knots[2] - knots[1])
    return np.column_stack([x - knots[1], cubes @ [1, -1 - slope, slope]])


def bounded(linked: Floats) -> Floats:
    """A risk of exactly 0 or 1 has no logarithm."""
    return np.where(np.isfinite(linked), linked, np.sign(linked) * np.where(linked > 0, 3.5, 20))


def scores(
    horizon: Horizon, whole: Horizon, cause: int, predicted: Predicted, *, has_errors: bool
) -> Scores:
    """`whole` is the same sample with all its follow-up."""
    sample, linked = horizon.sample, bounded(predicted.linked)[horizon.sample.patient]
    ranks, risk = ranking.ranks_of(linked), CLOGLOG.back(linked)
    is_case, mass = horizon.is_case(cause), horizon.everyone.mass[:, 0]
    concordances, variances = ranking.concordances(horizon, cause, ranks, has_errors=has_errors)
    auc, of_auc = ranking.auc(horizon, cause, ranks)
    observed, errors = mass @ is_case, (is_case - risk) ** 2
    brier, null = mass @ errors, observed * (1 - observed)
    [expected], of_expected = horizon.mean(risk[:, None])
    simple = [auc, brier, 1 - brier / null, observed / expected]
    spreads = np.zeros(4)
    if has_errors:
        of_scaled = (brier / null * (1 - 2 * observed) * is_case - errors) / null
        influence = horizon.everyone.influence(
            np.column_stack([of_auc, errors, of_scaled, is_case])
        )
        influence[:, 3] = influence[:, 3] / observed - of_expected[:, 0] / expected
        spreads, weights = sample.variance(influence), sample.weight[is_case]
        spreads *= sample.few_units
        # Heavy censoring, late entry or clusters can leave less than the count of events says.
        spreads[3] = max(spreads[3], weights @ weights / weights.sum() ** 2) * simple[3] ** 2

    stratum = predicted.stratum[sample.patient]

    def regressed(x: Floats, is_proportional: bool) -> Fit | None:
        if not is_proportional:
            return recalibration.binomial(horizon, cause, x, has_errors=has_errors)
        strata = recalibration.split(horizon, stratum)
        return recalibration.cox(horizon, strata, cause, x, has_errors=has_errors)

    slope = spread = None
    if ranks.any():
        count = len(np.unique(stratum + (stratum.max() + 1) * ranks))
        differs_within = count > len(np.unique(stratum))
        x = (linked - linked.mean())[:, None]
        slope = regressed(x, predicted.is_proportional and differs_within)
        x = _normal_scores(sample, ranks)[:, None]
        spread = recalibration.cox(whole, [(slice(None), whole)], cause, x, has_errors=has_errors)
    flat = Fit(np.array([CLOGLOG.forth(observed)]), np.zeros((1, 1)))
    if has_errors:
        variance = sample.variance(horizon.everyone.influence(1.0 * is_case[:, None]))
        flat.covariance[:] = variance / ((1 - observed) * np.log1p(-observed)) ** 2
    curve, is_by_cox = Curve(np.zeros(0), flat), predicted.is_proportional and not np.ptp(stratum)
    for knots in _knots(sample, linked, ranks):
        if (fit := regressed(_spline(linked, knots), is_by_cox)) is not None:
            curve = Curve(knots, fit)
            break
    [ici], _ = horizon.mean(np.abs(CLOGLOG.back(curve.at(linked)[0]) - risk)[:, None])
    found = [_slope_of(slope), (ici, 0), _slope_of(spread, math.sqrt(8 / math.pi))]
    found[2] = found[2] if ranks.any() else (0.0, 0.0)
    return Scores(
        np.r_[concordances, simple, [value for value, _ in found]],
        np.r_[variances, spreads, [variance for _, variance in found]],
        curve,
    )


def _slope_of(fit: Fit | None, scale: float = 1) -> tuple[float, float]:
    return (
        (np.nan, np.nan)
        if fit is None
        else (scale * fit.values[1], scale**2 * fit.covariance[1, 1])
    )


def _knots(sample: Sample, linked: Floats, ranks: Places) -> list[Floats]:
    """A spline's, at the 10th, 50th and 90th centiles; then a line's, in case that fails."""
    if not ranks.any():
        return []
    x, weights = linked[sample.is_first], sample.weight[sample.is_first]
    knots = weighted_quantiles(x, weights, [0.1, 0.5, 0.9])
    if np.diff(knots).min() < 1e-8:
        knots = np.quantile(np.unique(x.round(9)), [0.1, 0.5, 0.9])
    return [knots, knots[1:2]] if ranks.max() > 1 else [knots[1:2]]


def _normal_scores(sample: Sample, ranks: Places) -> Floats:
    """Blom's, of each patient's rank. Tied patients share their mean."""
    from scipy.special import ndtri

    weights = sample.weight[sample.is_first] / sample.weight[sample.is_first].mean()
    order = np.lexsort((weights, ranks[sample.is_first]))
    weights, tied = weights[order], ranks[sample.is_first][order]
    found = ndtri((np.cumsum(weights) - weights / 2 + 1 / 8) / (len(weights) + 1 / 4))
    return np.asarray((np.bincount(tied, weights * found) / np.bincount(tied, weights))[ranks])


def risks_in_groups(
    horizon: Horizon, cause: int, members: Any, *, has_errors: bool = True
) -> tuple[Floats, Any]:
    """`members` has a column for each group. Each row's influence on its risk comes too."""
    fates, is_case = (
        Fates(horizon, horizon.sample.weight[:, None] * members),
        horizon.is_case(cause),
    )
    return is_case @ fates.mass, fates.influence(is_case[:, None]) if has_errors else None


def net_benefits(
    horizon: Horizon, cause: int, linked: Floats, thresholds: Floats, *, has_errors: bool
) -> tuple[Floats, Floats]:
    """With their variances."""
    risk = CLOGLOG.back(linked)[horizon.sample.patient]
    found, size = np.zeros((2, len(thresholds))), max(_MOST_CELLS // len(risk), 1)
    for start in range(0, len(thresholds), size):
        some = thresholds[start : start + size]
        is_treated = risk[:, None] > some
        observed, of_observed = risks_in_groups(horizon, cause, is_treated, has_errors=has_errors)
        share, of_share = horizon.mean(is_treated)
        gain = (observed - some) / (1 - some)
        found[0, start : start + size] = share * gain + 0.0
        if has_errors:
            influence = of_share * gain + share * of_observed / (1 - some)
            found[1, start : start + size] = horizon.sample.variance(influence)
    return found[0], found[1]
