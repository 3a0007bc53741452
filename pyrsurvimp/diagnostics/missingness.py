"""Describe the missing values, and test what they depend on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import Column
from ..data.table import Table
from ..models import Model, require_model
from ..models.covariates import check_covariate
from ..models.whole_frame import usable_columns
from ..records.provenance import bridge_notes, with_engines
from ..support.errors import InputError, checks_options, listing
from .groups import Groups, groups_of
from .missingness_result import LittleTest, Missingness, Regression

Names = str | Sequence[str] | None
_MOST_COEFFICIENTS = _MOST_LITTLE_COLUMNS = 100


@checks_options
def missingness(
    df: pd.DataFrame,
    by: Names | Model = None,
    *,
    model: Model | None = None,
    covariates: Names = None,
    outcomes: Names = None,
) -> Missingness:
    """Count the missing values, find their patterns, and test what they depend on.

    Parameters
    ----------
    df
        The data. Every incomplete column is described.
    by
        A column, or several, in whose groups to count, such as the trial's arm.
    model
        An analysis model, which may also stand in `by`'s place. Only its columns are then
        described, and its event and follow-up time are among the baseline covariates.
    covariates
        The baseline covariates, on which each column's missingness is regressed. By default the
        complete columns that are not among the `outcomes`.
    outcomes
        Columns in the order of their measurement. Each one's missingness is regressed on those
        before it. By default the incomplete columns, in the frame's order.

    References
    ----------
    Little (1988), JASA 83:1198-1202.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> ps.missingness(lung, cox).patterns()["frequency"].tolist()
    [214, 14]
    """
    if isinstance(by, Model):
        by, model = None, by
    table, notes = Table(df), bridge_notes()
    if model is not None:
        options = {"by": by, "covariates": covariates, "outcomes": outcomes}
        also = [name for option, own in options.items() for name in _columns(table, option, own)]
        table = _of_model(table, require_model(model), also, notes)
        outcomes = [] if outcomes is None and model.is_survival else outcomes
    everyone = np.ones(len(table.source), dtype=bool)
    grouping = _columns(table, "by", by)
    groups = groups_of(table, grouping, everyone, notes)
    for name in table.names:
        table.position(name)  # which refuses a repeated name
    is_missing = table.source.isna().set_axis(table.names, axis=1).reset_index(drop=True)
    incomplete = [name for name in table.names if is_missing[name].any()]
    usable, unused = usable_columns(table)
    in_order = [name for name in incomplete if name in usable]
    if outcomes is not None:
        in_order = _checked(table, "outcomes", outcomes, notes)
    elif len(in_order) > 1:
        notes.append(
            "The incomplete columns were taken as measured in the data's order. Set outcomes if "
            "they were not."
        )
    baseline = [name for name in usable if name not in {*incomplete, *in_order}]
    if covariates is not None:
        baseline = _checked(table, "covariates", covariates, notes)
    notes += unused

    def regress(model: str, name: str, predictors: list[str]) -> list[Regression]:
        others = [other for other in predictors if other != name]
        return _regression(table, model, name, is_missing[name], others, notes) if others else []

    regressions = [fit for name in incomplete for fit in regress("baseline", name, baseline)]
    for position, name in enumerate(in_order):
        if name in incomplete:
            regressions += regress("earlier", name, in_order[:position])
    named = usable if covariates is None else [*baseline, *in_order, *incomplete]
    tested = [name for name in usable if name in named]
    little = _little_test(table, tested, notes) if incomplete else None
    complete = [table.column(name) for name in baseline if name not in incomplete]
    return Missingness(
        _counts(is_missing, groups if grouping else {}),
        is_missing[incomplete],
        regressions,
        _correlations(is_missing[incomplete], complete),
        little,
        [*table.notes, *notes],
        with_engines({"by": grouping, "covariates": baseline, "outcomes": in_order}, fit="stats"),
    )


def _of_model(table: Table, model: Model, named: list[str], notes: list[str]) -> Table:
    """Its covariates, and its outcome as the analysis reads it, in the rows that have one."""
    design = model.design(table)
    names = [own for own in design.covariates if own not in design.clusters]
    frame = table.source.iloc[:, sorted(set(map(table.position, [*names, *named])))].copy()
    if model.is_survival:
        parts, causes = design.outcome.parts, model.causes(design)
        events = {f"cause_{x}": parts["cause"] == k + 1 for k, x in enumerate(causes)}
        for name, values in (events or {"event": parts["event"]}).items():
            frame[name + "_" * (name in frame)] = 1.0 * values
        frame["follow_up" + "_" * ("follow_up" in frame)] = parts["time"]
    notes += design.outcome.notes
    return Table(frame[design.outcome.known])


def _columns(table: Table, option: str, names: Names) -> list[str]:
    listed = [] if names is None else [names] if isinstance(names, str) else names
    if not isinstance(listed, Sequence | pd.Index):
        raise InputError(f"{option} must be a list of column names, not {names!r}.")
    return table.names_in(" ".join(table.symbol(str(name)) for name in listed))


def _checked(table: Table, option: str, names: Names, notes: list[str]) -> list[str]:
    for name in (columns := _columns(table, option, names)):
        notes += check_covariate(table, name, np.ones(len(table.source), bool), grouping=False)
    return columns


def _counts(is_missing: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    members = {"all": np.ones(len(is_missing), dtype=bool), **groups}
    rows = [
        (name, label, int(own.sum()), int(is_missing[name].to_numpy()[own].sum()))
        for name in is_missing
        for label, own in members.items()
    ]
    counts = pd.DataFrame(rows, columns=["column", "group", "n", "missing"])
    return counts.assign(share=counts["missing"] / counts["n"])


def _regression(
    table: Table, model: str, name: str, holes: pd.Series, predictors: list[str], notes: list[str]
) -> list[Regression]:
    rows = ~np.any([table.column(other).missing for other in predictors], axis=0)
    missing = holes.to_numpy()[rows]
    columns = {other: table.column(other).take(rows) for other in predictors}
    varying = [other for other in predictors if len(columns[other].distinct) > 1]
    constant = [
        (other, other, np.nan, np.nan, "aliased") for other in columns if other not in varying
    ]
    size = sum(len(own.distinct) - 1 if own.is_factor else 1 for own in columns.values())
    fit = Regression(model, name, len(missing), int(missing.sum()), np.nan, [])
    if size > _MOST_COEFFICIENTS:
        option = "covariates" if model == "baseline" else "outcomes"
        notes.append(
            f"Regressions with over {_MOST_COEFFICIENTS} terms were not run. Set {option}."
        )
        return []
    if not varying or missing.all() or not missing.any():
        return [fit]
    reply = bridge.call(
        "missingness_regression", missing=missing.astype(float), data=table.for_r(varying, rows)
    )
    notes += map(table.translate, reply.notes)
    found: Any = reply.value
    labels = map(table.translate, found["name"]), (table.names_in(t)[0] for t in found["term"])
    terms = zip(*labels, found["estimate"], found["std_error"], found["status"], strict=True)
    return [fit._replace(p_value=float(found["p_value"][0]), terms=[*terms, *constant])]


def _correlations(is_missing: pd.DataFrame, covariates: list[Column]) -> pd.DataFrame:
    values = []
    for column in covariates:
        codes = column.distinct.tolist() if column.is_factor else []
        levels = codes[len(codes) == 2 :]  # of two, each says what the other does
        values += [(f"{column.name} = {column.show(c)}", column.values == c) for c in levels]
        values += [] if codes else [(column.name, column.values)]
    varying = is_missing.loc[:, ~is_missing.all()]

    def standardised(x: Any) -> Any:
        return (x - x.mean(axis=0)) / x.std(axis=0)

    indicators = standardised(varying.to_numpy(float))
    rows = [standardised(x.astype(float)) @ indicators / len(x) for _, x in values]
    index = pd.Index([label for label, _ in values], name="covariate")
    return pd.DataFrame(rows, index=index, columns=varying.columns, dtype=float)


def _little_test(table: Table, names: list[str], notes: list[str]) -> LittleTest | None:
    """Of the numbers and the binary columns."""
    columns = [table.column(name) for name in names]
    if nominal := [own.name for own in columns if own.is_factor and len(own.distinct) > 2]:
        notes.append(f"Little's test leaves out columns of categories: {listing(nominal)}.")
    columns = [own for own in columns if own.name not in nominal]
    if len(columns) > _MOST_LITTLE_COLUMNS:
        notes.append(f"Little's test was not run, with over {_MOST_LITTLE_COLUMNS} columns.")
        return None
    reply = None
    if len(columns) > 1:
        values = {table.symbol(own.name): own.values for own in columns}
        reply = bridge.call("little_test", y=bridge.Frame(values, len(table.source)))
        notes += map(table.translate, reply.notes)
    if reply is None or reply.value is None:
        if not (reply and reply.notes):
            notes.append("Little's test has nothing to compare: it needs numbers in two patterns.")
        return None
    found = reply.value
    return LittleTest(float(found["statistic"]), int(found["df"]), float(found["p_value"]))
