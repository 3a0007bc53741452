"""A baseline hazard pooled over the data sets, with what its error needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inference.pooling import Floats, Pooled
from ..records.estimates import Estimates


@dataclass
class Baseline:
    """The cumulative `hazard` at each `time` of a patient whose columns are at the `centre`.

    The centre has one row, or with tt() a row for each time. At each time of the `grid`, the log
    of the hazard has `slopes` in the coefficients, and given those a `variance`, of which the
    imputations have `added` some.
    """

    time: Floats
    hazard: Floats
    centre: Floats
    offset: float
    end: float
    grid: Floats
    slopes: Floats
    variance: Floats
    added: Floats

    def __post_init__(self) -> None:
        for name in ("time", "hazard", "centre", "grid", "slopes", "variance", "added"):
            setattr(self, name, np.asarray(getattr(self, name), dtype=float))

    def at(self, times: Floats) -> Floats:
        return _step(self.time, self.hazard, times)

    def squares_at(self, times: Floats) -> Floats:
        """The sum of its squared steps, which is about how its variance grows."""
        return _step(self.time, np.cumsum(np.diff(self.hazard, prepend=0) ** 2), times)

    def centre_at(self, times: Floats) -> Floats:
        return self.centre[np.minimum(np.searchsorted(self.time, times), len(self.centre) - 1)]

    def error_at(self, time: float) -> tuple[Any, float]:
        """The slopes, and the variance as a multiple of `squares_at`."""
        if not len(self.grid):
            return 0.0, 0.0
        multiples = self.variance * self.at(self.grid) ** 2 / self.squares_at(self.grid)
        slopes = np.array([np.interp(time, self.grid, column) for column in self.slopes.T])
        return slopes, float(np.interp(time, self.grid, multiples))


def _step(moments: Floats, values: Floats, times: Floats) -> Floats:
    return np.asarray(np.r_[0, values][np.searchsorted(moments, times, "right")])


def pooled_baseline(
    each: Sequence[Mapping[str, Any]], result: Estimates, places: Any, sloped: Any
) -> Baseline:
    """From R's for each data set. The hazard has the coefficients at the `places`, and its error
    moves with those that are `sloped`. It is pooled on its logarithm, as predictions are.
    """
    count = len(result.coefficients)
    time = np.unique(np.concatenate([found["time"] for found in each]))
    fits = [_as_baseline(found, count, places, sloped) for found in each]
    first = max(fits, key=lambda fit: len(fit.time))
    centre = first.centre_at(time) if len(first.centre) > 1 else first.centre
    logs = []
    for fit, values in zip(fits, result.values, strict=True):
        shift = first.centre_at(fit.time) - fit.centre_at(fit.time)
        risks = np.exp(shift @ values + first.offset - fit.offset)
        with np.errstate(divide="ignore"):
            logs.append(
                np.log(_step(fit.time, np.cumsum(np.diff(fit.hazard, prepend=0) * risks), time))
            )
    hazard, end = np.exp(np.mean(logs, axis=0)), min(fit.end for fit in fits)
    grid = first.grid[_step(time, hazard, first.grid) > 0]
    errors = [
        _pooled_error(fits, first, result, at, np.array(logs)[:, np.searchsorted(time, at)])
        for at in grid
    ]
    slopes = np.array([slope for slope, *_ in errors]).reshape(len(grid), count)
    variance, added = np.reshape([error[1:] for error in errors], (len(grid), 2)).T
    return Baseline(time, hazard, centre, first.offset, end, grid, slopes, variance, added)


def _as_baseline(found: Mapping[str, Any], count: int, places: Any, sloped: Any) -> Baseline:
    grid = found.get("grid", np.zeros(0))
    centre, slopes = np.zeros((len(found["origin"]), count)), np.zeros((len(grid), count))
    centre[:, places], slopes[:, sloped] = found["origin"], found.get("slopes", 0)
    ends = float(found["offset"][0]), float(found["end"][0])
    return Baseline(
        found["time"],
        found["hazard"],
        centre,
        *ends,
        grid,
        slopes,
        found.get("variance", grid),
        0 * grid,
    )


def _pooled_error(
    fits: Sequence[Baseline], first: Baseline, result: Estimates, time: float, logs: Floats
) -> tuple[Floats, float, float]:
    """Rubin's rules for the log of the hazard and the coefficients together."""
    at, joint = np.array([time]), []
    for fit, covariance in zip(fits, result.covariances, strict=True):
        slopes, multiple = fit.error_at(time)
        loadings = np.vstack(
            [slopes + (first.centre_at(at) - fit.centre_at(at))[0], np.eye(len(covariance))]
        )
        joint.append(loadings @ covariance @ loadings.T)
        joint[-1][0, 0] += multiple * fit.squares_at(at)[0] / fit.at(at)[0] ** 2
    pooled = Pooled(np.column_stack([logs, result.values]), np.array(joint), np.inf)
    spread = np.sqrt(np.diag(pooled.total))
    scaled = pooled.total / np.outer(spread, spread)
    slopes = np.linalg.pinv(scaled[1:, 1:], 1e-12) @ scaled[0, 1:] * spread[0] / spread[1:]
    residual = np.r_[1, -slopes]
    return slopes, max(residual @ pooled.total @ residual, 0), residual @ pooled.added @ residual
