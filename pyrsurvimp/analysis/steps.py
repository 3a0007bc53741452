"""Impute, fit and pool."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .. import bridge
from ..data.stacks import imputation_column
from ..data.table import Table
from ..exchange import saving
from ..imputation.drawing import run_imputation
from ..imputation.preparing import auxiliary_names, prepare, with_default_method
from ..inference import enough
from ..inference.given_fits import given_fits
from ..inference.routes import fit_complete_cases, fit_imputations
from ..knowledge.bounds import Bounds, bounds_for_r
from ..knowledge.declared import Knowledge
from ..knowledge.settling import settle
from ..methods import Method
from ..methods.names import resolve
from ..models import Model, require_model
from ..models.conditions import rows_where
from ..records.completed import COMPLETE_CASE, Completed
from ..support import limits, seeds
from ..support.errors import InputError, checks_options, listing, whole_number
from ..support.limits import require_workers
from .imputations import Imputations
from .mixed_result import as_result
from .result import Result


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
    if (key := imputation_column(df)) is not None:
        imputing = {"method": method, "m": m, "auxiliary": auxiliary, "bounds": bounds}
        imputing |= {"derived": derived, "applies": applies}
        if given := [name for name, own in imputing.items() if own]:
            raise InputError(
                f"Column {key!r} shows that the data are imputed already, so leave out "
                f"{listing(given)}. To start from the original rows, use where='`{key}` == 0'."
            )
        result = Imputations.from_long(df).fit(require_model(model), workers=workers, seed=seed)
        result.notes.insert(0, f"Pooled the {result.m} imputed data sets that {key!r} numbers.")
        return result
    if isinstance(method, str) and method == COMPLETE_CASE:
        table, knowledge, notes = settle(Table(df), Knowledge.checked(bounds, derived, applies))
        result = fit(table.source, model, seed=seed, workers=workers)
        if knowledge.bounds:
            design = model.design(table)
            bounds_for_r(knowledge.bounds, design, list(map(table.symbol, table.names)))
        result.notes += notes
        result.provenance |= knowledge.provenance()
        if names := auxiliary_names(auxiliary):
            result.notes.append(f"A complete-case fit has no use for auxiliary: {listing(names)}.")
        return result
    imputed = impute(
        df,
        require_model(model),
        method,
        m=m,
        seed=seed,
        auxiliary=auxiliary,
        bounds=bounds,
        derived=derived,
        applies=applies,
        workers=workers,
        progress=progress,
    )
    return imputed.fit(workers=workers)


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
        `ps.methods`. By default compatible for a Cox model, cure-exact for a cure model, jomo for
        a mixed model, and mice without a model.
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

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> imputed = ps.impute(lung, cox, m=3, seed=1)
    >>> bool(imputed[0]["wt.loss"].notna().all())
    True
    """
    model, table = None if model is None else require_model(model), Table(rows_where(df, where))
    default = "mice" if model is None else model.default_method
    chosen = resolve(default if method is None else method)
    workers, knowledge = require_workers(workers), Knowledge.checked(bounds, derived, applies)
    seed = seeds.given_or_new(seed)
    is_auto = isinstance(m, str) and m == "auto"
    if is_auto and model is None:
        raise InputError('m="auto" needs the model whose standard errors are to be repeatable.')
    m = enough.PILOT if is_auto else m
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
    prepared = prepare(table, model, chosen, auxiliary_names(auxiliary), knowledge)
    chosen = with_default_method(prepared, chosen) if method is None else chosen
    prepared.require_honoured_by(chosen)
    options: dict[str, Any] = {"seed": seed, "workers": workers, "show_progress": progress}
    completed = run_imputation(prepared, chosen, m=count, earlier_notes=notes, **options)
    if is_auto and model is not None and not chosen.is_single:
        count, rule = enough.imputations_needed(fit_imputations(completed, model, workers=workers))
        if count > completed.m:
            completed = run_imputation(prepared, chosen, m=count, earlier_notes=notes, **options)
        completed.provenance["m_rule"] = rule
    return Imputations._of(completed)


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


def load(folder: str | os.PathLike[str]) -> Any:
    """The `Result` or the `Imputations` saved in a folder. Starts no R, and runs no code.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.save("runs/lung")
    >>> ps.load("runs/lung").m
    3
    """
    record = saving.load(folder)
    if isinstance(record, Completed):
        return Imputations._of(record)
    data = record.data
    return as_result(
        record, None if data is None or data.is_complete_case else Imputations._of(data)
    )
