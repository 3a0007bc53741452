"""From pooled coefficients and baselines to the risks of complete rows.

A risk is given as its complementary log-log, by row, cause and time. Its variance is by the delta
method.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..formula.arithmetic import Values
from ..inference.explicit_terms import ExplicitTerms
from ..inference.pooling import Floats
from .baselines import Baseline

Linked = tuple[Floats, Floats]
_MOST_CELLS = 2e6  # of rows by steps, at once


class Request(NamedTuple):
    """`is_by_cause` asks for each cause's risk, and not that of any. Where the hazard is followed
    step by step, neighbouring steps are merged if there are over `most_steps`.
    """

    times: Floats
    is_by_cause: bool
    has_errors: bool
    most_steps: int = 1000


@dataclass
class Coefficients:
    """`baselines` are by cause and stratum, and each cause has the coefficients of its `parts`.

    A model of the log time has none, but a `distribution`, and for each stratum one of `scales`.
    """

    form: str
    terms: ExplicitTerms
    names: list[list[str]]  # each with its part
    values: Floats
    covariance: Floats
    added: Floats  # the part of that which the imputations add
    parts: list[str]
    baselines: list[list[Baseline]]
    distribution: str | None
    scales: list[int]

    def __post_init__(self) -> None:
        self.values = np.asarray(self.values, dtype=float)
        self.covariance = np.asarray(self.covariance, dtype=float).reshape(2 * self.values.shape)
        self.added = np.asarray(self.added, dtype=float).reshape(self.covariance.shape)

    def between_imputations(self) -> "Coefficients":
        """With only the error that the imputations add."""
        baselines = [[replace(x, variance=x.added) for x in each] for each in self.baselines]
        return replace(self, covariance=self.added, baselines=baselines)

    def is_of(self, part: str) -> Any:
        return np.array([name[0] == part for name in self.names], dtype=bool)

    def columns(self, values: Values, rows: int, time: Any = math.nan) -> Linked:
        """The model matrix and the offset."""
        blocks = self.terms.blocks(values, time)
        return self.terms.matrix(blocks, rows), self.terms.offset(blocks, rows)

    def variance(self, gradient: Floats) -> Floats:
        return np.asarray(((gradient @ self.covariance) * gradient).sum(axis=1))

    def risks(self, values: Values, rows: int, request: Request) -> Linked:
        """NaN for a row whose terms are undefined, or whose stratum is unknown."""
        count = len(self.baselines) if request.is_by_cause else 1
        found = np.full((2, rows, max(count, 1), len(request.times)), np.nan)
        strata = self.terms.stratum(values, rows)
        for stratum in np.unique(strata[strata >= 0]):
            members = np.flatnonzero(strata == stratum)
            with np.errstate(all="ignore"):
                found[:, members] = _FORMS[self.form](
                    self, {x: y[members] for x, y in values.items()}, len(members), stratum, request
                )
        return found[0], np.where(np.isinf(found[0]), 0, found[1])

    def uncured(self, values: Values, rows: int) -> Linked:
        """Its log-odds."""
        x = self.columns(values, rows)[0] * ~self.is_of(self.parts[0])
        return (x @ self.values)[:, None, None], self.variance(x)[:, None, None]


def _by_hazards(
    model: Coefficients, values: Values, rows: int, stratum: int, request: Request
) -> Any:
    baselines = [each[stratum] for each in model.baselines]
    if model.terms.changes_with_time or (request.is_by_cause and len(baselines) > 1):
        return np.concatenate(list(_step_by_step(model, values, rows, baselines, request)), axis=1)
    x, offset = model.columns(values, rows)
    centred = [
        (x - each.centre) * model.is_of(part)
        for each, part in zip(baselines, model.parts, strict=True)
    ]
    risks = [
        np.exp(z @ model.values + offset - each.offset)
        for z, each in zip(centred, baselines, strict=True)
    ]
    total = sum(
        np.outer(risk, each.at(request.times)) for risk, each in zip(risks, baselines, strict=True)
    )
    variance = np.zeros((rows, len(request.times)))
    for k, time in enumerate(request.times if request.has_errors else []):
        gradient = np.zeros(x.shape)
        for z, risk, baseline in zip(centred, risks, baselines, strict=True):
            slopes, multiple = baseline.error_at(time)
            gradient += (risk * baseline.at(time))[:, None] * (z + slopes)
            variance[:, k] += multiple * baseline.squares_at(time) * risk**2
        variance[:, k] += model.variance(gradient)
    return np.array([np.log(total), variance / total**2])[:, :, None]


def _step_by_step(
    model: Coefficients, values: Values, rows: int, baselines: list[Baseline], request: Request
) -> Iterator[Any]:
    """For some rows at a time."""
    moments = np.unique(np.concatenate([each.time for each in baselines]))
    moments = moments[moments <= request.times.max()]
    last = np.searchsorted(moments, request.times, "right") - 1
    ends = np.arange(0, len(moments), max(math.ceil(len(moments) / request.most_steps), 1))
    ends = np.unique([*ends, *last[last >= 0]]).astype(int)
    edges, middles = moments[ends], moments[(np.r_[0, ends[:-1] + 1][: len(ends)] + ends) // 2]
    is_moving = model.terms.changes_with_time
    size = max(int(_MOST_CELLS / (len(edges) + 1) / (len(model.values) if is_moving else 1)), 1)
    for start in range(0, rows, size):
        count, repeats = min(size, rows - start), len(edges) if is_moving else 1
        some = {name: np.repeat(x[start : start + size], repeats) for name, x in values.items()}
        x, offset = model.columns(
            some, count * repeats, np.tile(middles, count) if is_moving else 0
        )
        x, offset = x.reshape(count, repeats, x.shape[1]), offset.reshape(count, repeats)
        centred = [
            (x - (each.centre_at(middles) if is_moving else each.centre)) * model.is_of(part)
            for each, part in zip(baselines, model.parts, strict=True)
        ]
        risks = [
            np.exp(z @ model.values + offset - each.offset)
            for z, each in zip(centred, baselines, strict=True)
        ]
        yield _along_steps(model, baselines, centred, risks, edges, request)


def _along_steps(
    model: Coefficients,
    baselines: list[Baseline],
    centred: list[Floats],
    risks: list[Floats],
    edges: Floats,
    request: Request,
) -> Any:
    """By Aalen and Johansen's sum, with a step's events shared in proportion to the hazards."""
    jumps = [np.diff(each.at(edges), prepend=0) for each in baselines]
    hazards = [risk * jump for risk, jump in zip(risks, jumps, strict=True)]
    total: Any = sum(hazards)
    after = np.exp(-np.cumsum(total, axis=1))
    rate = (np.hstack([np.ones((len(total), 1)), after])[:, :-1] - after) / np.maximum(
        total, 1e-300
    )
    causes = range(len(baselines)) if request.is_by_cause else [None]
    found = np.zeros((2, len(total), len(causes), len(request.times)))
    for place, cause in enumerate(causes):
        so_far = np.cumsum(rate * (total if cause is None else hazards[cause]), axis=1)
        for k, passed in enumerate(np.searchsorted(edges, request.times, "right")):
            risk = (
                np.minimum(so_far[:, passed - 1], 1 - 1e-12) if passed else 0 * risks[0].sum(axis=1)
            )
            hazard = -np.log1p(-risk)
            found[0, :, place, k] = np.log(hazard)
            gradient, variance = np.zeros((len(total), len(model.values))), np.zeros(len(total))
            for other, baseline in enumerate(baselines if request.has_errors and passed else []):
                slopes, multiple = baseline.error_at(request.times[k])
                pull = ((cause in (None, other)) * after - (risk[:, None] - so_far)) * risks[other]
                pull[:, passed:] = 0
                variance += multiple * pull**2 @ np.diff(baseline.squares_at(edges), prepend=0)
                pull, z = pull * jumps[other], centred[other] + slopes
                pull = pull.sum(axis=1, keepdims=True) if z.shape[1] == 1 else pull
                gradient += np.einsum("rs,rsc->rc", pull, z)
            found[1, :, place, k] = (variance + model.variance(gradient)) / (
                (1 - risk) * hazard
            ) ** 2
    return found


def _by_log_time(
    model: Coefficients, values: Values, rows: int, stratum: int, request: Request
) -> Any:
    x, offset = model.columns(values, rows)
    places = np.flatnonzero(~model.is_of(model.parts[0]))  # of the scales' logarithms
    is_scale = np.arange(len(model.values)) == (
        places[model.scales[stratum]] if len(places) else -1
    )
    scale = math.exp(model.values[is_scale].sum())
    z = (np.log(request.times) - (x @ model.values + offset)[:, None]) / scale
    linked, slope = _log_hazard_of_error(z, model.distribution)
    variance = np.zeros(z.shape)
    for k in range(z.shape[1] if request.has_errors else 0):
        variance[:, k] = model.variance(x / scale + np.outer(z[:, k], is_scale)) * slope[:, k] ** 2
    return np.array([linked, variance])[:, :, None]


def _log_hazard_of_error(z: Floats, distribution: str | None) -> Linked:
    """With its slope."""
    from scipy.special import expit, log_ndtr

    if distribution == "lognormal":
        hazard = -log_ndtr(-z)
        return np.log(hazard), np.exp(hazard - z**2 / 2) / math.sqrt(2 * math.pi) / hazard
    if distribution == "loglogistic":
        return np.log(np.logaddexp(0, z)), expit(z) / np.logaddexp(0, z)
    return z, np.ones(z.shape)


def _by_mixture(
    model: Coefficients, values: Values, rows: int, stratum: int, request: Request
) -> Any:
    from scipy.special import expit

    baseline, is_latency = model.baselines[0][stratum], model.is_of(model.parts[0])
    columns = model.columns(values, rows)[0]
    x, z = columns * ~is_latency, (columns - baseline.centre) * is_latency
    uncured, risk = expit(x @ model.values), np.exp(z @ model.values)
    found = np.zeros((2, rows, 1, len(request.times)))
    for k, time in enumerate(request.times):
        exposure = risk * baseline.at(time)
        spared = np.exp(-exposure) * (time <= baseline.time[-1])  # none outlasts the last event
        failed = uncured * (1 - spared)
        hazard = -np.log1p(-np.minimum(failed, 1 - 1e-12))
        found[0, :, 0, k] = np.log(hazard)
        if request.has_errors:
            slopes, multiple = baseline.error_at(time)
            gradient = (failed * (1 - uncured))[:, None] * x
            gradient += (uncured * spared * exposure)[:, None] * (z + slopes)
            variance = multiple * baseline.squares_at(time) * (uncured * spared * risk) ** 2
            found[1, :, 0, k] = (variance + model.variance(gradient)) * (
                np.exp(hazard) / hazard
            ) ** 2
    return found


_FORMS = {"hazards": _by_hazards, "log_time": _by_log_time, "mixture": _by_mixture}
