"""One bootstrap resample of the incomplete patients: imputed, selected, fitted and scored."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.table import Table
from ..design.knowledge import Knowledge
from ..design.patients import cluster_of
from ..families import require_survival
from ..families.base import Model
from ..imputation.assigning import with_columns
from ..imputation.drawing import run_imputation
from ..imputation.preparing import prepare
from ..inference.candidates import Candidates
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_each
from ..inference.pooling import Floats
from ..inference.selection import selected_again
from ..methods import Method
from ..prediction.links import CLOGLOG
from ..prediction.pooled_model import PooledModel
from ..records.completed import Completed
from ..support import seeds
from ..support.errors import InputError, RError
from ..support.notes import kind_of, without_share
from .cohort import Cohort
from .follow_up import Places
from .measures import Predicted, net_benefits, scores
from .record import GRID

# Other notes are of the data, and were given with the result.
_KINDS_OF_FITS = ("r_warning", "r_message", "not_converged", "infinite", "collinear")


@dataclass(frozen=True)
class Imputing:
    """How the result's data sets were made. `assigned` columns are computed afterwards."""

    model: Model | None
    method: Method
    m: int
    auxiliary: list[str]
    knowledge: Knowledge
    assigned: Mapping[str, Callable[..., Any]]


@dataclass(frozen=True)
class Plan:
    """`unit` numbers each row's patient or cluster, whose copies get new `labels` in those columns.

    A selection chooses among the `candidates`, which read the columns in `names`.
    """

    frame: pd.DataFrame
    unit: Places
    labels: list[str]
    imputing: Imputing | None
    model: Model
    candidates: list[tuple[str, frozenset[str]]]
    names: list[str]
    cohort: Cohort
    times: Floats
    is_pragmatic: bool
    seed: int

    def __call__(self, number: int) -> dict[str, Any]:
        """Its `optimism` or its `failure`, as JSON can hold it."""
        draw, seed = seeds.r_seeds(self.seed, 2, seeds.RESAMPLES, number)
        try:
            with np.errstate(all="ignore"):
                return self._optimism(
                    self._completed(np.random.default_rng(draw), seed), seed, number
                )
        except (InputError, RError, np.linalg.LinAlgError) as error:
            return {"failure": str(error)}

    def _completed(self, generator: np.random.Generator, seed: int) -> Completed:
        sizes = np.bincount(self.unit)
        drawn = np.sort(generator.integers(len(sizes), size=len(sizes)))
        copy = np.repeat(np.arange(len(drawn)), sizes[drawn])
        within = np.arange(len(copy)) - np.searchsorted(copy, copy)
        rows = np.argsort(self.unit, kind="stable")[
            (np.cumsum(sizes) - sizes)[drawn][copy] + within
        ]
        frame = self.frame.iloc[rows].reset_index(drop=True)
        for name in self.labels:
            frame[name] = pd.factorize(pd.factorize(frame[name])[0] * len(drawn) + copy)[0]
        if (imputing := self.imputing) is None:
            return Completed.unimputed(frame)
        limits = {name: cells[rows] for name, cells in imputing.knowledge.limits.items()}
        knowledge = dataclasses.replace(imputing.knowledge, limits=limits)
        prepared = prepare(
            Table(frame), imputing.model, imputing.method, imputing.auxiliary, knowledge
        )
        options: dict[str, Any] = {"workers": 1, "show_progress": False, "earlier_notes": []}
        completed = run_imputation(
            prepared, imputing.method, m=imputing.m, seed=seed, checks_misfit=False, **options
        )
        return with_columns(completed, imputing.assigned) if imputing.assigned else completed

    def _optimism(self, data: Completed, seed: int, number: int) -> dict[str, Any]:
        said = list(data.notes)
        model = selected_again(data, self.model, seed, said)
        fitted, terms = FittedData.for_model(data, model), None
        if model.selected is not None:
            kept = Candidates.of(model, fitted.design).keys
            terms = [key in kept for key in self.candidates]
        design, pooled = fitted.design, None
        if not design.has_nothing_to_fit:
            known: dict[str, Any] = {"earlier_notes": [], "provenance": {}, "imputed_cells": {}}
            result = fit_each(
                model, design, fitted.rows, fitted.completions, workers=1, seed=seed, **known
            )
            has_holes = self.is_pragmatic or (data.is_complete_case and terms is not None)
            pooled = PooledModel.of(result, fitted).for_holes(fitted, has_holes)
            said += result.notes
        causes = require_survival(model).causes(design)
        rows = design.outcome.known if self.is_pragmatic else fitted.rows
        cohort = Cohort.of(
            data,
            design,
            rows,
            self.names,
            causes,
            cluster_of(design),
            is_pragmatic=self.is_pragmatic,
        )
        cohort.require_informative(self.times, self.cohort.causes)
        # Each resample takes its turn of the original data sets, so that all are used alike.
        count = min(self.imputing.m if self.imputing else 1, len(self.cohort.sets))
        turn = (number * count + np.arange(count)) % len(self.cohort.sets)
        both = (cohort, range(len(cohort.sets))), (self.cohort, turn.tolist())
        in_itself, in_original = (
            np.mean([self._figures(judged, k, pooled, cohort) for k in numbers], axis=0)
            for judged, numbers in both
        )
        notes = [without_share(note) for note in said if kind_of(note) in _KINDS_OF_FITS]
        return {
            "optimism": (in_itself - in_original).tolist(),
            "notes": sorted(set(notes)),
            "terms": terms,
        }

    def _figures(
        self, judged: Cohort, number: int, pooled: PooledModel | None, source: Cohort
    ) -> Any:
        """By cause and time: the measures, the calibration curve, and the net benefits.

        Without a `pooled` model, everyone has the risk of the `source` as a whole.
        """
        causes = self.cohort.causes
        each = (
            self._alike(judged, source)
            if pooled is None
            else judged.predicted(pooled, number, self.times)
        )
        order = [pooled.causes.index(x) for x in causes] if pooled and causes else range(len(each))

        def figures(code: int, time: float, predicted: Predicted) -> Floats:
            horizon = judged.horizon(time)
            found = scores(horizon, judged.horizon(), code, predicted, has_errors=False)
            curve = CLOGLOG.back(found.curve.at(CLOGLOG.forth(GRID))[0])
            benefits = net_benefits(horizon, code, predicted.linked, GRID, has_errors=False)[0]
            return np.concatenate([found.values, curve, benefits])

        return [
            [figures(code, time, x) for time, x in zip(self.times, each[k], strict=True)]
            for code, k in zip(judged.codes_of(causes), order, strict=True)
        ]

    def _alike(self, judged: Cohort, source: Cohort) -> list[list[Predicted]]:
        zeros = np.zeros(len(judged.labels), dtype=np.intp)
        return [
            [
                Predicted(
                    zeros + CLOGLOG.forth(x.is_case(code) @ x.everyone.mass[:, 0]), zeros, True
                )
                for x in map(source.horizon, self.times)
            ]
            for code in source.codes_of(self.cohort.causes)
        ]
