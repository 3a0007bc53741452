"""What a paper reports before its model: the patients, and their curves."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from ..data.stacks import imputation_column
from ..data.table import Table
from ..design.patients import first_rows
from ..design.repeats import notes_on_named_repeats
from ..families.base import Value
from ..families.competing_risks.model import CompetingRisks
from ..families.cox.model import Cox
from ..formula.conditions import rows_where
from ..imputation.preparing import auxiliary_names, read_limits
from ..methods import Method
from ..prediction.group_curves import Grouping, curves_by_group
from ..records.completed import COMPLETE_CASE, Completed
from ..report.labels import Labels
from ..report.paper_table import PaperTable
from ..report.table_one import characteristics, require_statistic
from ..support.errors import InputError, checks_options, listing
from ..support.notes import Note
from .curves import Curves
from .holder import record_of
from .imputations import Imputations
from .result import Result
from .steps import impute

Data: TypeAlias = pd.DataFrame | Imputations | Result


@checks_options
def kaplan_meier(
    data: Data,
    formula: str,
    *,
    weights: str | None = None,
    id: str | None = None,
    method: str | Method | None = None,
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    where: str | None = None,
    workers: int = 1,
) -> Curves:
    """Kaplan–Meier curves by a group that may have missing values.

    Parameters
    ----------
    data
        A frame, in which the group is then imputed with a hazard of its own for each group, so
        that the curves may cross. Or `Imputations` or a `Result`, whose data sets are used.
    formula
        As in ``"Surv(time, status) ~ stage"``, or ``~ 1`` for one curve. Beside a group,
        ``strata()`` stratifies the test, and ``cluster()`` gives a robust variance.
    weights, id
        As for `Cox`.
    method, m, seed, auxiliary, where, workers
        As for `analyze`. Name as `auxiliary` the columns that predict the group or its absence.

    References
    ----------
    Kaplan and Meier (1958), Journal of the American Statistical Association 53:457-481.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> ps.kaplan_meier(lung, "Surv(time, status) ~ sex").median()["estimate"].tolist()
    [270.0, 426.0]
    """
    imputing = {"method": method, "m": m, "seed": seed, "auxiliary": auxiliary, "where": where}
    return _curves(data, Cox(formula, weights=weights, id=id), imputing, workers)


@checks_options
def cumulative_incidence(
    data: Data,
    formula: str,
    censored: Value | None = 0,
    *,
    weights: str | None = None,
    id: str | None = None,
    method: str | Method | None = None,
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    where: str | None = None,
    workers: int = 1,
) -> Curves:
    """The chance of each of several competing causes, by a group that may have missing values.

    `formula` is as in ``"Surv(time, cause) ~ stage"``, and `censored` is the cause column's value
    for no event. The other parameters are those of `kaplan_meier`.

    References
    ----------
    Aalen and Johansen (1978), Scandinavian Journal of Statistics 5:141-150.

    Examples
    --------
    >>> pbc = ps.datasets.load("pbc")
    >>> curves = ps.cumulative_incidence(pbc, "Surv(time, status) ~ stage", m=3, seed=1)
    >>> len(curves.summary([1825]))  # four stages, and two causes
    8
    """
    imputing = {"method": method, "m": m, "seed": seed, "auxiliary": auxiliary, "where": where}
    model = CompetingRisks(formula, censored, weights=weights, id=id)
    return _curves(data, model, imputing, workers)


def _curves(
    data: Data, written: Cox | CompetingRisks, imputing: dict[str, Any], workers: int
) -> Curves:
    fitted = data.model if isinstance(data, Imputations | Result) else None
    if written.id is None and (patient := getattr(fitted, "id", None)):
        written = dataclasses.replace(written, id=patient)
    data, imputing = _resolved(data, imputing)
    if isinstance(data, pd.DataFrame):
        table, _ = read_limits(Table(data), lambda x, _: Grouping.of(written, x).model.design(x))
        model = Grouping.of(written, table).model
        design = model.design(table)
        holes = (table.column(name).missing & design.outcome.known for name in design.covariates)
        if imputing["method"] != COMPLETE_CASE and any(mask.any() for mask in holes):
            data = record_of(impute(data, model, **imputing, workers=workers))
        else:
            data = Completed.unimputed(data)
    source = curves_by_group(data, written)
    if written.weights is None and (weights := getattr(fitted, "weights", None)):
        text = f"These curves are not weighted, although the model is. Write weights={weights!r}."
        source.notes.append(Note(text, "prediction"))
    return Curves._of(source)


@checks_options
def table_one(
    data: Data,
    columns: Iterable[str],
    by: str | None = None,
    *,
    labels: Mapping[str, str] | None = None,
    statistic: str = "median",
    method: str | Method | None = None,
    m: int | None = None,
    seed: int | None = None,
    where: str | None = None,
) -> PaperTable:
    """The patients' characteristics, with the missing counts, as observed and after imputation.

    Parameters
    ----------
    data
        `Imputations` or a `Result`, whose data sets are used. Or a frame, in which these columns
        are then imputed from each other by mice; ``method="complete-case"`` imputes nothing.
    columns
        Those to describe. A number with up to five values is counted, as a category is.
    by
        A column, such as the trial's arm, in whose groups to describe them.
    labels
        What to call the columns. By default, what the file calls them.
    statistic
        ``"median"`` with the quartiles, or ``"mean"`` with the standard deviation.
    method, m, seed, where
        As for `impute`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> ps.table_one(result, ["age", "wt.loss"], by="sex").to_frame().iloc[:, 0].tolist()
    ['Patients', 'age', 'wt.loss', '  Missing']
    """
    model = data.model if isinstance(data, Imputations | Result) else None
    data, imputing = _resolved(data, {"method": method, "m": m, "seed": seed, "where": where})
    table = Table(data) if isinstance(data, pd.DataFrame) else data.table()
    names = [table.names[table.position(name)] for name in dict.fromkeys(auxiliary_names(columns))]
    by = None if by is None else table.names[table.position(str(by))]
    if not names:
        raise InputError('columns must name those to describe, as in ["age", "sex"].')
    statistic, notes = require_statistic(statistic), list(table.notes)
    if isinstance(data, pd.DataFrame):
        notes += notes_on_named_repeats(data, "choose one row of each with where")
        used = data.iloc[:, sorted({table.position(name) for name in (*names, by) if name})]
        data = Completed.unimputed(data)
        Labels(data, labels)
        if method != COMPLETE_CASE and used.isna().any(axis=None):
            characteristics(data, names, by, Labels(data, None), statistic)  # refuses at once
            data = record_of(impute(used, **imputing))
            run = data.provenance
            notes += [*data.notes, f"Imputed by {run['method']}, with the seed {run['seed']}."]
            labels = {name: text for name, text in (labels or {}).items() if name in (*names, by)}
    rows = first_rows(model.design(table)) if model is not None and model.is_survival else None
    return characteristics(data, names, by, Labels(data, labels), statistic, notes, rows)


def _resolved(data: Any, imputing: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A frame with its rows chosen, or else the record of some imputations."""
    imputing = dict(imputing)
    if not isinstance(data, Imputations | Result):
        frame = rows_where(data, imputing.pop("where"))
        if imputation_column(frame) is None:
            return frame, imputing
        data = Imputations.from_long(frame)
    if given := [name for name, value in imputing.items() if value is not None and value != []]:
        raise InputError(f"The data are imputed already, so leave out {listing(given)}.")
    record = record_of(data).data if isinstance(data, Result) else record_of(data)
    if record is None:
        raise InputError("This result has no data, as it is of ps.pool or of a shift.")
    return record, imputing
