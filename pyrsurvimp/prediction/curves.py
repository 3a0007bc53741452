"""Survival, incidence and the chance of cure, for new patients."""

import weakref
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ..families import r_function, require_survival
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from ..records.estimates import Estimates
from ..support.errors import InputError
from ..support.notes import add_notes
from .cautions import PREDICTED_COUNT_NOTE, notes_on_baselines
from .inputs import Inputs, Patients
from .links import CLOGLOG, LOGIT
from .new_rows import columns_behind, new_patients, rows_for_r, what_is_missing
from .pooled import by_rubins_rules, checked_times, in_each, survival_data
from .pooled_model import PooledModel

_MOST_STEPS = 200
_POOLED = ("estimate", "variance")
_POOLED_AT_ONCE = 50_000  # patients by times
_WHAT = {
    "survival": "A prediction of survival",
    "incidence": "A prediction of the incidence",
    "cure": "A prediction of cure",
}
_pooled_models: weakref.WeakKeyDictionary[Estimates, PooledModel] = weakref.WeakKeyDictionary()


class Source(ABC):
    """What predicts for one of the jobs survival, incidence and cure."""

    inputs: Inputs
    notes: list[str]
    causes: list[str]
    has_recurrences: bool
    fitted: FittedData | None = None

    @abstractmethod
    def steps(self) -> Floats:
        """The times that trace a curve."""

    @abstractmethod
    def linked(self, patients: Patients, times: Floats, level: float) -> Floats:
        """The estimate and its limits, each by row, cause and time.

        They are the complementary log-log of a risk, or the log-odds of being uncured.
        """


class FromPooledModel(Source):
    def __init__(self, model: PooledModel, job: str, notes: list[str]) -> None:
        r_function(model.model, job, _WHAT[job])
        self._model, self._job, self.notes = model, job, notes
        self.inputs, self.causes = model.inputs, model.causes
        self.has_recurrences = model.has_recurrences

    def steps(self) -> Floats:
        each = [x for baselines in self._model.coefficients.baselines for x in baselines]
        if not each:
            return np.linspace(0, self._model.end, _MOST_STEPS + 1)
        return _traced(np.concatenate([x.time for x in each]), min(x.end for x in each))

    def linked(self, patients: Patients, times: Floats, level: float) -> Floats:
        model = self._model
        if self._job == "cure":
            return model.averaged(patients, lambda x, *given: x.uncured(*given[:2]), LOGIT, level)
        found = model.risks(patients, times, is_by_cause=self._job == "incidence", level=level)
        model.require_followed(patients, times)
        return found


