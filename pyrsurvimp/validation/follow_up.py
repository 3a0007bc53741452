"""What became of some patients by a horizon, with weights, delayed entry and competing causes."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..design.base import Design
from ..inference.pooling import Floats
from ..support.errors import InputError

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Sample:
    """Rows of follow-up, to each patient's first event. `cause` is 0 for none.

    Patients and `unit`s, which are independent of each other, are numbered from 0.
    """

    start: Floats
    stop: Floats
    cause: Places
    weight: Floats
    patient: Places
    unit: Places
    is_first: Flags
    is_last: Flags
    has_weights: bool

    @classmethod
    def of(
        cls, design: Design, rows: Flags, cluster: str | None, origin: float
    ) -> tuple["Sample", Places]:
        """With the place in the table of each patient's first row."""
        design.outcome.require_same_in_each("A measure of prediction")
        parts, table, places = design.outcome.parts, design.table, np.flatnonzero(rows)
        cause = parts.get("cause", parts["event"])
        patient = np.arange(len(places))
        if design.patient is not None and "start" in parts:
            patient = pd.factorize(table.column(design.patient).values[places])[0]
        order = np.lexsort((parts["time"][places], patient))
        places, patient = places[order], patient[order]
        is_event = pd.Series(cause[places] > 0)
        is_kept = (is_event.groupby(patient).cumsum() == is_event).to_numpy()
        is_kept = is_kept & ((parts["time"][places] > origin) | (origin <= 0))
        if not is_kept.any():
            raise InputError(f"No patient is followed beyond {origin:g}, where the model starts.")
        places, patient = places[is_kept], pd.factorize(patient[is_kept])[0]
        name = cluster or design.patient
        unit = patient if name is None else pd.factorize(table.column(name).values[places])[0]
        unit = np.where(unit < 0, unit.max() + 1 + patient, unit)
        is_first = np.r_[True, np.diff(patient) > 0]
        start = parts["start"][places] if "start" in parts else np.full(len(places), -np.inf)
        weight = parts["weight"][places] if "weight" in parts else np.ones(len(places))
        start = np.maximum(start, origin) if origin > 0 else start
        start, stop = _without_near_ties(start, parts["time"][places], cause[places] > 0)
        rest = patient, unit, is_first, np.r_[is_first[1:], True], "weight" in parts
        return cls(start, stop, cause[places].astype(np.intp), weight, *rest), places[is_first]

    @functools.cached_property
    def is_delayed(self) -> bool:
        return bool(np.ptp(np.maximum(self.start[self.is_first], 0)) > 0)

    @functools.cached_property
    def needs_sandwich(self) -> bool:
        return self.has_weights or len(np.unique(self.unit)) < self.is_first.sum()

    @property
    def few_units(self) -> float:
        """The factor by which riskRegression raises a variance that is from the influence."""
        count = len(np.unique(self.unit))
        return count / max(count - 1, 1)

    def take(self, rows: Any) -> "Sample":
        arrays = {k: x[rows] for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays)

    def by_unit(self, influence: Floats) -> Floats:
        """From a column for each quantity, with each row's influence on it."""
        return np.column_stack([np.bincount(self.unit, column) for column in influence.T])

    def variance(self, influence: Floats) -> Floats:
        return np.asarray((self.by_unit(influence) ** 2).sum(axis=0))


def _without_near_ties(start: Floats, stop: Floats, is_event: Flags) -> tuple[Floats, Floats]:
    """Times that differ by a rounding error are one time, as by R's `merge_near_ties`."""
    times = np.unique(np.r_[start[np.isfinite(start)], stop])
    kept = times[np.r_[True, np.diff(times) > 1.5e-8 * np.abs(times).mean()]]

    def moved_to(kept: Floats) -> list[Floats]:
        return [np.r_[-np.inf, kept][np.searchsorted(kept, x, "right")] for x in (start, stop)]

    entry, end = moved_to(kept)
    entry, end = moved_to(np.union1d(kept, stop[is_event & (entry == end)]))
    return entry, np.where(entry == end, stop, end)


def _after(values: Floats) -> Floats:
    """For each row, the sum of those below it."""
    return np.asarray(values.sum(axis=0) - np.cumsum(values, axis=0))


