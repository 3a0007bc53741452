"""Fitting the model of the covariates: where to split the patients, and what to keep of them."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ..inference.pooling import Floats
from .covariate_model import Branch, CovariateModel, Moments
from .margins import Margin

_FEWEST_IN_LEVEL = 5  # patients, for its relations to be kept
_FEWEST_IN_BRANCH = 30
_MOST_NUMBERS = 400_000  # in the moments of all the branches
_MOST_DEPTH = 3
_MOST_SEARCHED = 6000  # rows, in the search for a split
_MOST_LEVELS_TRIED = 8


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
