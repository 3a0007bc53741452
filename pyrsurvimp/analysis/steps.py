"""Impute, fit and pool."""

from collections.abc import Iterable, Mapping

import pandas as pd

from ..data.table import Table
from ..exchange.saving import IMPUTATIONS_FILES, RESULT_FILES
from ..inference.routes import fit_complete_cases
from ..knowledge.bounds import Bounds
from ..methods import Method
from ..models import Model, require_model
from ..models.conditions import rows_where
from ..support.errors import checks_options
from ..support.limits import require_workers
from .imputations import Imputations
from .long_jobs import Folder, run_job
from .mixed_result import as_result
from .request import Request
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
    request = Request(
        rows_where(df, where),
        model,
        method,
        m,
        auxiliary,
        bounds,
        derived,
        applies,
        workers,
        progress,
    )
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
    request = Request(
        rows_where(df, where),
        model,
        method,
        m,
        auxiliary,
        bounds,
        derived,
        applies,
        workers,
        progress,
    )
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
