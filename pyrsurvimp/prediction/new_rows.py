"""New patients, under the names and level codes of the data that a model was fitted to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import Column, describe_rows, label
from ..data.table import Table
from ..design.covariates import check_terms
from ..design.rules import ROUNDING, evaluate
from ..inference.dependent_columns import as_in_frame, knowledge_of, parts_of, with_parts
from ..inference.fitted_data import FittedData
from ..records.completed import on_original_codes
from ..support.errors import InputError, listing
from ..support.notes import add_notes

Columns = dict[str, Any]


def new_rows(new: Any, fitted: FittedData, notes: list[str]) -> tuple[pd.Index, bridge.Frame]:
    design, given = fitted.design, Table(as_frame(new))
    index, filled = given.source.index, {}
    needed = [name for name in design.covariates if name not in design.clusters]
    settled = _settled(given, fitted, with_parts(fitted, needed), notes)
    for name in design.covariates:
        if name in design.clusters:  # which plays no part in a prediction
            filled[name] = np.full(len(index), design.table.column(name).values[fitted.rows][0])
            continue
        filled[name] = settled[name]
        if (holes := np.isnan(settled[name])).any() and name not in given.names:
            raise InputError(f"The new rows lack the column {name!r}, which the model needs.")
        if holes.any():
            raise InputError(
                f"Column {name!r} is missing in {describe_rows(index, holes)} of the new data. "
                "Fill it in first, as ps.SurvivalImputer can."
            )
    # With the fitted rows, so that a term of one new row is not constant.
    table, known = design.table, fitted.completions[0]
    first = np.zeros(len(table.source) + len(index), dtype=bool)
    first[: len(table.source)] = fitted.rows
    both = {n: np.r_[known.get(n, table.column(n).values), filled[n]] for n in filled}
    is_new = np.arange(len(first)) >= len(table.source)
    check_terms(
        table,
        design.all_terms,
        list(filled),
        first | is_new,
        both,
        table.source.index.append(index),
    )
    return index, table.for_r(filled, is_new, both)


def as_frame(new: Any) -> Any:
    if isinstance(new, pd.Series):
        return new.to_frame().T.infer_objects()
    if isinstance(new, Mapping):
        try:
            return pd.DataFrame(new, index=None if any(map(np.ndim, new.values())) else [0])
        except ValueError as error:
            raise InputError(f"The new rows can't be made a frame: {error}.") from None
    return new


def _settled(given: Table, fitted: FittedData, names: list[str], notes: list[str]) -> Columns:
    """These columns of the new rows, by what was declared of them. NaN where they are unknown."""
    table, knowledge, size = fitted.design.table, knowledge_of(fitted), len(given.source)
    columns = {name: np.full(size, np.nan) for name in names}
    for name in set(names) & set(given.names):
        new = given.column(name)
        if (is_seen := ~new.missing).any():
            observed = table.column(name).take(fitted.rows)
            columns[name][is_seen] = _values(new.take(is_seen), observed, table.codes(name))
    for name in (ruled for ruled in knowledge.in_order(table) if ruled in names):
        found = evaluate(table, knowledge.expression(name, table), notes, columns, size)
        if name in knowledge.derived:
            columns[name] = _recomputed(fitted, name, columns[name], found, notes)
            continue
        nothing = float(table.column(name).is_factor)
        if (clash := (found == 0) & (np.nan_to_num(columns[name], nan=nothing) != nothing)).any():
            raise InputError(
                f"Column {name!r} applies only where {knowledge.applies[name]}, but it has a value "
                f"in {describe_rows(given.source.index, clash)} of the new data. Leave that out."
            )
        columns[name][found == 0] = nothing
    for name in (column for column in fitted.imputed.recipes if column in names):
        found = _assigned(fitted, name, columns, size, notes)
        columns[name] = _recomputed(fitted, name, columns[name], found, notes)
    for name in names:
        knowledge.require_within_bounds(name, columns[name])
    return columns


def _recomputed(fitted: FittedData, name: str, stated: Any, found: Any, notes: list[str]) -> Any:
    slack = ROUNDING * np.nanstd(fitted.design.table.column(name).values)
    if (np.abs(stated - found) > slack).any():
        parts = listing(parts_of(fitted, name))
        add_notes(notes, "prediction", [f"In the new rows, {name!r} was recomputed from {parts}."])
    return np.where(np.isnan(found), stated, found)


def _assigned(fitted: FittedData, name: str, columns: Columns, size: int, notes: list[str]) -> Any:
    """The new rows go below a data set, whose own values show if each row is on its own."""
    table, parts, found = fitted.design.table, parts_of(fitted, name), np.full(size, np.nan)
    is_known = ~np.isnan([columns[part] for part in parts] or [found]).any(axis=0)
    if name in parts or not is_known.any():
        return found
    if fitted.imputed.recipes[name].function is None:
        text = f"In the new rows, {name!r} was taken as given, as its function was not saved."
        add_notes(notes, "prediction", [text])
        return found
    frame = fitted.imputed.frame(0)
    below = frame.iloc[np.zeros(is_known.sum(), dtype=int)].copy()
    for part in parts:
        values = as_in_frame(frame, table, part, columns[part][is_known])
        below.isetitem(table.position(part), values)
    series = fitted.imputed.recipes[name].attempt(
        name, pd.concat([frame, below], ignore_index=True)
    )
    if series is not None:
        before, after = (
            on_original_codes(values, table.column(name)) for values in (frame[name], series)
        )
        if np.allclose(after[: len(frame)], before, 1e-9, 0, True):
            found[is_known] = after[len(frame) :]
    return found


def _values(new: Column, fitted: Column, codes: Mapping[str, float]) -> Any:
    if not fitted.is_factor:
        is_logical = fitted.kind == "logical"
        if new.is_factor or (is_logical and not np.isin(new.values, (0, 1)).all()):
            raise InputError(
                f"Column {new.name!r} must hold {'booleans' if is_logical else 'numbers'}."
            )
        return new.values
    seen = {fitted.show(code): code for code in fitted.distinct.tolist()}
    seen = {label(code): seen[text] for text, code in codes.items() if text in seen} | seen
    texts = [
        label(new.values[k] == 1) if new.kind == "logical" else new.show(new.values[k])
        for k in range(len(new.values))
    ]
    if unseen := [text for text in dict.fromkeys(texts) if text not in seen]:
        raise InputError(
            f"Column {new.name!r} has {listing(map(repr, unseen))} in the new data, which the "
            "model "
            f"has not seen. Its levels are: {listing(map(fitted.show, fitted.distinct.tolist()))}."
        )
    return np.array([seen[text] for text in texts])
