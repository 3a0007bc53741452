"""One column's distribution, kept as its shares or its quantiles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inference.pooling import Floats

MOST_STEPS = 25  # distinct values, beyond which a column is taken as continuous
_MOST_LEVELS = 100  # beyond which a category, such as a matched set, tells nothing of the others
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
        if len(distinct) <= MOST_STEPS:
            return cls(False, np.repeat(distinct, 2).tolist(), np.repeat(edges, 2)[1:-1].tolist())
        grid = ndtr(np.linspace(-3, 3, 61))
        found = distinct[np.minimum(np.searchsorted(edges[1:], grid), len(distinct) - 1)]
        places = 3 - math.floor(math.log10(np.ptp(found) or 1))
        rounded = [round(x, max(places, 2 - math.floor(math.log10(abs(x) or 1)))) for x in found]
        return cls(
            False, sorted(map(float, rounded)), grid.round(6).tolist(), not (distinct % 1).any()
        )

    @property
    def width(self) -> int:
        """The number of its features."""
        if not self.is_category:
            return 2
        return len(self.values) if len(self.values) <= _MOST_LEVELS else 0

    def share_below(self, x: Floats, side: int) -> Floats:
        """With the value itself if `side` is 1, and without it if -1."""
        step = 0.5 if self.is_whole else 1e-9 * (self.values[-1] - self.values[0])
        return np.asarray(np.interp(x + side * step, self.values, self.shares, 0, 1))

    def features(self, x: Floats) -> Floats:
        """A level's indicator; or a number's normal score, and its square. A hole is average."""
        from scipy.special import ndtri

        is_hole = np.isnan(x)[:, None]
        if self.is_category:
            levels, shares = np.array([self.values, self.shares])[:, : self.width]
            return np.asarray(np.where(is_hole, shares, x[:, None] == levels))
        low, high = (np.clip(self.share_below(x, side), _TAIL, 1 - _TAIL) for side in (-1, 1))
        ends, is_tied = ndtri([low, high]), high - low > 1e-6
        mean = -np.diff(np.exp(-(ends**2) / 2), axis=0)[0] / np.sqrt(2 * np.pi)
        score = np.where(is_tied, mean / np.where(is_tied, high - low, 1), ends[0])
        return np.where(is_hole, [0, 1], np.column_stack([score, score**2]))

    def quantile(self, shares: Floats) -> Floats:
        found = np.interp(shares, self.shares, self.values)
        return np.asarray(np.round(found) if self.is_whole else found)


def weighted_quantiles(values: Floats, weights: Floats, shares: Any) -> Floats:
    order = np.argsort(values)
    below = np.cumsum(weights[order]) / weights.sum()
    return np.asarray(
        values[order][
            np.minimum(np.searchsorted(below, np.subtract(shares, 1e-10)), len(order) - 1)
        ]
    )


def cuts_between(values: Floats, weights: Floats, shares: Any) -> Floats:
    """With these shares below them. Tied values go to the side that has the most of them."""
    order = np.argsort(values)
    is_new = np.r_[True, np.diff(np.clip(values[order], -1e9, 1e9)) > 1e-9]
    totals, distinct = (
        np.add.reduceat(weights[order], np.flatnonzero(is_new)),
        values[order][is_new],
    )
    below = np.searchsorted((np.cumsum(totals) - totals / 2) / totals.sum(), np.add(shares, 1e-10))
    return np.asarray(np.r_[-np.inf, (distinct[1:] + distinct[:-1]) / 2, np.inf][below])
