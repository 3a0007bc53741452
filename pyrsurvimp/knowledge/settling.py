"""Fill in every cell that the rules settle, before anything is drawn."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data.columns import describe_rows
from ..data.table import Table
from ..support.errors import InputError
from .declared import Knowledge

ROUNDING = 0.05  # of a standard deviation: how far a stored derived value may be from its parts'


def settle(table: Table, knowledge: Knowledge) -> tuple[Table, Knowledge, list[str]]:
    """The data with those cells filled, the knowledge under the data's own names, and notes."""
    for name in knowledge.derived:
        if name.casefold() not in map(str.casefold, table.names):
            table = table.with_column(name, pd.Series(np.nan, table.source.index))
    spelled: dict[str, Any] = {
        kind: {table.names[table.position(name)]: x for name, x in getattr(knowledge, kind).items()}
        for kind in ("bounds", "derived", "applies")
    }
    knowledge, notes = replace(knowledge, **spelled), list[str]()
    order = knowledge.in_order(table)
    for name in reversed([name for name in order if name in knowledge.derived]):
        table = _with_solved_parts(table, knowledge, name, notes)
    for name in order:
        step = _derive if name in knowledge.derived else _blank_where_not_applicable
        table = table.with_column(name, step(table, knowledge, name, notes))
    return table, knowledge, notes


def evaluate(
    table: Table,
    text: str,
    notes: list[str],
    filled: Mapping[str, Any] | None = None,
    rows: int = 0,
) -> NDArray[np.float64]:
    """A rule's R text in every row, with the `filled` columns in place of the table's.

    With a number of `rows`, they are other rows, and every column is filled.
    """
    data = table.for_r(table.names_in(text), np.ones(rows or len(table.source), dtype=bool), filled)
    with table.translating_errors():
        reply = bridge.call("evaluate_outcome", parts={"value": text}, data=data)
    notes += map(table.translate, reply.notes)
    return np.array(reply.value["value"], dtype=float)


def _blank_where_not_applicable(
    table: Table, knowledge: Knowledge, name: str, notes: list[str]
) -> pd.Series:
    column, series, condition = table.column(name), table.series(name), knowledge.applies[name]
    holds = evaluate(table, knowledge.expression(name, table), notes)
    if not np.isin(holds[~np.isnan(holds)], (0, 1)).all() or column.kind == "date":
        raise InputError(
            f"In applies, {name!r} must hold numbers or categories, and {condition!r} must be a "
            'condition such as "smoker == 1".'
        )
    code = float(column.is_factor)
    has_value = ~column.missing & (column.values != code)
    if name in knowledge.limits:
        has_value |= np.isfinite(knowledge.limits[name]).any(axis=1)
    if (clash := has_value & (holds == 0)).any():
        raise InputError(
            f"Column {name!r} applies only where {condition}, but it is not {column.show(code)} in "
            f"{describe_rows(table.source.index, clash)} elsewhere. Correct one or the other."
        )
    nothing: Any = False if column.kind == "logical" else 0
    if column.is_factor:
        nothing = series.cat.categories[0] if series.dtype == "category" else column.levels[0]
    return series.mask((holds == 0) & column.missing, nothing)


def _derive(table: Table, knowledge: Knowledge, name: str, notes: list[str]) -> pd.Series:
    stored, index, text = table.column(name), table.source.index, knowledge.derived[name]
    if stored.kind not in ("number", "logical") or name in knowledge.limits:
        raise InputError(f"The derived column {name!r} must hold numbers. Convert it, or drop it.")
    values = evaluate(table, knowledge.expression(name, table), notes)
    has_parts = ~np.any([table.column(part).missing for part in knowledge.parts(name, table)], 0)
    if (undefined := np.isinf(values) | (np.isnan(values) & has_parts)).any():
        raise InputError(
            f"The derived column {name!r}, {text}, is infinite or undefined in "
            f"{describe_rows(index, undefined)}. Correct those values."
        )
    slack = ROUNDING * np.nanstd(values) if np.isfinite(values).any() else 0
    if (differs := np.abs(stored.values - values) > slack).any():
        notes.append(
            f"Column {name!r} differed from {text} in {describe_rows(index, differs)}, and was "
            "recomputed."
        )
    if (unused := ~stored.missing & np.isnan(values)).any():
        notes.append(
            f"In {describe_rows(index, unused)} the stored {name!r} does not settle its missing "
            "parts, so it was recomputed from their imputed values."
        )
    series = pd.Series(values, index, name=table.series(name).name)
    is_logical = stored.kind == "logical" and np.isin(values[~np.isnan(values)], (0, 1)).all()
    if np.array_equal(values, stored.values, equal_nan=True):
        return table.series(name)
    return series.astype("boolean") if is_logical else series


def _with_solved_parts(table: Table, knowledge: Knowledge, name: str, notes: list[str]) -> Table:
    """Where a derived value was stored and one of its parts is missing, that part is known."""
    stored, parts = table.column(name), knowledge.parts(name, table)
    holes = {part: table.column(part).missing for part in parts}
    is_solvable = ~stored.missing & (np.sum(list(holes.values()), axis=0) == 1)
    for part in parts if stored.kind == "number" else ():
        column, rows = table.column(part), is_solvable & holes[part]
        if column.kind != "number" or len(column.distinct) <= 2 or not rows.any():
            continue
        low, high = column.distinct[[0, -1]]
        ends = np.array([0 if low >= 0 else 2 * low - high, 2 * high - low])
        arguments = {"expression": knowledge.expression(name, table), "name": table.symbol(part)}
        values = column.values.copy()
        values[rows] = bridge.call(
            "solve_for_part",
            data=table.for_r(parts, rows),
            stored=stored.values[rows],
            ends=ends,
            **arguments,
        ).value
        if (solved := rows & ~np.isnan(values)).any():
            where = describe_rows(table.source.index, solved)
            notes.append(f"The missing {part!r} in {where} was worked out from {name!r}.")
            table = table.with_column(part, pd.Series(values, table.source.index))
    return table
