"""mice's long layout: the data sets stacked, with .imp (0 for the original) and .id."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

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
    original, frames = _unstack(long)
    changed = [
        position
        for position in range(original.shape[1])
        if not all(frame.iloc[:, position].equals(original.iloc[:, position]) for frame in frames)
    ]
    filled = [{position: frame.iloc[:, position] for position in changed} for frame in frames]
    provenance = {"method": "imported", "m": len(filled), "seed": None}
    return Completed.counted(
        original, filled, None, _notes_on_changes(original, filled), provenance
    )


def _unstack(long: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The original and the completed data sets, indexed by .id in the original's order."""
    long = require_frame(long)
    if absent := [key for key in _KEYS if key not in long.columns]:
        raise InputError(f"The long layout needs the column {listing(absent)}.")
    numbers = pd.to_numeric(long[".imp"].astype(object), errors="coerce")
    if numbers.isna().any() or long[".id"].isna().any() or (numbers < 0).any():
        raise InputError("Every row needs an .id, and an .imp that is 0 or more.")
    if not (numbers == 0).any() or (numbers == 0).all():
        raise InputError(
            "The long layout needs the original data as .imp 0 and the imputations after it. "
            'In R: mice::complete(imp, "long", include = TRUE)'
        )
    original, *completed = (
        rows.drop(columns=".imp").set_index(".id").rename_axis(None)
        for _, rows in long.groupby(numbers.to_numpy(), sort=True)
    )
    for frame in (original, *completed):
        is_same_rows = len(frame) == len(original) and frame.index.isin(original.index).all()
        if not (frame.index.is_unique and is_same_rows):
            raise InputError("Every .imp must hold each .id of the original exactly once.")
    return original, [frame.loc[original.index] for frame in completed]


def _notes_on_changes(
    original: pd.DataFrame, filled: Sequence[Mapping[int, pd.Series]]
) -> list[str]:
    def is_changed(position: int) -> bool:
        seen = (column := original.iloc[:, position]).notna()
        return not all(own[position][seen].equals(column[seen]) for own in filled)

    if changed := [original.columns[position] for position in filled[0] if is_changed(position)]:
        return [f"Observed values, too, differ between the data sets in: {listing(changed)}."]
    return []
