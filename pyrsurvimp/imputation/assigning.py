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
    if is_known.all():
        return each[0], None
    return each[0].mask(~is_known), each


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
