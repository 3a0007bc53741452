"""A frame's usable columns, for the steps that have no model to name them."""

from collections.abc import Collection

import numpy as np

from ..data.oddities import ID_NAME, has_too_many_levels, is_identifier
from ..data.stacks import refuse_stacked_imputations
from ..data.table import Table
from ..formula.writing import check_text
from ..support.errors import listing
from .base import Design
from .covariates import check_covariate
from .outcome import no_outcome


def usable_columns(table: Table, skipped: Collection[str] = ()) -> tuple[list[str], list[str]]:
    """The columns that can predict or be imputed, and notes of the others."""
    usable, left_out, notes = [], [], []
    for name in table.names:
        if name in skipped:
            continue
        if reason := _reason_to_leave_out(table, name):
            left_out.append(f"{name} ({reason})")
        else:
            usable.append(name)
            notes += check_covariate(table, name, no_outcome(table).known, grouping=False)
    return usable, ([f"Columns not used: {listing(left_out, 50)}."] if left_out else []) + notes


def whole_frame_design(table: Table, clusters: Collection[str]) -> Design:
    refuse_stacked_imputations(table.source)
    names, notes = usable_columns(table, clusters)
    return Design(table, no_outcome(table), {"all": "~ 1"}, names, [], [], [*table.notes, *notes])


def _reason_to_leave_out(table: Table, name: str) -> str | None:
    if name in table.remarks.faults:
        return "it could not be read"
    column = table.column(name)
    distinct = column.distinct
    if len(distinct) < 2:
        return "constant" if len(distinct) else "no observed value"
    if column.kind == "date":
        return "dates"
    if column.is_factor:
        if not ID_NAME.search(name):
            check_text(table, column, table.source.index)
        return "an identifier or free text" if has_too_many_levels(column) else None
    is_unique = len(distinct) == len(column.values) > 10
    is_serial = is_unique and bool((np.diff(distinct) == 1).all())
    is_named_id = ID_NAME.search(name) and len(distinct) > 10 and not (distinct % 1).any()
    return "an identifier" if is_serial or is_named_id or is_identifier(column) else None
