"""How the covariates go together, from which a new patient's missing ones are drawn.

Each column has a small tree, which splits the patients wherever one regression on the other columns
would not do for all. A branch keeps only the column's distribution and some moments. So the model
has no outcome and no patient's row, and it gives a regression on whichever columns are known.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..inference.pooling import Floats
from .margins import Margin

_FEWEST_IN_LEVEL = 5  # patients, for its relations to be kept
_FEWEST_IN_BRANCH = 30
_MOST_NUMBERS = 400_000  # in the moments of all the branches
_MOST_DEPTH = 3
_MOST_SEARCHED = 6000  # rows, in the search for a split
_MOST_LEVELS_TRIED = 8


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


class Grower:
    """Fits the model to `columns` that have several completed `copies` of each patient."""

    def __init__(
        self,
        columns: Mapping[str, Floats],
        weights: Floats,
        categories: Collection[str],
        copies: int,
    ) -> None:
        self._columns, self._weights, self._copies = columns, weights, copies
        margins = {
            name: Margin.of(values, weights, name in categories)
            for name, values in columns.items()
            if not np.isnan(values).all()
        }
        self._categories, self.model = categories, CovariateModel(margins, [], {})
        self._features = np.hstack([x.features(columns[name]) for name, x in margins.items()])
        self._is_level = np.concatenate([np.full(x.width, x.is_category) for x in margins.values()])
        self._places: dict[bytes, int] = {}
        room = _MOST_NUMBERS / len(margins) / (len(self._is_level) + 1) ** 2
        self._depth = int(np.clip(math.log2(room + 2) - 1, 0, _MOST_DEPTH))

    def add(self, name: str, members: Any, others: Collection[str]) -> None:
        """The tree of a column among its `members`, which may split on the `others`."""
        rows = np.flatnonzero(members & ~np.isnan(self._columns[name]))
        if len(rows):
            self.model.trees[name] = self._branch(name, rows, others, self._depth)

    def _branch(self, name: str, rows: Any, others: Collection[str], depth: int) -> Branch:
        values, weights = self._columns[name][rows], self._weights[rows]
        margin = Margin.of(values, weights, name in self._categories)
        is_small = len(rows) < min(_FEWEST_IN_BRANCH * self._copies, len(self._weights) / 2)
        if is_small or not self.model.margins[name].width:
            return Branch(margin, None)
        shares, x, target = weights / weights.sum(), self._features[rows], margin.features(values)
        mean, is_shown = shares @ x, self._is_shown(x, self._is_level)
        x, centred = x - mean, target - shares @ target
        if (key := rows.tobytes()) not in self._places:
            self._places[key] = len(self.model.moments)
            is_kept = np.outer(is_shown, is_shown) | np.eye(len(mean), dtype=bool)
            covariance, patients = x.T * shares @ x * is_kept, 1 / (shares @ shares) / self._copies
            self.model.moments.append(Moments(_rounded(mean), _rounded(covariance), patients))
        cross = (
            x.T * shares @ centred * np.outer(is_shown, self._is_shown(target, margin.is_category))
        )
        branch = Branch(
            margin, self._places[key], _rounded(cross), float(shares @ centred[:, 0] ** 2)
        )
        if depth and len(margin.values) > 1:
            scores = (
                centred[:, np.argsort(margin.shares)[-4:-1]]
                if margin.is_category
                else centred[:, :1]
            )
            branch.split = self._best_split(rows, scores, others)
        if branch.split:
            is_first = self.model.goes_first(
                branch.split[0], branch.split[1], self._columns[branch.split[0]][rows]
            )
            branch.branches = [
                self._branch(name, rows[side], others, depth - 1) for side in (is_first, ~is_first)
            ]
        return branch

    def _is_shown(self, features: Floats, is_level: Any) -> Any:
        """The moments of a rare level would tell of its few patients."""
        counts = np.minimum((features == 1).sum(axis=0), (features == 0).sum(axis=0))
        return ~(is_level & (counts < _FEWEST_IN_LEVEL * self._copies))

    def _best_split(self, rows: Any, scores: Floats, others: Collection[str]) -> list[Any]:
        """By the BIC of a normal regression of the scores on each side. Empty if none gains."""
        every = math.ceil(len(rows) / _MOST_SEARCHED)
        some, weights = rows[::every], self._weights[rows[::every]]
        patients = min(weights.sum() ** 2 / (weights @ weights), len(rows) / self._copies)
        x = np.c_[np.ones(len(some)), self._features[np.ix_(some, self.model.places(others))]]
        both = np.c_[x, scores[::every]] * np.sqrt(weights * patients / weights.sum())[:, None]
        size, whole = x.shape[1], both.T @ both
        floor = 1e-3 * np.diag(whole)[size:] / patients + 1e-12

        def deviance(sums: Floats) -> float:
            count, among, cross = sums[0, 0], sums[:size, :size], sums[:size, size:]
            slopes = np.linalg.solve(among + 1e-7 * count * np.eye(size), cross)
            left = np.diag(sums)[size:] - (cross * slopes).sum(axis=0)
            return float(count * np.log(np.maximum(left, 0) / max(count - size, 1) + floor).sum())

        fewest = max(_FEWEST_IN_BRANCH, 2 * size) * len(some) / patients
        best, least = [], deviance(whole) - (size + 4) * scores.shape[1] * math.log(patients)
        for name, value in self._candidates(some, others):
            is_first = self.model.goes_first(name, value, self._columns[name][some])
            if fewest <= is_first.sum() <= len(some) - fewest:
                first = both[is_first].T @ both[is_first]
                if (found := deviance(first) + deviance(whole - first)) < least - 1e-6:
                    best, least = [name, value], found
        return best

    def _candidates(self, rows: Any, others: Collection[str]) -> Iterator[tuple[str, float]]:
        for name in (other for other in self.model.margins if other in others):
            margin, values = self.model.margins[name], self._columns[name][rows]
            if margin.is_category:
                count = 1 if margin.width == 2 else min(margin.width, _MOST_LEVELS_TRIED)
                commonest = np.argsort(margin.shares)[::-1][:count]
                yield from ((name, margin.values[place]) for place in commonest)
            elif not np.isnan(values).any():  # at one of the margin's rounded values
                places = np.searchsorted(margin.values, np.quantile(values, [0, 0.25, 0.5, 0.75]))
                yield from (
                    (name, margin.values[k]) for k in np.unique(places) if k < len(margin.values)
                )


def _rounded(values: Floats) -> Any:
    return values.round(6).tolist()
