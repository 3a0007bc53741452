"""Imputed data sets one below the other, as mice, Stata, SPSS and SAS write them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data import stacks
from ..data.remarks import Remarks
from ..data.table import require_frame
from ..records.completed import Completed
from ..support.errors import InputError, listing

_KEYS = [".imp", ".id"]


def stack(original: pd.DataFrame, completed: Sequence[pd.DataFrame]) -> pd.DataFrame:
    if taken := [key for key in _KEYS if key in original.columns]:
        raise InputError(f"The long layout needs the name {taken[0]!r}. Rename that column.")
    index = original.index
    ids = index if index.is_unique and index.nlevels == 1 else pd.RangeIndex(1, len(index) + 1)
    long = pd.concat([original, *completed], ignore_index=True)
    long.insert(0, ".imp", np.repeat(np.arange(len(completed) + 1), len(original)))
    long.insert(1, ".id", ids.take(np.tile(np.arange(len(ids)), len(completed) + 1)))
    return long


def imported(long: pd.DataFrame) -> Completed:
    notes: list[str] = []
    original, frames = _unstack(stacks.from_wide(require_frame(long)), notes)
    changed = [
        position
        for position in range(original.shape[1])
        if not all(frame.iloc[:, position].equals(original.iloc[:, position]) for frame in frames)
    ]
    filled = [{position: frame.iloc[:, position] for position in changed} for frame in frames]
    provenance = {"method": "imported", "m": len(filled), "seed": None}
    notes += _notes_on_changes(original, filled)
    return Completed.counted(original, filled, None, notes, provenance)


def _unstack(long: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The original and the completed data sets, with the same rows in the same order."""
    if (key := stacks.imputation_column(long)) is None:
        raise InputError(
            "The long layout needs the column .imp, or that of Stata, SPSS or SAS, with the "
            "original data as .imp 0 and the imputations after it."
        )
    numbers = _numbers_of(long, key)
    row_key = stacks.IMPUTATION_KEYS.get(key.lower(), "id")  # or else it is jomo's
    bookkeeping = [key, *{row_key, "_mi_miss"} & set(long.columns)]
    ids = _row_names(long, row_key, numbers)
    cells = long.drop(columns=bookkeeping).set_axis(pd.Index(ids))
    sets = [rows for _, rows in cells.groupby(numbers, sort=True)]
    first, has_original = sets[0], numbers.min() == 0
    if key == "_mi_m" and has_original:  # Stata's mlong repeats the incomplete rows alone
        complete = first[~first.index.isin(sets[1].index)]
        sets[1:] = [pd.concat([imputed, complete]) for imputed in sets[1:]]
    for frame in sets:
        is_same_rows = len(frame) == len(first) and frame.index.isin(first.index).all()
        if not (frame.index.is_unique and is_same_rows):
            raise InputError(f"Every {key} must hold each {row_key or 'row'} exactly once.")
    sets = [frame.loc[first.index] for frame in sets]
    if has_original:
        return first, sets[1:]
    differs = np.any([~_is_same(frame, first) for frame in sets[1:]], axis=0)
    if differs.any(axis=0).all() and differs.mean() > 0.5:
        raise InputError(f"The rows are not in the same order in every {key}. Sort them alike.")
    notes.append(
        "The original data are not among the imputed data sets, so a cell counts as imputed only "
        "if it differs between them."
    )
    original = first.copy()
    for position in np.flatnonzero(differs.any(axis=0)):
        original.isetitem(position, first.iloc[:, position].mask(differs[:, position]))
    return original, sets


def _numbers_of(long: pd.DataFrame, key: str) -> NDArray[np.float64]:
    codes = Remarks.of(long).codes.get(key, {})
    cells = long[key].astype(object).map(lambda cell: codes.get(cell, cell))
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
    if not (numbers >= 0).all():
        raise InputError(f"Every row needs a number in {key}, which is 0 or more.")
    return np.asarray(numbers)


def _row_names(long: pd.DataFrame, row_key: str | None, numbers: NDArray[np.float64]) -> Any:
    """Without the software's own, those of the patients, or else each row's place."""
    if row_key in long.columns:
        if long[row_key].isna().any():
            raise InputError(f"Every row needs an {row_key}.")
        return long[row_key].rename(None)
    for name in stacks.patient_columns(long):
        pairs = pd.DataFrame({"set": numbers, "row": long[name].to_numpy()})
        if not (pairs.duplicated().any() or pairs["row"].isna().any()):
            return pairs["row"].rename(None)
    return pd.Series(numbers).groupby(numbers).cumcount()


def _is_same(one: pd.DataFrame, other: pd.DataFrame) -> NDArray[np.bool_]:
    same = (one == other).fillna(False).astype(bool) | (one.isna() & other.isna())
    return np.asarray(same)


def _notes_on_changes(
    original: pd.DataFrame, filled: Sequence[Mapping[int, pd.Series]]
) -> list[str]:
    def is_changed(position: int) -> bool:
        seen = (column := original.iloc[:, position]).notna()
        return not all(
            (copy[position][seen] == column[seen]).fillna(False).all() for copy in filled
        )

    if changed := [original.columns[position] for position in filled[0] if is_changed(position)]:
        return [f"Observed values, too, differ between the data sets in: {listing(changed)}."]
    return []
