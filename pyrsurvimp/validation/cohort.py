"""The patients in whom a model is judged, and its predictions for them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import Column
from ..data.table import Table
from ..design.base import Design
from ..inference.pooling import Floats
from ..prediction.cautions import notes_on_early_events
from ..prediction.inputs import Patients
from ..prediction.links import CLOGLOG, IDENTITY
from ..prediction.pooled_model import PooledModel
from ..records.completed import Completed
from ..support.errors import InputError
from .follow_up import Flags, Horizon, Places, Sample
from .measures import Predicted


@dataclass
class Cohort:
    """Each patient has the covariates of her first row, in each of the data `sets`.

    A pragmatic cohort has one set, with its holes and the `limits` of those beyond detection.
    """

    sample: Sample
    labels: pd.Index
    sets: list[dict[str, Column]]
    limits: dict[str, Floats]
    causes: list[str]
    notes: list[str]
    _horizons: dict[float, Horizon] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        data: Completed,
        design: Design,
        rows: Flags,
        names: list[str],
        causes: list[str],
        cluster: str | None,
        *,
        is_pragmatic: bool,
        origin: float = 0,
    ) -> "Cohort":
        """Follow-up before the `origin` is left out."""
        sample, firsts = Sample.of(design, rows, cluster, origin)
        table = design.table
        source = Table(data.original) if is_pragmatic and data.assigned else table
        present = [name for name in names if name.casefold() in map(str.casefold, table.names)]
        observed = {name: source.column(name).take(firsts) for name in present}
        filled = [] if is_pragmatic else [x for x in present if x in data.filled_names(table)]
        sets = [
            observed
            | {x: Column(x, observed[x].kind, each[x][firsts], observed[x].levels) for x in filled}
            for each in (data.as_numbers(table, filled) if filled else [{}])
        ]
        limits = {name: cells[firsts] for name, cells in data.limits.items() if is_pragmatic}
        notes = notes_on_early_events(design, rows, np.ones(rows.sum(), dtype=bool), "")
        notes += _notes_on_later_rows(design, rows, present)
        return cls(sample, table.source.index[firsts], sets, limits, causes, notes)

    def horizon(self, time: float = math.inf) -> Horizon:
        if time not in self._horizons:
            self._horizons[time] = Horizon(self.sample, time)
        return self._horizons[time]

    def codes_of(self, causes: list[str]) -> list[int]:
        """In the sample, of a model's causes."""
        if absent := [cause for cause in causes if cause not in self.causes]:
            raise InputError(f"The patients have no event of the cause {absent[0]}.")
        return [self.causes.index(cause) + 1 for cause in causes] or [1]

    def require_informative(self, times: Floats, causes: list[str]) -> None:
        for time in times:
            horizon = self.horizon(time)
            if not horizon.is_survivor.any():
                raise InputError(
                    f"No patient is followed beyond the time {time:g}: the follow-up ends at "
                    f"{self.sample.stop.max():.7g}. Choose earlier times."
                )
            for code, cause in zip(self.codes_of(causes), causes or [""], strict=True):
                if not horizon.is_case(code).any():
                    which = f" of the cause {cause}" if len(causes) > 1 else ""
                    raise InputError(
                        f"There is no event{which} by the time {time:g}. Choose later times."
                    )

    def patients(self, model: PooledModel, number: int) -> Patients:
        columns = {
            name: each.recoded(self.sets[number][name])
            if name in self.sets[number]
            else np.full(len(self.labels), np.nan)
            for name, each in model.inputs.columns.items()
        }
        return Patients(self.labels, columns, {}, self.limits)

    def predicted(self, model: PooledModel, number: int, times: Floats) -> list[list[Predicted]]:
        """By cause and time."""
        patients = self.patients(model, number)
        linked = self._linked(model, patients, times)
        stratum: Places = model.coefficients.terms.stratum(patients.columns, len(self.labels))
        is_proportional = model.is_proportional and stratum.min() >= 0
        by_cause = linked.transpose(1, 2, 0)
        return [[Predicted(x, stratum, bool(is_proportional)) for x in each] for each in by_cause]

    def _linked(self, model: PooledModel, patients: Patients, times: Floats) -> Floats:
        """If no patient is seen from the model's start, a risk is given no event before that."""
        is_by_cause, entry = bool(model.causes), self.sample.start.min(keepdims=True)
        [linked] = model.risks(patients, times, is_by_cause=is_by_cause)
        if entry[0] <= max(model.start, 0):
            return np.asarray(linked)
        [before] = CLOGLOG.back(model.risks(patients, entry, is_by_cause=is_by_cause))
        free = np.maximum(1 - before.sum(axis=1, keepdims=True), 1e-12)
        with np.errstate(divide="ignore"):
            return np.asarray(
                CLOGLOG.forth(np.clip((CLOGLOG.back(linked) - before) / free, 0, 1 - 1e-12))
            )

    def groups(self, model: PooledModel, number: int) -> Places:
        """By cause and patient, her risk group, from 0."""

        def index_of(_: Any, values: Any, rows: int, are_draws: bool) -> tuple[Floats, Floats]:
            index = model.prognostic_index(values, rows)[:, :, None]
            return index, 0 * index

        [index] = model.averaged(self.patients(model, number), index_of, IDENTITY)
        return np.array([np.searchsorted(x, index[:, k, 0]) for k, x in enumerate(model.cuts)])


def _notes_on_later_rows(design: Design, rows: Flags, names: list[str]) -> list[str]:
    if design.patient is None or "start" not in design.outcome.parts:
        return []
    table, notes = design.table, []
    cells = pd.DataFrame({name: table.column(name).values[rows] for name in names})
    counts = cells.groupby(table.column(design.patient).values[rows]).nunique()
    if len(changing := counts.columns[(counts > 1).any()]):
        notes.append(
            f"Each patient's risk is predicted from her first row, as if {', '.join(changing)} "
            "stayed the same. The model was fitted to the changing values, so it may be poorly "
            "calibrated for that."
        )
    if design.has_recurrences:
        notes.append("These are recurrent events. The measures are of each patient's first one.")
    return notes
