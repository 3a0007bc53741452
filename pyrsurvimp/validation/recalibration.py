"""Regressions of the outcome on a model's own predictions, for its slope and calibration curve.

A validation makes thousands of these small fits, so they are not sent to R one by one.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..inference.pooling import Floats
from .follow_up import Horizon, Places, running

Strata = Sequence[tuple[Any, Horizon]]  # each one's rows


class Fit(NamedTuple):
    """The intercept comes first. It is the complementary log-log of the risk where x is zero."""

    values: Floats
    covariance: Floats


def _maximum(derivatives: Callable[[Floats], tuple[float, Floats, Floats]], start: Floats) -> Any:
    """By Newton's method. None if there is none."""
    beta, (value, score, information) = start, derivatives(start)
    for _ in range(50):
        try:
            step = np.linalg.solve(information, score)
        except np.linalg.LinAlgError:
            return None
        if abs(step @ score) < 1e-11 * abs(value):
            return beta + step
        for _ in range(30):
            if (found := derivatives(beta + step))[0] >= value:
                break
            step = step / 2
        else:
            return None
        beta, (value, score, information) = beta + step, found
    return None


class _PartialLikelihood:
    """Efron's, of one stratum. Those who had another cause stay at risk, as in Fine and Gray's."""

    def __init__(self, horizon: Horizon, cause: int, x: Floats) -> None:
        self.horizon, self.x, weight = horizon, x, horizon.sample.weight
        self.is_case = horizon.is_case(cause)
        self.cases = horizon.ended[self.is_case[horizon.ended]]
        self.step = horizon.exit[self.cases] - 1
        counts = np.bincount(self.step)[self.step]
        self.gone = ((np.arange(len(counts)) - np.searchsorted(self.step, self.step)) / counts)[
            :, None
        ]
        self.shares = np.bincount(self.step, weight[self.cases])[self.step] / counts
        self.is_other = horizon.has_ended & ~self.is_case
        self.inverse = horizon.everyone.per_weight if self.is_other.any() else None
        squares = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        self.moments = np.column_stack([np.ones(len(x)), x, squares]) * weight[:, None]
        self.of_cases = weight[self.cases] @ x[self.cases]

    def sums(self, beta: Floats) -> Floats:
        """For each case, the moments of x among those at risk."""
        horizon, terms = self.horizon, self.moments * np.exp(self.x @ beta)[:, None]
        totals = horizon.at_risk(terms)
        if self.inverse is not None:
            gone = np.cumsum(
                horizon.of_events(terms * self.is_other[:, None]) * self.inverse, axis=0
            )
            totals[1:] += gone[:-1] / np.maximum(self.inverse[1:], 1e-300)
        tied = horizon.of_events(terms * self.is_case[:, None])
        return np.asarray(totals[self.step] - self.gone * tied[self.step])

    def derivatives(self, beta: Floats) -> tuple[float, Floats, Floats]:
        sums, size = self.sums(beta), len(beta)
        means = sums[:, 1:] / sums[:, :1]
        first, second = means[:, :size], (self.shares @ means[:, size:]).reshape(size, size)
        value = float(self.of_cases @ beta - self.shares @ np.log(sums[:, 0]))
        return value, self.of_cases - self.shares @ first, second - (first.T * self.shares) @ first

    def influence(self, beta: Floats) -> Floats:
        """Each row's influence on the cumulative hazard at a fixed beta, then on the score."""
        horizon, sums, size = self.horizon, self.sums(beta), len(beta)
        means = np.column_stack([-1 / sums[:, 0], sums[:, 1 : 1 + size] / sums[:, :1]])
        jumps = np.zeros((len(horizon.moments), size + 2))
        np.add.at(
            jumps,
            self.step,
            np.c_[np.ones(len(means)), means] * (self.shares / sums[:, 0])[:, None],
        )
        exposure = horizon.exposure(jumps)
        if self.inverse is not None:
            later, exit_ = (
                running(jumps / np.maximum(self.inverse, 1e-300)),
                horizon.exit[self.is_other],
            )
            exposure[self.is_other] += (later[-1] - later[exit_]) * self.inverse[exit_ - 1]
        x = np.c_[np.zeros(len(self.x)), self.x]
        found = np.exp(self.x @ beta)[:, None] * (exposure[:, 1:] - x * exposure[:, :1])
        tied = np.array([np.bincount(self.step, column) for column in means.T]).T
        found[self.cases] += (
            x[self.cases] - (tied / np.maximum(np.bincount(self.step), 1)[:, None])[self.step]
        )
        return np.asarray(found * horizon.sample.weight[:, None])


