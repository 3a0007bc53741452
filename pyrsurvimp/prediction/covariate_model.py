"""How the covariates go together, from which a new patient's missing ones are drawn.

It is kept as each column's distribution and the moments of their scores. So it has no outcome and
no patient's row, and it gives the regression of any column on any others.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inference.pooling import Floats

_MOST_STEPS = 25  # distinct values, beyond which a column is taken as continuous
_FEWEST = 5  # patients with a level, for its relations to be kept
_TAIL = 5e-4


@dataclass
class Margin:
    """A category's `values` with their `shares`, or else points of a number's quantile function."""

    is_category: bool
    values: list[float]
    shares: list[float]
    is_whole: bool = False

    @classmethod
    def of(cls, values: Floats, weights: Floats, is_category: bool) -> "Margin":
        from scipy.special import ndtr

        is_known = ~np.isnan(values)
        distinct, codes = np.unique(values[is_known], return_inverse=True)
        shares = np.bincount(codes, weights[is_known]) / weights[is_known].sum()
        if is_category or len(distinct) <= 2:
            return cls(True, distinct.tolist(), shares.tolist())
        edges = np.r_[0, np.cumsum(shares)]
        if len(distinct) <= _MOST_STEPS:
            return cls(False, np.repeat(distinct, 2).tolist(), np.repeat(edges, 2)[1:-1].tolist())
        grid = ndtr(np.linspace(-3, 3, 61))
        found = distinct[np.minimum(np.searchsorted(edges[1:], grid), len(distinct) - 1)]
        places = 3 - math.floor(math.log10(np.ptp(found) or 1))
        rounded = [round(x, max(places, 2 - math.floor(math.log10(abs(x) or 1)))) for x in found]
        return cls(False, sorted(map(float, rounded)), grid.tolist(), not (distinct % 1).any())

    @property
    def width(self) -> int:
        return len(self.values) if self.is_category else 2

    def share_below(self, x: Floats, side: int) -> Floats:
        """With the value itself if `side` is 1, and without it if -1."""
        step = 0.5 if self.is_whole else 1e-9 * (self.values[-1] - self.values[0])
        return np.asarray(np.interp(x + side * step, self.values, self.shares, 0, 1))

    def features(self, x: Floats) -> Floats:
        """A level's indicator; or a number's normal score, and its square. A hole is average."""
        from scipy.special import ndtri

        is_hole = np.isnan(x)[:, None]
        if self.is_category:
            return np.where(is_hole, self.shares, x[:, None] == np.array(self.values))
        low, high = (np.clip(self.share_below(x, side), _TAIL, 1 - _TAIL) for side in (-1, 1))
        ends, is_tied = ndtri([low, high]), high - low > 1e-6
        mean = -np.diff(np.exp(-(ends**2) / 2), axis=0)[0] / np.sqrt(2 * np.pi)
        score = np.where(is_tied, mean / np.where(is_tied, high - low, 1), ends[0])
        return np.where(is_hole, [0, 1], np.column_stack([score, score**2]))

    def quantile(self, shares: Floats) -> Floats:
        found = np.interp(shares, self.shares, self.values)
        return np.asarray(np.round(found) if self.is_whole else found)


@dataclass
class CovariateModel:
    """`mean` and `covariance` are of the `margins`' features in turn, in so many `patients`."""

    margins: dict[str, Margin]
    mean: list[float]
    covariance: list[list[float]]
    patients: float

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Floats],
        weights: Floats,
        categories: Collection[str],
        copies: int,
    ) -> "CovariateModel":
        """The `columns` have this many completed `copies` of each patient."""
        margins = {
            name: Margin.of(values, weights, name in categories)
            for name, values in columns.items()
            if not np.isnan(values).all()
        }
        features = np.hstack([margin.features(columns[name]) for name, margin in margins.items()])
        shares = weights / weights.sum()
        mean = shares @ features
        covariance = (features - mean).T @ ((features - mean) * shares[:, None])
        is_level = np.concatenate([np.full(x.width, x.is_category) for x in margins.values()])
        counts = np.minimum((features == 1).sum(axis=0), (features == 0).sum(axis=0))
        is_shown = ~(is_level & (counts < _FEWEST * copies))
        covariance *= np.outer(is_shown, is_shown) | np.eye(len(mean), dtype=bool)
        return cls(margins, mean.tolist(), covariance.tolist(), 1 / (shares @ shares) / copies)

    def _places(self, names: Collection[str]) -> Any:
        return np.flatnonzero(
            [x in names for x, each in self.margins.items() for _ in range(each.width)]
        )

    def draw(
        self,
        name: str,
        known: Mapping[str, Floats],
        uniform: Floats,
        limits: Floats | None = None,
    ) -> Floats:
        """A column's value at these quantiles, given the `known` ones, and within its `limits`."""
        from scipy.special import ndtr, ndtri

        margin, target = self.margins[name], self._places([name])
        names = [other for other in self.margins if other in known]
        places, mean, covariance = (
            self._places(names),
            np.array(self.mean),
            np.array(self.covariance),
        )
        blocks = [self.margins[other].features(known[other]) for other in names]
        x = np.hstack([np.zeros((len(uniform), 0)), *blocks]) - mean[places]
        among, cross = covariance[np.ix_(places, places)], covariance[np.ix_(places, target)]
        # Small samples shrink the regression, and its squares the most.
        is_square = [
            not each.is_category and k == 1
            for each in map(self.margins.get, names)
            if each
            for k in range(each.width)
        ]
        ridge = np.diag(
            np.diag(among) * (1e-4 + np.where(is_square, 30, 2) / self.patients) + 1e-12
        )
        if margin.is_category:
            return _draw_level(margin, x, among + ridge, cross, uniform)
        # Tied values hide some of the variance of the normal variable that lies behind them.
        cross = cross[:, 0] / np.clip(covariance[target[0], target[0]], 0.1, 1)
        slopes = np.linalg.solve(among + ridge, cross)
        explained = float(slopes @ among @ slopes)
        centre = x @ slopes / math.sqrt(max(explained / 0.995, 1))
        spread = math.sqrt(max(1 - explained, 0.005))
        if limits is None:
            return margin.quantile(ndtr(centre + spread * ndtri(uniform)))
        low, high = (
            ndtr((ndtri(margin.share_below(end, 1)) - centre) / spread) for end in limits.T
        )
        found = margin.quantile(ndtr(centre + spread * ndtri(low + uniform * (high - low))))
        return np.asarray(np.clip(found, *limits.T))


def _draw_level(margin: Margin, x: Floats, among: Floats, cross: Floats, uniform: Floats) -> Floats:
    """By linear discriminant analysis, which is a multinomial logistic regression."""
    shares = np.array(margin.shares)
    means = cross / shares
    slopes = np.linalg.solve(among - (means * shares) @ means.T, means)
    logits = x @ slopes - (means * slopes).sum(axis=0) / 2 + np.log(shares)
    below = np.cumsum(np.exp(logits - logits.max(axis=1, keepdims=True)), axis=1)
    return np.asarray(
        np.array(margin.values)[(below[:, :-1] < uniform[:, None] * below[:, -1:]).sum(axis=1)]
    )