class FromResult(Source):
    """A complete row is predicted by R in each data set, and one with holes by the pooled model."""

    fitted: FittedData

    def __init__(self, result: Estimates, job: str) -> None:
        self.fitted = fitted = survival_data(result, job, _WHAT[job])
        self._result, self._job, self.notes = result, job, result.notes
        self.inputs = Inputs.of(fitted, columns_behind(fitted))
        self.causes = require_survival(fitted.model).causes(fitted.design)
        self.has_recurrences = fitted.design.has_recurrences

    def steps(self) -> Floats:
        fitted, design = self.fitted, self.fitted.design
        time, known = design.outcome.parts["time"][fitted.rows], fitted.completions[0]
        strata = [
            known.get(n, design.table.column(n).values)[fitted.rows]
            for n in design.groups
            if n not in design.clusters
        ]
        end = pd.Series(time).groupby(strata).max().min() if strata else time.max()
        return _traced(time[design.outcome.parts["event"][fitted.rows] == 1], end)

    def linked(self, patients: Patients, times: Floats, level: float) -> Floats:
        result, fitted, job = self._result, self.fitted, self._job
        has_holes = self.inputs.holes(patients.columns, len(patients.labels)).any(axis=1)
        shape = len(self.causes) if job == "incidence" else 1, len(times)
        found = np.zeros((3, len(has_holes), *shape))
        if not has_holes.all():
            arguments: dict[str, Any] = {"new": rows_for_r(patients.take(~has_holes), fitted)}
            arguments |= {} if job == "cure" else {"times": times}
            each = in_each(result, fitted, fitted.model.r_functions[job], **arguments)
            each = [{key: x[key].reshape(-1, *shape) for key in _POOLED} for x in each]
            complete, size = np.flatnonzero(~has_holes), max(_POOLED_AT_ONCE // len(times), 1)
            for rows in (slice(first, first + size) for first in range(0, len(complete), size)):
                some = [{key: values[rows] for key, values in x.items()} for x in each]
                estimate, _, *limits = by_rubins_rules(some, result.df_complete, level)
                found[:, complete[rows]] = estimate, *limits
        if has_holes.any():
            source = FromPooledModel(
                pooled_model(result, fitted).for_holes(fitted), job, self.notes
            )
            found[:, has_holes] = source.linked(patients.take(has_holes), times, level)
        add_notes(result.notes, "prediction", [] if job == "cure" else notes_on_baselines(fitted))
        return found


def pooled_model(result: Estimates, fitted: FittedData) -> PooledModel:
    """With the columns that any assigned ones are computed from."""
    if result not in _pooled_models:
        _pooled_models[result] = PooledModel.of(result, fitted, columns_behind(fitted))
    return _pooled_models[result]


def _traced(events: Floats, end: float) -> Floats:
    """From zero, the event times, for as long as every stratum is followed."""
    steps = np.unique(events[events <= end])
    if len(steps) > _MOST_STEPS:
        steps = np.quantile(steps, np.linspace(0, 1, _MOST_STEPS), method="nearest")
    return np.unique([0, *steps, *np.minimum(np.nextafter(steps[-1:], np.inf), end), end])


def _require_room(source: Source, patients: int, times: int) -> None:
    """A prediction has an estimate and a variance in each data set, and a row of the table."""
    data_sets = 1 if source.fitted is None else len(source.fitted.completions)
    needed = (16 * data_sets + 130) * patients * times * max(len(source.causes), 1)
    try:
        np.empty(needed, np.uint8)  # which only reserves it
    except MemoryError:
        raise InputError(
            f"Predictions for {patients:,} patients at {times:,} times need about "
            f"{needed / 1e9:,.1f} GB of memory, which is more than there is. Give fewer times, "
            "or some of the patients at a time."
        ) from None


def _predicted(source: Source, new: Any, times: Any, level: float) -> tuple[Any, ...]:
    """The rows' labels, the times, the linked values, and what makes the column `missing`."""
    patients = new_patients(new, source.inputs, source.notes, source.fitted)
    times = source.steps() if times is None else checked_times(times)
    _require_room(source, len(patients.labels), len(times))
    linked = source.linked(patients, times, level)
    missing = what_is_missing(patients, source.inputs, source.notes)
    lacking = {} if missing is None else {"missing": np.repeat(missing, linked[0, 0].size)}
    return patients.labels, times, linked.reshape(3, -1), lacking


def survival(source: Source, new: Any, times: Any, level: float) -> pd.DataFrame:
    index, times, (estimate, low, high), lacking = _predicted(source, new, times, level)
    columns = {"survival": estimate, "ci_low": high, "ci_high": low}
    with np.errstate(over="ignore"):
        values = {name: np.exp(-np.exp(logs)) for name, logs in columns.items()}
        if source.has_recurrences:
            values["mean_count"] = np.exp(estimate)
            add_notes(source.notes, "prediction", [PREDICTED_COUNT_NOTE])
    keys = {"time": np.tile(times, len(index))}
    return pd.DataFrame(keys | values | lacking, index.repeat(len(times)))


def incidence(source: Source, new: Any, times: Any, level: float) -> pd.DataFrame:
    index, times, linked, lacking = _predicted(source, new, times, level)
    labels = index.repeat(len(source.causes) * len(times))
    with np.errstate(over="ignore"):
        values = dict(zip(("incidence", "ci_low", "ci_high"), CLOGLOG.back(linked), strict=True))
    keys = {
        "row": list(labels),
        "cause": np.tile(np.repeat(source.causes, len(times)), len(index)),
        "time": np.tile(times, len(index) * len(source.causes)),
    }
    return pd.DataFrame(keys | values | lacking, labels)


def cure(source: Source, new: Any, level: float) -> pd.DataFrame:
    from scipy.special import expit

    index, _, (estimate, low, high), lacking = _predicted(source, new, [0], level)
    columns = {"cured": estimate, "ci_low": high, "ci_high": low}
    return pd.DataFrame({name: expit(-odds) for name, odds in columns.items()} | lacking, index)
