"""A column that is computed in every completed data set."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ..data.columns import encode
from ..data.table import Table
from ..design.knowledge import Knowledge
from ..records.completed import Completed
from ..records.recipes import Recipe, computed
from ..support.errors import listing
from ..support.notes import Note

_TRIED = (0, 0.25, 0.5, 0.75, 1)  # places among a column's distinct values


def with_columns(completed: Completed, recipes: Mapping[str, Any]) -> Completed:
    new = replace(completed, original=completed.original.copy(), assigned=set(completed.assigned))
    new.recipes = dict(completed.recipes)
    for name, recipe in recipes.items():
        new.recipes.pop(name, None)  # so that they stay in the order of their computing
        new.recipes[name] = Recipe(recipe, None) if callable(recipe) else Recipe(None, [])
        with_holes, each = _derive(name, recipe, new.original, list(new.frames()))
        if name in new.original.columns:
            new.notes.append(Note(f"assign replaced the column {name!r}.", "data"))
        new.original[name] = with_holes.array
        position = Table(new.original).position(name)
        filled = [{k: v for k, v in cells.items() if k != position} for cells in new.filled]
        if each is not None:
            new.assigned.add(position)
            for cells, series in zip(filled, each, strict=True):
                cells[position] = series
        new.filled = filled
    derived = list(dict.fromkeys([*completed.provenance.get("derived", []), *recipes]))
    new.provenance = {**completed.provenance, "derived": derived}
    if (score := new.provenance.get("weighting")) and {*score["columns"].values()} & {*recipes}:
        del new.provenance["weighting"]  # as the weights are now the user's own
    table = new.table()
    before, after = (Knowledge.in_force(each.provenance, {}, table) for each in (completed, new))
    rules = [name for name in (*before.derived, *before.applies) if name not in recipes]
    if void := [name for name in rules if name not in (*after.derived, *after.applies)]:
        text = f"These keep their values, and no longer follow a replaced column: {listing(void)}."
        new.notes.append(Note(text, "data"))
    return new


def _derive(
    name: str, recipe: Any, original: pd.DataFrame, completed: Sequence[pd.DataFrame]
) -> tuple[pd.Series, list[pd.Series] | None]:
    """The column for the original, with holes wherever it rests on an imputed value, and for each
    data set. The second is None if it rests on none.
    """
    stacked = pd.concat([computed(name, recipe, frame) for frame in completed], ignore_index=True)
    if (column := encode(stacked, name)).is_factor:
        stacked = stacked.astype("category")  # so that every data set has every level
    values, rows = column.values.reshape(len(completed), -1), len(original)
    each = [stacked[k * rows : (k + 1) * rows].set_axis(original.index) for k in range(len(values))]
    is_known = ((values == values[0]) | np.isnan(values).all(axis=0)).all(axis=0)
    # The imputations may agree by chance, as on a category.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the holes, which the recipe was not written for
            before = computed(name, recipe, original)
        is_same = before.astype(object).where(before.notna(), None) == each[0].astype(object)
        is_known &= is_same.to_numpy(bool) | np.isnan(values[0])
    except Exception:
        is_known &= (original.isna() == completed[0].isna()).all(axis=1).to_numpy()
    is_known &= ~_moves_with_holes(name, recipe, original, completed[0], each[0], is_known)
    if is_known.all():
        return each[0], None
    return each[0].mask(~is_known), each


def _moves_with_holes(
    name: str,
    recipe: Any,
    original: pd.DataFrame,
    frame: pd.DataFrame,
    usual: pd.Series,
    among: Any,
) -> Any:
    """The rows whose value would change if their holes had other values, such as extreme ones."""
    holes = original.isna().to_numpy() & frame.notna().to_numpy()
    moves, is_open = np.zeros(len(frame), dtype=bool), among & holes.any(axis=1)
    for share in _TRIED if callable(recipe) and is_open.any() else ():
        trial = frame.copy()
        for position in np.flatnonzero(holes.any(axis=0)).tolist():
            column = frame.iloc[:, position]
            values = column.dropna().drop_duplicates()
            values = values if values.dtype == object else values.sort_values()
            other = values.iloc[round(share * (len(values) - 1))]
            trial.isetitem(position, column.mask(holes[:, position], other))
        if (found := Recipe(recipe, None).attempt(name, trial)) is not None:
            are_known = (found.notna() & usual.notna()).to_numpy()
            pair = (each.to_numpy(object)[are_known] for each in (found, usual))
            moves[are_known] |= np.not_equal(*pair)
    return moves & is_open


def with_numbers(completed: Completed, columns: Mapping[str, Any]) -> Completed:
    """With new columns, whose values have a row for each data set, or one row for all."""
    new = replace(completed, original=completed.original.copy(), assigned=set(completed.assigned))
    new.filled, new.recipes = [dict(cells) for cells in new.filled], dict(completed.recipes)
    for name, each in columns.items():
        is_known = ((each == each[0]) | np.isnan(each).all(axis=0)).all(axis=0)
        new.original[name], new.recipes[name] = (
            np.where(is_known, each[0], np.nan),
            Recipe(None, []),
        )
        if not is_known.all():
            new.assigned.add(position := new.original.shape[1] - 1)
            for cells, values in zip(new.filled, each, strict=True):
                cast(Any, cells)[position] = pd.Series(values, new.original.index)
    new.provenance = new.provenance | {"derived": [*new.provenance.get("derived", []), *columns]}
    return new