def cox(whole: Horizon, strata: Strata, cause: int, x: Floats, *, has_errors: bool) -> Fit | None:
    """The intercept is that of the first stratum."""
    parts = [
        (rows, _PartialLikelihood(horizon, cause, x[rows]))
        for rows, horizon in strata
        if horizon.is_case(cause).any()
    ]

    def derivatives(beta: Floats) -> Any:
        return [
            sum(each) for each in zip(*(part.derivatives(beta) for _, part in parts), strict=True)
        ]

    size, first = x.shape[1], parts[0][1]
    if (beta := _maximum(derivatives, np.zeros(size))) is None:
        return None
    sums = first.sums(beta)
    jumps = first.shares / sums[:, 0]
    values = np.r_[np.log(jumps.sum()), beta]
    if not has_errors:
        return Fit(values, np.zeros((size + 1, size + 1)))
    inverse = np.linalg.inv(derivatives(beta)[2])
    mixing = np.eye(size + 1)
    mixing[0] = np.r_[1, -(jumps / sums[:, 0]) @ sums[:, 1 : 1 + size]] / jumps.sum()
    errors = np.zeros((size + 1, size + 1))
    errors[0, 0], errors[1:, 1:] = (jumps / sums[:, 0]).sum(), inverse
    if whole.sample.needs_sandwich or any(part.inverse is not None for _, part in parts):
        influence = np.zeros((len(x), size + 1))
        for rows, part in parts:
            influence[rows] = part.influence(beta)
        by_unit = whole.sample.by_unit(np.c_[influence[:, 0], influence[:, 1:] @ inverse])
        errors = by_unit.T @ by_unit
    return Fit(values, mixing @ errors @ mixing.T)


def binomial(horizon: Horizon, cause: int, x: Floats, *, has_errors: bool) -> Fit | None:
    """Of being a case by the horizon, on the complementary log-log, weighted for the censoring."""
    is_case, mass = horizon.is_case(cause), horizon.everyone.mass[:, 0]
    x = np.c_[np.ones(len(x)), x]

    def by_row(beta: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(np.clip(x @ beta, -30, 5))
        ratio = hazard / np.expm1(hazard)
        value = np.where(is_case, np.log(-np.expm1(-hazard)), -hazard)
        curve = np.where(is_case, ratio * (hazard + ratio - 1), hazard)
        return value, np.where(is_case, ratio, -hazard), curve

    def derivatives(beta: Floats) -> tuple[float, Floats, Floats]:
        value, slope, curve = by_row(beta)
        return mass @ value, (mass * slope) @ x, (x.T * (mass * curve)) @ x

    if (beta := _maximum(derivatives, np.zeros(x.shape[1]))) is None:
        return None
    if not has_errors:
        return Fit(beta, np.zeros(2 * beta.shape))
    influence = horizon.everyone.influence(by_row(beta)[1][:, None] * x)
    by_unit = horizon.sample.by_unit(influence @ np.linalg.inv(derivatives(beta)[2]))
    return Fit(beta, by_unit.T @ by_unit)


def split(whole: Horizon, stratum: Places) -> Strata:
    if not np.ptp(stratum):
        return [(slice(None), whole)]
    order = np.argsort(stratum, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)
    return [(rows, Horizon(whole.sample.take(rows), whole.time)) for rows in groups]
