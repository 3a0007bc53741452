"""How the covariates go together, from which a new patient's missing ones are drawn.

Each column has a small tree, which splits the patients wherever one regression on the other columns
would not do for all. A branch keeps only the column's distribution and some moments. So the model
has no outcome and no patient's row, and it gives a regression on whichever columns are known.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..inference.pooling import Floats
from .margins import Margin


@dataclass
class Moments:
    """Of the columns' features in turn, in so many `patients`."""

    mean: list[float]
    covariance: list[list[float]]
    patients: float


@dataclass
class Branch:
    """The `margin` of one column among some patients, the place of their `moments`, and its own
    features' covariance with theirs, the `cross`. `variance` is that of its score.

    A `split` is a column and a value. The first of the `branches` has that level, or the numbers
    up to that value.
    """

    margin: Margin
    moments: int | None
    cross: list[list[float]] = field(default_factory=list)
    variance: float = 1.0
    split: list[Any] = field(default_factory=list)
    branches: list["Branch"] = field(default_factory=list)


@dataclass
class CovariateModel:
    margins: dict[str, Margin]
    moments: list[Moments]
    trees: dict[str, Branch]

    def places(self, names: Collection[str]) -> Any:
        is_named = [x in names for x, each in self.margins.items() for _ in range(each.width)]
        return np.flatnonzero(is_named)

    def goes_first(self, name: str, value: float, values: Floats) -> Any:
        return values == value if self.margins[name].is_category else values <= value

    def draw(
        self,
        name: str,
        known: Mapping[str, Floats],
        features_of: Callable[[str], Floats],
        uniform: Floats,
        limits: Floats | None = None,
    ) -> Floats:
        """A column's value at these quantiles, given the `known` ones, and within its `limits`."""
        names = [other for other in self.margins if other in known]
        features = np.hstack([np.zeros((len(uniform), 0)), *map(features_of, names)])
        found, waiting = np.zeros(len(uniform)), [(self.trees[name], np.arange(len(uniform)))]
        for branch, rows in waiting:
            if branch.split and branch.split[0] in known:
                is_first = self.goes_first(
                    branch.split[0], branch.split[1], known[branch.split[0]][rows]
                )
                waiting += zip(branch.branches, (rows[is_first], rows[~is_first]), strict=True)
            elif len(rows):
                ends = None if limits is None else limits[rows]
                found[rows] = self._draw_in(branch, names, features[rows], uniform[rows], ends)
        return found if limits is None else np.asarray(np.clip(found, *limits.T))

    def _draw_in(
        self, branch: Branch, names: list[str], x: Floats, uniform: Floats, limits: Any
    ) -> Floats:
        if branch.moments is None:  # as it has too few patients, or too many levels
            x, among, cross = x[:, :0], np.zeros((0, 0)), np.zeros((0, len(branch.margin.values)))
            ridge = among
        else:
            places, moments = self.places(names), self.moments[branch.moments]
            x, cross = x - np.array(moments.mean)[places], np.array(branch.cross)[places]
            among = np.array(moments.covariance)[np.ix_(places, places)]
            # Small samples shrink the regression, and its squares the most.
            shrinkage = [[2] * x.width if x.is_category else [2, 30] for x in self.margins.values()]
            shrinkage = np.concatenate(shrinkage)[places] / moments.patients
            ridge = np.diag(np.diag(among) * (1e-3 + shrinkage) + 1e-9)
        if branch.margin.is_category:
            return _draw_level(branch.margin, x, among + ridge, cross, uniform)
        # Tied values hide some of the variance of the normal variable that lies behind them.
        slopes = np.linalg.solve(among + ridge, cross[:, 0] / np.clip(branch.variance, 0.1, 1))
        explained = float(slopes @ among @ slopes)
        centre = x @ slopes / math.sqrt(max(explained / 0.995, 1))
        return _draw_number(
            branch.margin, centre, math.sqrt(max(1 - explained, 0.005)), uniform, limits
        )


def _draw_number(
    margin: Margin, centre: Floats, spread: float, uniform: Floats, limits: Any
) -> Floats:
    from scipy.special import ndtr, ndtri

    if limits is not None:
        low, high = (ndtr((ndtri(margin.share_below(x, 1)) - centre) / spread) for x in limits.T)
        uniform = low + uniform * (high - low)
    return margin.quantile(ndtr(centre + spread * ndtri(uniform)))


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
