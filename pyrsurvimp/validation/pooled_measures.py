"""The measures of the data sets, pooled, with their intervals."""

import math
from collections.abc import Sequence

import numpy as np

from ..inference.pooling import Floats, margin_of_error, pool_separately, require_level
from ..prediction.links import CLOGLOG, IDENTITY, LOGIT, Link
from ..prediction.margins import weighted_quantiles
from ..prediction.pooled import Interval
from .follow_up import Sample
from .measures import MEASURES, Predicted, Scores, bounded

_LOG = Link(np.log, np.exp)
RANGES = {
    **dict.fromkeys(("harrell_c", "uno_c", "auc", "brier", "ici"), (0.0, 1.0)),
    "scaled_brier": (-math.inf, 1.0),
    "observed_expected": (0.0, math.inf),
}


def pooled(values: Floats, variances: Floats, level: float, link: Link = IDENTITY) -> Interval:
    """By Rubin's rules on the link's scale, where the error is given too."""
    with np.errstate(all="ignore"):
        if link is not IDENTITY:
            values = np.clip(values, 1e-9, math.inf if link is _LOG else 1 - 1e-9)
            step = 1e-6 * np.minimum(values, 1 if link is _LOG else 1 - values)
            variances = (
                variances
                * ((link.forth(values + step) - link.forth(values - step)) / (2 * step)) ** 2
            )
        estimate, std_error, df = pool_separately(link.forth(values), variances, math.inf)
        margin = margin_of_error(std_error, np.nan_to_num(df, nan=math.inf, posinf=math.inf), level)
        return Interval(
            link.back(estimate), std_error, *(link.back(estimate + x * margin) for x in (-1, 1))
        )


def pooled_measure(name: str, values: Floats, variances: Floats, level: float) -> Interval:
    """With one data set nothing is pooled, and a concordance's interval is symmetric."""
    link = LOGIT if name.endswith("_c") and len(values) > 1 else IDENTITY
    return pooled(values, variances, level, _LOG if name == "observed_expected" else link)


def pooled_scores(
    each: Sequence[Scores], predicted: Sequence[Predicted], sample: Sample, level: float
) -> Floats:
    """The estimate and its limits, for each of the `MEASURES`."""
    values, variances = np.array([x.values for x in each]), np.array([x.variances for x in each])
    found = np.zeros((len(MEASURES), 3))
    for k, name in enumerate(MEASURES):
        estimate, _, *limits = pooled_measure(name, values[:, k], variances[:, k], level)
        found[k] = [estimate, *limits]
        if name == "ici":
            found[k, 1:] = _limits_of_ici(float(estimate), each, predicted, sample, level)
    return found


def _limits_of_ici(
    estimate: float,
    each: Sequence[Scores],
    predicted: Sequence[Predicted],
    sample: Sample,
    level: float,
) -> list[float]:
    """Noise alone gives a positive index, so an interval by the standard error would never hold 0.

    These limits are the true indices, of curves of the shape that was seen, under which the
    estimate would not be extreme.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    weights, shares = sample.weight[sample.is_first], (np.arange(50) + 0.5) / 50
    every = np.concatenate([bounded(x.linked) for x in predicted])
    points = weighted_quantiles(every, np.tile(weights, len(predicted)), shares)
    gaps, covariance = [], np.zeros((len(points), len(points)))
    for scores in each:
        linked, x = scores.curve.at(points)
        slopes = np.exp(linked - np.exp(linked))[:, None] * x
        gaps.append(CLOGLOG.back(linked) - CLOGLOG.back(points))
        covariance += slopes @ scores.curve.fit.covariance @ slopes.T / len(each)
    if len(each) > 1:
        covariance += (1 + 1 / len(each)) * np.cov(gaps, rowvar=False)
    sizes, directions = np.linalg.eigh(np.nan_to_num(covariance))
    directions = directions[:, -6:] * np.sign(np.linspace(1, 2, len(points)) @ directions[:, -6:])
    normal = ndtri(qmc.Sobol(6, scramble=False).random(512) + 0.5 / 512)
    noise = normal @ (directions * np.sqrt(np.maximum(sizes[-6:], 0))).T
    gap = np.mean(gaps, axis=0)
    seen = float(np.abs(gap).mean())
    shape = gap / seen if seen > 1e-9 else np.ones(len(gap))
    truths = np.linspace(0, seen + 2 * np.abs(noise).mean(axis=1).max(), 81)
    indices = np.array([np.abs(truth * shape + noise).mean(axis=1) for truth in truths])
    tail = (1 - require_level(level)) / 2
    lowest, usual, highest = np.maximum.accumulate(
        np.quantile(indices, [tail, 0.5, 1 - tail], axis=1), axis=1
    )
    # An estimate that is smaller than noise usually gives says no more than the usual one does.
    low, high = np.interp(seen, highest, truths), np.interp(max(seen, usual[0]), lowest, truths)
    return [min(low, estimate), max(high, estimate)]
