"""The rules of derived and applies, as R works them out on a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data.table import Table
from ..support.errors import InputError
from .knowledge import Knowledge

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
    knowledge = replace(knowledge, **spelled)
    if not (ruled := [*knowledge.applies, *knowledge.derived]):
        return table, knowledge, []
    for name in ruled:
        if table.column(name).kind == "date":
            raise InputError(f"Column {name!r} has a rule, so it can't hold dates. Convert it.")
    parts = [part for name in ruled for part in knowledge.parts(name, table)]
    everyone = np.ones(len(table.source), dtype=bool)
    is_beyond = {
        table.symbol(name): bridge.Logical(np.where(np.isfinite(cells).any(axis=1), 1.0, 0))
        for name, cells in knowledge.limits.items()
    }
    with table.translating_errors():
        reply = bridge.call(
            "settle_rules",
            data=table.for_r([*ruled, *parts], everyone),
            derived=knowledge.expressions(knowledge.derived, table),
            applies=knowledge.expressions(knowledge.applies, table),
            is_beyond=bridge.Frame(is_beyond, len(everyone)),
        )
    notes = list(map(table.translate, reply.notes))
    for symbol, values in dict(reply.value).items():
        [name] = table.names_in(symbol)
        table = table.with_column(name, _as_series(table, name, values, knowledge))
    return table, knowledge, notes


def _as_series(table: Table, name: str, values: Any, knowledge: Knowledge) -> pd.Series:
    """In the column's own dtype, where that can hold the new values."""
    column, series = table.column(name), table.series(name)
    is_new = column.missing & ~np.isnan(values)
    if name in knowledge.applies and (values[is_new] == column.is_factor).all():
        nothing: Any = False if column.kind == "logical" else 0
        if column.is_factor:
            nothing = series.cat.categories[0] if series.dtype == "category" else column.levels[0]
        return series.mask(is_new, nothing)
    numbers = pd.Series(np.where(np.isnan(values), np.nan, values), series.index, name=series.name)
    is_logical = column.kind == "logical" and numbers.dropna().isin((0, 1)).all()
    return numbers.astype("boolean") if is_logical else numbers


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
