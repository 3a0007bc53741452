"""Impute, fit and pool."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from .. import bridge
from ..data.stacks import from_wide, imputation_column
from ..data.table import Table
from ..design.knowledge import Bounds, Knowledge, bounds_for_r
from ..design.rules import settle
from ..exchange import saving
from ..exchange.saving import IMPUTATIONS_FILES, RESULT_FILES
from ..families import require_model
from ..families.base import Model
from ..formula.conditions import rows_where
from ..imputation.drawing import run_imputation
from ..imputation.preparing import auxiliary_names, prepare
from ..inference.fitting import fit_and_check, fit_complete_cases, fit_imputations
from ..inference.outside_fits import given_fits
from ..inference.pooling import PILOT, imputations_needed
from ..methods import Method
from ..methods.names import resolve
from ..records.completed import COMPLETE_CASE, Completed
from ..support import limits, seeds
from ..support.errors import InputError, checks_options, listing, whole_number
from ..support.files import as_path
from ..support.limits import require_workers
from ..support.notes import Note, add_notes
from .imputations import Imputations
from .result import Result, as_result

Folder = str | os.PathLike[str]
Made = TypeVar("Made", Result, Imputations)


@checks_options
def analyze(
    df: pd.DataFrame,
    model: Model,
    method: str | Method | None = None,
    *,
    m: int | str | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    where: str | None = None,
    workers: int = 1,
    progress: bool = False,
    scheduler: str | None = None,
    out: Folder | None = None,
    force: bool = False,
) -> Result:
    """Impute the missing covariates, fit the model to each data set, and pool the fits.

    The same as ``impute(...).fit()``, with the parameters of `impute`. `method` may also be
    ``"complete-case"``, which is `fit`. Imputed data sets that are stacked in `df`, by mice, Stata,
    SPSS or SAS, are fitted and pooled as they are.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.n_rows, result.imputed_cells
    (228, {'wt.loss': 14})
    """
    df = rows_where(df, where)
    request = Request(df, model, method, m, auxiliary, bounds, derived, applies, workers, progress)
    return run_job(request.analyze, seed, workers, scheduler, out, force, RESULT_FILES)


@checks_options
def impute(
    df: pd.DataFrame,
    model: Model | None = None,
    method: str | Method | None = None,
    *,
    m: int | str | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    where: str | None = None,
    workers: int = 1,
    progress: bool = False,
    scheduler: str | None = None,
    out: Folder | None = None,
    force: bool = False,
) -> Imputations:
    """Impute the covariates of a model, and any auxiliary columns.

    Parameters
    ----------
    df
        The data, which is not changed. Rows without an outcome are dropped, with a note. A cell
        such as ``"<0.8"`` is a value beyond a detection limit, and is drawn there.
    model
        The analysis model, such as ``ps.Cox(...)``. It says what to impute, and from what.
        Without one, jomo or mice imputes every incomplete column from all the others.
    method
        ``"compatible"``, ``"mice"``, ``"glm"``, ``"lasso"``, ``"mars"``, ``"svm"``, ``"rf"``,
        ``"smcfcs"``, ``"cure-exact"``, ``"cure-approx"``, ``"jomo"``, or an object from
        `ps.methods`. By default compatible for a survival model, jomo for a mixed model, and mice
        without a model.
    m
        The number of imputations; by default 20, and with jomo 30. With ``"auto"``, enough that
        another seed changes a standard error by about 5% at most.
    seed
        Gives the same imputations for any number of workers. By default one is drawn, and
        recorded in the provenance.
    auxiliary
        Columns outside the model that help to predict the missing values.
    bounds
        The range of a column's values, as in ``{"albumin": (0, None)}``. No draw is outside it.
    derived
        Columns that are computed from others, as in ``{"bmi": "weight / height^2"}``. They are
        recomputed from their imputed parts.
    applies
        Columns that apply to some rows only, as in ``{"packs": "smoker == 1"}``. Elsewhere they
        are 0, or their first level.
    where
        Use only the rows that meet a condition, as in ``'PARAMCD == "OS"'``.
    workers
        The number of R processes that impute side by side.
    progress
        Show a progress bar on standard error.
    scheduler
        The address of a Dask scheduler, whose workers then impute and fit, to the same numbers.
    out, force
        A folder to save in. It keeps each imputation and fit as it is made, so if the call is
        stopped, the same call resumes. Only `force` replaces a finished save.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> imputed = ps.impute(lung, cox, m=3, seed=1)
    >>> bool(imputed[0]["wt.loss"].notna().all())
    True
    """
    df = rows_where(df, where)
    request = Request(df, model, method, m, auxiliary, bounds, derived, applies, workers, progress)
    return run_job(request.impute, seed, workers, scheduler, out, force, IMPUTATIONS_FILES)


@checks_options
def fit(
    df: pd.DataFrame,
    model: Model,
    *,
    seed: int | None = None,
    where: str | None = None,
    workers: int = 1,
) -> Result:
    """Fit a model to the complete cases, with a note of the rows that this drops.

    `seed` and `workers` serve a model with ``variance="bootstrap"``. `where` is as for `impute`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> ps.fit(lung, cox).n_rows
    214
    """
    df = rows_where(df, where)
    model, table, workers = require_model(model), Table(df), require_workers(workers)
    return as_result(fit_complete_cases(table, model, seed=seed, workers=workers))


@dataclass(frozen=True)
class Request:
    df: pd.DataFrame
    model: Model | None
    method: str | Method | None
    m: int | str | None
    auxiliary: Iterable[str] | None
    bounds: Bounds | None
    derived: Mapping[str, str] | None
    applies: Mapping[str, str] | None
    workers: int
    progress: bool

    def analyze(self, seed: int | None) -> Result:
        model = require_model(self.model)
        is_wide = (long := from_wide(self.df)) is not self.df
        if (key := imputation_column(long)) is not None and not (is_wide and self._imputing):
            return self._pool_stack(long, model, key, seed)
        if isinstance(self.method, str) and self.method == COMPLETE_CASE:
            return self._fit_complete_cases(model, seed)
        completed = self._completed(seed)
        fits = fit_and_check(completed, model, workers=self.workers, show_progress=self.progress)
        if is_wide:
            text = (
                "The data hold imputations in Stata's style wide, which were not used. To pool "
                f"them instead, leave out {listing(self._imputing)}."
            )
            fits.notes.append(Note(text, "data"))
        return as_result(fits, Imputations._of(completed))

    def impute(self, seed: int | None) -> Imputations:
        return Imputations._of(self._completed(seed))

    def _knowledge(self) -> Knowledge:
        return Knowledge.checked(self.bounds, self.derived, self.applies)

    @property
    def _imputing(self) -> list[str]:
        """The options that were given, of those that say how to impute."""
        names = ("method", "m", "auxiliary", "bounds", "derived", "applies")
        return [name for name in names if getattr(self, name)]

    def _pool_stack(self, long: pd.DataFrame, model: Model, key: str, seed: int | None) -> Result:
        if given := self._imputing:
            raise InputError(
                f"Column {key!r} shows that the data are imputed already, so leave out "
                f"{listing(given)}. To start from the original rows, use where='`{key}` == 0'."
            )
        result = Imputations.from_long(long).fit(model, workers=self.workers, seed=seed)
        source = f"that {key!r} numbers" if long is self.df else "of Stata's style wide"
        result.notes.insert(0, Note(f"Pooled the {result.m} imputed data sets {source}.", "data"))
        return result

    def _fit_complete_cases(self, model: Model, seed: int | None) -> Result:
        table, knowledge, notes = settle(Table(self.df), self._knowledge())
        workers = require_workers(self.workers)
        fits = fit_complete_cases(Table(table.source), model, seed=seed, workers=workers)
        result = as_result(fits)
        if knowledge.bounds:
            design = model.design(table)
            bounds_for_r(knowledge.bounds, design, list(map(table.symbol, table.names)))
        add_notes(result.notes, "data", notes)
        result.provenance |= knowledge.provenance()
        if fits.data is not None:
            fits.data.provenance |= knowledge.provenance()
        if names := auxiliary_names(self.auxiliary):
            text = f"A complete-case fit has no use for auxiliary: {listing(names)}."
            result.notes.append(Note(text, "fit"))
        return result

    def _completed(self, seed: int | None) -> Completed:
        model, table = None if self.model is None else require_model(self.model), Table(self.df)
        method, m = self.method, self.m
        default = "mice" if model is None else model.default_method
        chosen = resolve(default if method is None else method)
        workers, knowledge = require_workers(self.workers), self._knowledge()
        seed = seeds.given_or_new(seed)
        is_auto = isinstance(m, str) and m == "auto"
        if is_auto and model is None:
            raise InputError('m="auto" needs the model whose standard errors are to be repeatable.')
        m = PILOT if is_auto else m
        count = chosen.default_m if m is None else whole_number("m", m, 1, limits.IMPUTATIONS)
        if count * len(table.source) > limits.IMPUTED_ROWS:
            raise InputError(
                f"m × rows is above the limit of {limits.IMPUTED_ROWS:,}. Use a smaller m."
            )
        notes = chosen.check(model)
        if chosen.is_single:
            if m not in (None, 1):
                given = "auto" if is_auto else m
                notes.append(f"A single imputation makes one data set, so m={given} was not used.")
            count = 1
        if min(workers, count) > 1:
            bridge.warm_up(chosen.packages, children=min(workers, count) - 1)
        prepared = prepare(table, model, chosen, auxiliary_names(self.auxiliary), knowledge)
        prepared.require_honoured_by(chosen)
        options: dict[str, Any] = {"seed": seed, "workers": workers, "show_progress": self.progress}
        completed = run_imputation(prepared, chosen, m=count, earlier_notes=notes, **options)
        if is_auto and model is not None and not chosen.is_single:
            count, rule = imputations_needed(fit_imputations(completed, model, workers=workers))
            if count > completed.m:
                completed = run_imputation(
                    prepared, chosen, m=count, earlier_notes=notes, **options
                )
            completed.provenance["m_rule"] = rule
        return completed


def run_job(
    work: Callable[[int | None], Made],
    seed: int | None,
    workers: int,
    scheduler: str | None,
    out: Folder | None,
    force: bool,
    files: Sequence[str],
) -> Made:
    """`work` takes the seed, which for a resumed job is the one that its first try drew.

    What it makes is saved as these `files`.
    """
    bridge.check_scheduler(scheduler, workers)
    checkpoints = None
    if out is not None:
        saving.check_folder(as_path(out), files, force=force)
        checkpoints = bridge.Checkpoints(as_path(out))
        seed = checkpoints.seed(seed)
    with bridge.batches_with(scheduler, checkpoints) as notes:
        made = work(seed)
    add_notes(made.notes, "workers", notes)
    if out is not None and checkpoints is not None:
        made.save(out, force=force)
        checkpoints.clear()
    return made


@checks_options
def pool(
    estimates: ArrayLike,
    covariances: ArrayLike,
    df_complete: float = math.inf,
    *,
    terms: Sequence[str] | None = None,
) -> Result:
    """Pool the fits of any model by Rubin's rules. Starts no R.

    Parameters
    ----------
    estimates
        Shape (m, p): a row for each completed data set.
    covariances
        Shape (m, p, p).
    df_complete
        The degrees of freedom with no missing values; for a Cox model, events − coefficients.
    terms
        The coefficients' names. By default the columns of `estimates` if it is a DataFrame, and
        otherwise b1, b2, ...

    Examples
    --------
    >>> result = ps.pool([[0.4], [0.6]], [[[0.01]], [[0.01]]], df_complete=100)
    >>> result.summary()[["estimate", "std_error"]].round(3).to_numpy().tolist()
    [[0.5, 0.2]]
    """
    return as_result(given_fits(estimates, covariances, df_complete, terms))
