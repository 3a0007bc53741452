"""Choose rows by a condition, in the formula's safe expressions."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data import stacks
from ..data.remarks import KEYS
from ..data.table import Table, require_frame
from ..support.errors import InputError, counted
from .syntax import parse
from .writing import write_number

_EXAMPLE = """'PARAMCD == "OS" & AGE >= 18'"""


def rows_where(frame: pd.DataFrame, condition: str | None) -> pd.DataFrame:
    """Those rows, with a note of it for any analysis of them."""
    if condition is None:
        return require_frame(frame)
    table = Table(frame)
    values, said = truth_of(condition, table)
    if not (kept := values == 1).any():
        raise InputError(f"No row has {condition}.")
    _require_same_rows(table, kept, condition)
    note = f"Kept {kept.sum():,} of {counted(len(kept), 'row')}, where {condition}."
    if unknown := int(np.isnan(values).sum()):
        note += f" In {unknown:,} of the others, a missing value left that undecided."
    chosen = table.source[kept].copy()
    notes = [*table.remarks.notes, *table.notes, *said, note]
    chosen.attrs = {**table.source.attrs, KEYS["notes"]: list(dict.fromkeys(notes))}
    return chosen


def _require_same_rows(table: Table, kept: NDArray[np.bool_], condition: str) -> None:
    """Of stacked imputations, unless whole data sets are chosen."""
    if (key := stacks.imputation_column(table.source)) is None:
        return
    sets = pd.Series(kept).groupby(table.source[key].to_numpy()).agg(["sum", "size"])
    sets = sets[sets["sum"] > 0]
    if sets["size"].nunique() == 1 and sets["sum"].nunique() > 1:
        raise InputError(
            f"where={condition!r} chooses different rows in each imputed data set, as it rests on "
            "an imputed column. Choose by complete columns. For an effect within such a group, fit "
            "all the rows and use the result's subgroups()."
        )


def truth_of(condition: object, table: Table) -> tuple[NDArray[np.float64], list[str]]:
    """For each row 1, 0 or NaN; and what R said."""
    text = write_number(parse(condition), table) if isinstance(condition, str) else None
    if text is None:
        raise InputError(f"where must be a condition on the columns, as in {_EXAMPLE}.")
    data = table.for_r(table.names_in(text), np.ones(len(table.source), dtype=bool))
    with table.translating_errors():
        reply = bridge.call("evaluate_outcome", parts={"where": text}, data=data)
    values = np.asarray(reply.value["where"], dtype=float)
    if not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise InputError(f"where must be true or false for each row, as in {_EXAMPLE}.")
    return values, list(map(table.translate, reply.notes))
