"""Impute, fit and pool."""

from collections.abc import Iterable, Mapping

import pandas as pd

from . import bridge, limits, seeds
from .completions import complete_rows
from .data.columns import describe_rows
from .data.table import Table
from .errors import InputError, checks_options, listing, whole_number
from .fitting import fit_and_pool, require_model, require_workers
from .imputations import Imputations
from .imputing import run_imputation
from .knowledge.bounds import Bounds, bounds_for_r
from .knowledge.declared import Knowledge
from .knowledge.settling import settle
from .methods import Method
from .methods.names import COMPLETE_CASE, resolve
from .models import Model
from .models.covariates import check_covariate
from .preparing import prepare, with_default_method
from .result import Result


@checks_options
def analyze(
    df: pd.DataFrame,
    model: Model,
    method: str | Method | None = None,
    *,
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
    progress: bool = False,
) -> Result:
    """Impute the missing covariates, fit the model to each data set, and pool the fits.

    The same as ``impute(...).fit()``, with the parameters of `impute`. `method` may also be
    ``"complete-case"``, which is `fit`.
    """
    if isinstance(method, str) and method == COMPLETE_CASE:
        table, knowledge, notes = settle(Table(df), Knowledge.checked(bounds, derived, applies))
        result = fit(table.source, model, seed=seed, workers=workers)
        if knowledge.bounds:
            design = model._design(table)
            bounds_for_r(knowledge.bounds, design, list(map(table.symbol, table.names)))
        result.notes += notes
        result.provenance |= knowledge.provenance()
        if names := _names(auxiliary):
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
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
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
        The number of imputations; by default 20, and with jomo 30.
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
    workers
        The number of R processes that impute side by side.
    progress
        Show a progress bar on standard error.
    """
    model, table = None if model is None else require_model(model), Table(df)
    default = "mice" if model is None else model._default_method
    chosen = resolve(default if method is None else method)
    workers, knowledge = require_workers(workers), Knowledge.checked(bounds, derived, applies)
    seed = seeds.given_or_new(seed)
    count = chosen._default_m if m is None else whole_number("m", m, 1, limits.IMPUTATIONS)
    if count * len(table.source) > limits.IMPUTED_ROWS:
        raise InputError(
            f"m × rows is above the limit of {limits.IMPUTED_ROWS:,}. Use a smaller m."
        )
    notes = chosen._check(model)
    if chosen._is_single:
        if m not in (None, 1):
            notes.append(f"A single imputation makes one data set, so m={m} was not used.")
        count = 1
    if min(workers, count) > 1:
        bridge.warm_up(chosen._packages, children=min(workers, count) - 1)
    prepared = prepare(table, model, chosen, _names(auxiliary), knowledge)
    chosen = with_default_method(prepared, chosen) if method is None else chosen
    prepared.require_honoured_by(chosen)
    return run_imputation(
        prepared,
        chosen,
        m=count,
        seed=seed,
        workers=workers,
        show_progress=progress,
        earlier_notes=notes,
    )


@checks_options
def fit(df: pd.DataFrame, model: Model, *, seed: int | None = None, workers: int = 1) -> Result:
    """Fit a model to the complete cases, with a note of the rows that this drops.

    `seed` and `workers` serve a model with ``variance="bootstrap"``.
    """
    model, table, workers = require_model(model), Table(df), require_workers(workers)
    design = model._design(table)
    known = design.outcome.known
    holes = {name: table.column(name).missing & known for name in design.covariates}
    rows, notes = complete_rows(design), []
    incomplete = known & ~rows
    if incomplete.any():
        causes = listing(f"{name} {gaps.sum():,}" for name, gaps in holes.items() if gaps.any())
        if not (design.outcome.is_survival or rows.any()):
            raise InputError(f"No row is complete (missing: {causes}). Use analyze.")
        if design.outcome.is_survival and design.outcome.events(rows) == 0:
            raise InputError(f"No complete row has an event (missing: {causes}). Use analyze.")
        dropped = describe_rows(table.source.index, incomplete)
        what = "covariates" if design.outcome.is_survival else "values"
        notes.append(f"Complete cases: dropped {dropped} with missing {what} ({causes}).")
        for name in design.covariates:
            notes += check_covariate(table, name, rows, grouping=name in design.groups)
    provenance = {"method": COMPLETE_CASE, "m": 0, "seed": None}
    result = fit_and_pool(
        model,
        design,
        rows,
        [{}],
        earlier_notes=notes,
        provenance=provenance,
        imputed_cells={},
        workers=workers,
        seed=seed,
    )
    result._data = Imputations(
        table.source.copy(), [{}], model=None, notes=[], provenance=provenance
    )
    return result


def _names(auxiliary: object) -> list[str]:
    if auxiliary is None:
        return []
    if isinstance(auxiliary, str):
        return [auxiliary]
    if isinstance(auxiliary, set | frozenset):
        return sorted(map(str, auxiliary))  # the order bears on the draws
    if not isinstance(auxiliary, Iterable):
        raise InputError(f"auxiliary must be a list of column names, not {auxiliary!r}.")
    return [str(name) for name in auxiliary]
