"""A column of sampling or treatment weights, which joins the outcome."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..data.columns import Column, describe_rows
from ..data.table import Table, column_at
from ..support.errors import InputError
from ..support.notes import Note
from .outcome import Outcome
from .repeats import is_tabulated

_COUNT_NAME = re.compile(r"(?i)_?(n|counts?|freq(uency)?|number|(n_?)?patients)_?")
_LARGEST_LEAST_COUNT = 1000
_ROWS_COMPARED = 5000


def with_weights(outcome: Outcome, table: Table, name: str | None) -> Outcome:
    """Only the weights' ratios have a meaning, so they are scaled to a mean of 1."""
    if name is None:
        return outcome
    column, index, known = table.column(name), table.source.index, outcome.known
    if column.kind != "number":
        raise InputError(f"The weights {column.name!r} must be numbers.")
    stacked = table.in_each_set.get(table.position(name))
    each = column.values[None] if stacked is None else stacked()
    faults = {"missing": np.isnan(each), "negative": each < 0, "infinite": np.isinf(each)}
    for fault, cells in faults.items():
        if (rows := cells.any(axis=0) & known).any():
            raise InputError(
                f"The weight {column.name!r} is {fault} in {describe_rows(index, rows)}. Correct "
                "it, or drop those rows."
            )
    kept, notes = known & (each > 0).any(axis=0), list(outcome.notes)
    if not ((each > 0) & known & (outcome.parts["event"] == 1)).any(axis=1).all():
        where = "row with an event" if kept.any() else "row"
        raise InputError(f"The weight {column.name!r} is zero in every {where}. Check that column.")
    if (kept != known).any():
        text = f"Dropped {describe_rows(index, kept != known)} with a weight of zero."
        notes.append(Note(text, "zero_weight"))
    notes += _notes_on_counts(table, column, kept) if stacked is None else []
    each = each / each[:, kept].mean(axis=1, keepdims=True)
    return replace(
        outcome,
        parts=outcome.parts | {"weight": each.mean(axis=0)},
        by_set={} if stacked is None else {"weight": each},
        texts=outcome.texts | {"weight": table.symbol(name)},
        columns=list(dict.fromkeys([*outcome.columns, column.name])),
        known=kept,
        notes=notes,
    )


def _notes_on_counts(table: Table, weights: Column, rows: NDArray[np.bool_]) -> list[str]:
    values = np.unique(weights.values[rows])[:200]
    multiples = np.outer(np.arange(1, _LARGEST_LEAST_COUNT + 1), values / values[0])
    is_whole = (np.abs(multiples - multiples.round()) < 1e-6).all(axis=1).any()
    if not (is_whole and (_COUNT_NAME.fullmatch(weights.name) or _is_tabulated(table, weights))):
        return []
    text = (
        f"The weights {weights.name!r} were taken as sampling weights, so each row is one patient. "
        "If they count like patients, the errors are too large. Then leave weights out, and give "
        f"a row for each patient: df.loc[df.index.repeat(df[{weights.name!r}])]."
    )
    return [Note(text, "counts")]


def _is_tabulated(table: Table, weights: Column) -> bool:
    others = (k for k in range(len(table.names)) if k != table.position(weights.name))
    first = table.source.head(_ROWS_COMPARED)
    return is_tabulated((column_at(first, position).astype(str) for position in others), len(first))
