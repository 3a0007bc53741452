"""A column of sampling or treatment weights, which joins the outcome."""

from dataclasses import replace

import numpy as np

from ..data.columns import describe_rows
from ..data.table import Table
from ..support.errors import InputError
from .outcome import Outcome


def require_column_name(option: str, name: object) -> None:
    if not (name is None or isinstance(name, str)):
        raise InputError(f"{option} must be the name of a column, not {name!r:.60}.")


def with_weights(outcome: Outcome, table: Table, name: str | None) -> Outcome:
    if name is None:
        return outcome
    column, index, known = table.column(name), table.source.index, outcome.known
    if column.kind != "number":
        raise InputError(f"The weights {column.name!r} must be numbers.")
    faults = {"missing": column.missing, "negative": column.values < 0}
    for fault, rows in (faults | {"infinite": np.isinf(column.values)}).items():
        if (rows := rows & known).any():
            raise InputError(
                f"The weight {column.name!r} is {fault} in {describe_rows(index, rows)}. Correct "
                "it, or drop those rows."
            )
    kept, notes = known & (column.values > 0), list(outcome.notes)
    if not outcome.events(kept):
        where = "row with an event" if kept.any() else "row"
        raise InputError(f"The weight {column.name!r} is zero in every {where}. Check that column.")
    if (kept != known).any():
        notes.append(f"Dropped {describe_rows(index, kept != known)} with a weight of zero.")
    return replace(
        outcome,
        parts=outcome.parts | {"weight": column.values},
        texts=outcome.texts | {"weight": table.symbol(name)},
        columns=list(dict.fromkeys([*outcome.columns, column.name])),
        known=kept,
        notes=notes,
    )
