"""The columns that follow when others are given new values: `derived`, `applies` and `assign`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.table import Table
from ..design.knowledge import Knowledge
from ..records.completed import Filled, on_original_codes
from ..support.errors import InputError, listing
from .fitted_data import FittedData


def knowledge_of(fitted: FittedData) -> Knowledge:
    return Knowledge.in_force(fitted.imputed.provenance, fitted.imputed.limits, fitted.design.table)


def parts_of(fitted: FittedData, name: str) -> list[str]:
    """The columns that one is computed from, or that say where it applies."""
    assigned = fitted.imputed.parts_of_assigned(name)
    return knowledge_of(fitted).parts(name, fitted.design.table) if assigned is None else assigned


def with_parts(fitted: FittedData, names: Iterable[str]) -> list[str]:
    """These columns, and all that they rest on."""
    reached = list(names)
    for name in reached:
        reached += [part for part in parts_of(fitted, name) if part not in reached]
    return reached


def followers_of(fitted: FittedData, name: str) -> list[str]:
    """Among the columns that the model rests on."""
    reached = with_parts(fitted, fitted.design.covariates)
    return [x for x in reached if name in with_parts(fitted, [x])[1:]]


def notes_on_unknown_recipes(fitted: FittedData, name: str) -> list[str]:
    """An earlier release did not save what an assigned column rests on."""
    assigned = fitted.imputed.provenance.get("derived", [])
    unknown = [x for x in assigned if x not in (*fitted.imputed.recipes, name)]
    if not (used := [column for column in unknown if column in fitted.design.covariates]):
        return []
    return [
        f"These assigned columns kept their values: {listing(used)}. If they are computed from "
        f"{name}, assign them again and fit again, so that they follow it."
    ]


def with_assigned(fitted: FittedData, number: int, world: Filled, changed: set[str]) -> Filled:
    """A `world` is the data set of this number, with other values in the `changed` columns."""
    imputed, table = fitted.imputed, fitted.design.table
    reached, changed, world = with_parts(fitted, fitted.design.covariates), set(changed), {**world}
    for name, recipe in imputed.recipes.items():
        moved = [part for part in parts_of(fitted, name) if part in changed and part != name]
        if name in changed or name not in reached or not moved:
            continue
        if recipe.function is None:
            raise InputError(
                f"Column {name!r} was assigned from {listing(moved)}, and a function can't be "
                f"saved. Repeat it, as in result.imputations.assign({name}=...).fit(result.model)."
            )
        frame = imputed.frame(number)
        is_even = np.arange(len(frame)) % 2 == 0
        before = on_original_codes(frame[name], table.column(name))
        halves = []
        for rows in (is_even, ~is_even):  # the other rows show whether each row is on its own
            series = recipe.attempt(name, _with_values(frame, table, world, moved, rows))
            after = None if series is None else on_original_codes(series, table.column(name))
            if after is None or not np.allclose(after[~rows], before[~rows], 1e-9, 0, True):
                raise InputError(
                    f"Column {name!r} was assigned from {listing(moved)}, but not from each row's "
                    "own values alone, so it can't follow them. Write it in the formula, or assign "
                    "it under a new name with fixed numbers in place of any mean or quantile."
                )
            halves.append(after)
        world[name] = np.where(is_even, *halves)
        changed.add(name)
    return world


def as_in_frame(frame: pd.DataFrame, table: Table, name: str, values: NDArray[np.float64]) -> Any:
    """Numbers or level codes, as a completed frame holds that column."""
    column, series = table.column(name), frame.iloc[:, table.position(name)]
    if column.kind == "number":
        return values
    codes, firsts = np.unique(on_original_codes(series, column), return_index=True)
    return series.iloc[firsts[np.searchsorted(codes, values)]].array


def _with_values(
    frame: pd.DataFrame, table: Table, world: Filled, names: list[str], rows: NDArray[np.bool_]
) -> pd.DataFrame:
    new = frame.copy()
    for name in names:
        position = table.position(name)
        now = on_original_codes(frame.iloc[:, position], table.column(name))
        new.isetitem(position, as_in_frame(frame, table, name, np.where(rows, world[name], now)))
    return new
