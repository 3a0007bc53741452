"""How well a model predicts."""

import dataclasses
import os
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.table import Table
from ..display import printing
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from ..io.spreadsheets import csv_text
from ..prediction.pooled import checked_times, survival_data
from ..prediction.pooled_model import PooledModel
from ..records.estimates import Estimates
from ..report.validation_text import validation_page
from ..support import limits, seeds
from ..support.errors import InputError, checks_options, whole_number
from ..support.files import as_path, check_writable, write_together
from ..support.notes import add_notes, noted
from ..validation.external import validate_externally
from ..validation.internal import validate_internally
from ..validation.journal import JOURNAL
from ..validation.record import Checked
from .holder import Forwarded, Holder

_SUMMARY = "validation.csv"


class Validation(Holder[Checked]):
    """A model's performance. Made by `Result.validate` and `Predictor.validate`.

    With several causes, each table has a column `cause`. After an internal validation the measures,
    the net benefit and the calibration curve are corrected for optimism, and the groups are not.

    Attributes
    ----------
    notes : list of str
    provenance : dict
        Among others, the number of `resamples` and of those that `failed`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> result = ps.fit(lung, ps.Cox("Surv(time, status) ~ age + sex"))
    >>> checked = result.validate(times=[365], resamples=5, seed=1)
    >>> checked.summary()["measure"].tolist()[:3]
    ['harrell_c', 'uno_c', 'auc']
    """

    notes = Forwarded[list[str]]()
    provenance = Forwarded[dict[str, Any]]()

    @checks_options
    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """`measure, time, apparent, estimate, ci_low, ci_high`.

        `apparent` is the figure before its correction, and is NaN in other patients.
        """
        return self._record.summary(level)

    @checks_options
    def net_benefit(self, thresholds: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """`time, threshold, net_benefit, ci_low, ci_high, treat_all`, of treating above a risk."""
        return self._record.net_benefit(thresholds, level)

    @checks_options
    def risk_groups(self, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """`group, time, patients, events, predicted, observed, ci_low, ci_high`: each one's risk.

        The groups are cut at the 16th, 50th and 84th centiles of the development data.
        """
        return self._record.risk_groups(times, level)

    @checks_options
    def plot_calibration(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of the observed risk against the predicted, with a panel a time."""
        from ..report import validation_plots

        return validation_plots.calibration(self._record, ax)

    @checks_options
    def plot_decision_curve(self, thresholds: Any = None, *, ax: Any = None) -> Any:
        """A matplotlib figure of `net_benefit`, with a panel for each time."""
        from ..report import validation_plots

        return validation_plots.decision_curve(self._record, thresholds, ax)

    @checks_options
    def plot_risk_groups(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of each risk group's observed and predicted curves."""
        from ..report import validation_plots

        return validation_plots.risk_group_curves(self._record, ax)

    def _page(self) -> printing.Page:
        return validation_page(self._record)


@dataclasses.dataclass(frozen=True)
class Job:
    """The options of `validate`."""

    times: Any
    pragmatic: bool
    m: int | None
    seed: int | None
    workers: int
    progress: bool
    scheduler: str | None
    out: str | os.PathLike[str] | None
    force: bool

    def __post_init__(self) -> None:
        if self.times is None:
            raise InputError("Give the times at which risks are judged, as in times=[5].")
        if self.m is not None:
            whole_number("m", self.m, 1, limits.IMPUTATIONS)
        limits.require_workers(self.workers)
        bridge.check_scheduler(self.scheduler, self.workers)

    def _arguments(self) -> dict[str, Any]:
        times: Floats = pd.unique(checked_times(self.times))
        shared = {"m": self.m, "workers": self.workers, "show_progress": self.progress}
        return {"times": times, "is_pragmatic": bool(self.pragmatic), **shared}

    def internal(self, result: Estimates, resamples: int) -> Validation:
        fitted = survival_data(result, "baselines", "A validation")
        if self.out is not None and not (as_path(self.out) / JOURNAL).exists():
            check_writable([as_path(self.out) / _SUMMARY], force=self.force)
        checked = validate_internally(
            result,
            fitted,
            resamples=whole_number("resamples", resamples, 1, 100_000),
            seed=self.seed,
            scheduler=self.scheduler,
            out=None if self.out is None else as_path(self.out),
            force=self.force,
            **self._arguments(),
        )
        return self._written(checked)

    def external(
        self, model: PooledModel, other: Any, fitted: FittedData | None = None
    ) -> Validation:
        table = Table(other) if fitted is None else _with_assigned(Table(other), fitted)
        checkpoints, seed = None, self.seed
        if self.out is not None:
            check_writable([as_path(self.out) / _SUMMARY], force=self.force)
            checkpoints = bridge.Checkpoints(as_path(self.out))
            seed = checkpoints.seed(seed)
        with bridge.batches_with(self.scheduler, checkpoints) as notes:
            checked = validate_externally(
                model, table, seed=seeds.given_or_new(seed), **self._arguments()
            )
        add_notes(checked.notes, "workers", notes)
        made = self._written(checked)
        if checkpoints is not None:
            checkpoints.clear()
        return made

    def _written(self, checked: Checked) -> Validation:
        checked.notes = noted("validation", checked.notes)
        if self.out is not None:
            write_together(
                {as_path(self.out) / _SUMMARY: csv_text(checked.summary(0.95))}, force=True
            )
        return Validation._of(checked)


def _with_assigned(table: Table, fitted: FittedData) -> Table:
    """With the columns of `assign` that it lacks, which are missing wherever a part is."""
    for name, recipe in fitted.imputed.recipes.items():
        parts = fitted.imputed.parts_of_assigned(name) or []
        is_computable = name not in table.names and parts and set(parts) <= set(table.names)
        if is_computable and (series := recipe.attempt(name, table.source)) is not None:
            has_hole = np.any([table.column(part).missing for part in parts], axis=0)
            table = table.with_column(name, series.mask(has_hole))
    return table