def running(values: Floats) -> Floats:
    """Sums down the rows, which start with zero."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


class Horizon:
    """A sample followed to a `time`. A step is the time of an event of any cause by then.

    A row is at risk from the step of its `entry` up to, and without, that of its `exit`. The
    `ended` rows have an event, in the order of their `step`.
    """

    def __init__(self, sample: Sample, time: float) -> None:
        self.sample, self.time = sample, time
        self.has_ended = (sample.cause > 0) & (sample.stop <= time)
        self.moments = np.unique(sample.stop[self.has_ended])
        self.entry = np.searchsorted(self.moments, sample.start, "right")
        self.exit = np.searchsorted(self.moments, sample.stop, "right")
        self.ended = np.flatnonzero(self.has_ended)[np.argsort(self.exit[self.has_ended])]
        self.step = self.exit[self.ended] - 1
        steps = np.arange(len(self.moments))
        self._firsts = np.searchsorted(self.step, steps)
        self._sorted = []
        for ends in (self.exit, self.entry)[: 1 + self.entry.any()]:
            order = np.argsort(-ends)
            self._sorted.append((order, np.searchsorted(-ends[order], -steps)))
        # Those censored at the time itself are left out, as riskRegression leaves them, unless
        # they are the most: as when follow-up was cut there.
        self.is_survivor = (sample.start <= time) & (sample.stop > time)
        is_cut = (sample.stop == time) & (sample.cause == 0) & sample.is_last
        if is_cut.sum() > self.is_survivor.sum():
            self.is_survivor |= is_cut

    def at_risk(self, values: Floats) -> Floats:
        """By step, the totals of each column over the rows at risk."""
        present, *absent = (running(values[order])[counts] for order, counts in self._sorted)
        return np.asarray(present - absent[0] if absent else present)

    def of_events(self, values: Floats) -> Floats:
        """By step, the totals over the rows that end in it."""
        if not len(self.step):
            return values[:0]
        return np.asarray(np.add.reduceat(values[self.ended], self._firsts))

    def exposure(self, values: Floats) -> Floats:
        """By row, the totals over the steps at which it is at risk."""
        totals = running(values)
        return np.asarray(totals[self.exit] - totals[self.entry])

    @functools.cached_property
    def everyone(self) -> "Fates":
        return Fates(self, self.sample.weight[:, None])

    def is_case(self, cause: int) -> Flags:
        return np.asarray(self.has_ended & (self.sample.cause == cause))

    def mean(self, values: Floats) -> tuple[Floats, Floats]:
        """Of each column over the patients, with each row's influence on it.

        Late entrants have survived to enter, so with them it is by the masses.
        """
        sample = self.sample
        if sample.is_delayed:
            mean = self.everyone.mass[:, 0] @ values / self.everyone.mass.sum()
            return mean, self.everyone.influence(values - mean)
        shares = sample.weight * sample.is_first / sample.weight[sample.is_first].sum()
        return shares @ values, shares[:, None] * (values - shares @ values)


class Fates:
    """The Kaplan–Meier estimate as a `mass` on each row that ended by the horizon or outlived it.

    That is its weight over its chance of being seen, so the cases' masses add up to the
    Aalen–Johansen risk. Each column of the `weights` is a group, and is zero outside it.
    """

    def __init__(self, horizon: Horizon, weights: Floats) -> None:
        self._horizon, self._weights = horizon, weights
        events = horizon.of_events(weights)
        self._at_risk = np.maximum(horizon.at_risk(weights), np.where(events > 0, events, 1e-300))
        self._hazard = events / self._at_risk
        free = np.cumprod(np.vstack([np.ones(weights.shape[1]), 1 - self._hazard]), axis=0)
        self.per_weight = free[:-1] / self._at_risk  # by step: one over the chance of being seen
        self._survivors = np.maximum(horizon.is_survivor @ weights, 1e-300)
        self.mass = weights * horizon.is_survivor[:, None] / self._survivors * free[-1]
        self.mass[horizon.ended] = weights[horizon.ended] * self.per_weight[horizon.step]

    def influence(self, values: Any) -> Floats:
        """Each row's influence on the sum of the masses times a column of these values."""
        horizon, terms = self._horizon, self.mass * values
        ending, lasting = horizon.of_events(terms), horizon.is_survivor @ terms
        left = self._at_risk * (1 - self._hazard)
        is_left = self._hazard < 1 - 1e-12
        pull = np.where(is_left, _after(ending) + lasting, 0) / np.where(is_left, left, 1)
        is_used = self._hazard > 0
        lost = horizon.exposure(np.where(is_used, ending / self._at_risk - pull * self._hazard, 0))
        lost[horizon.ended] += pull[horizon.step]
        lost += horizon.is_survivor[:, None] * (lasting / self._survivors)
        return np.asarray(terms - self._weights * lost)
