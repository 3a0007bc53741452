"""Refuse covariates that no model can use, each with its cure."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data import oddities
from ..data.columns import describe_rows
from ..data.oddities import has_too_many_levels
from ..data.table import Table
from ..formula.writing import check_text
from ..support import limits
from ..support.errors import InputError, listing
from ..support.notes import noted


def check_covariate(
    table: Table, name: str, rows: NDArray[np.bool_], *, grouping: bool
) -> list[str]:
    """Check one column on the rows in use, and return its notes.

    A grouping column (strata or clusters) may have any number of levels.
    """
    column = table.column(name).take(rows)
    distinct = column.distinct
    if len(distinct) == 0:
        raise InputError(f"Column {name!r} has no observed value. Leave it out.")
    if len(distinct) == 1:
        raise InputError(
            f"Column {name!r} is constant ({column.show(distinct[0])}) in the rows used. "
            "Leave it out."
        )
    if column.kind == "date":
        return [f"Column {name!r} holds dates or durations, which are counted in days."]
    notes = oddities.missing_word_notes(column)
    if grouping:
        return notes
    notes += check_text(table, column, table.source.index[rows]) if column.is_factor else []
    if oddities.is_identifier(column) or (column.is_factor and has_too_many_levels(column)):
        observed = int((~column.missing).sum())
        raise InputError(
            f"Column {name!r} has {len(distinct):,} different values in {observed:,} rows, like an "
            "identifier or free text. Leave it out, or group its values."
        )
    if not column.is_factor:
        return oddities.code_notes(column)
    counts = np.bincount(
        column.values[~column.missing].astype(int), minlength=len(column.levels) + 1
    )
    wordings = {
        0: "No row used has these levels of {}: {}.",
        1: "Only one row has each of these levels of {}: {}. Check their spelling.",
    }
    return notes + [
        wording.format(repr(name), listing(levels))
        for count, wording in wordings.items()
        if (levels := [column.levels[code] for code in np.flatnonzero(counts[1:] == count)])
    ]


def ordered_notes(table: Table, names: list[str]) -> list[str]:
    return noted(
        "contrasts",
        (
            f"The levels of the ordered column {name!r} are compared with its first "
            "(R's default would be polynomial contrasts)."
            for name in names
            if table.column(name).kind == "ordered"
        ),
    )


def check_terms(
    table: Table,
    formula: str,
    names: list[str],
    rows: NDArray[np.bool_],
    filled: Mapping[str, NDArray[np.float64]] | None = None,
    index: pd.Index | None = None,
) -> None:
    """Refuse a transform that is undefined for an observed value, such as log(0)."""
    if "(" not in formula:  # so it has no transform
        return
    with table.translating_errors():
        fault = bridge.call(
            "undefined_term",
            formula=formula,
            data=table.for_r(names, rows, filled),
            max_levels=limits.LEVELS,
        ).value
    if fault is not None:
        where = describe_rows((table.source.index if index is None else index)[rows], fault["rows"])
        raise InputError(
            f"{table.translate(fault['term'][0])} is infinite or undefined in {where}. "
            "Correct those values, or use a transform that can take them."
        )


def require_several_clusters(table: Table, name: str) -> None:
    if len(table.column(name).distinct) < 2:
        raise InputError(
            f"Column {name!r} makes a single cluster, so nothing can vary between clusters. Name "
            "another column, or leave the clusters out."
        )
