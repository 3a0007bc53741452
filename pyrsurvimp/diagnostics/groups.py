"""The groups of rows that `by` names."""

import numpy as np
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..data.table import Table
from ..support.errors import InputError, listing

_MAX_GROUPS = 50
Groups = dict[str, NDArray[np.bool_]]


def groups_of(table: Table, names: list[str], rows: NDArray[np.bool_], notes: list[str]) -> Groups:
    if not names:
        return {"all": rows}
    columns = [table.column(name) for name in names]
    codes = np.column_stack([column.values for column in columns])
    unplaced = np.isnan(codes).any(axis=1) & rows
    if unplaced.any():
        where = describe_rows(table.source.index, unplaced)
        notes.append(f"Left out of the groups: {where} in which {listing(names)} is missing.")
    distinct = np.unique(codes[rows & ~unplaced], axis=0)
    if not 1 <= len(distinct) <= _MAX_GROUPS:
        raise InputError(
            f"by={listing(names)} makes {len(distinct):,} groups, and may make 1 to "
            f"{_MAX_GROUPS}. Name a column of categories."
        )
    return {
        ", ".join(
            f"{column.name} = {column.show(code)}"
            for column, code in zip(columns, combination, strict=True)
        ): (codes == combination).all(axis=1) & rows
        for combination in distinct.tolist()
    }
