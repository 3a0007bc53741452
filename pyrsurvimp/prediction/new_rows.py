"""New patients, under the names and level codes of the data that a model was fitted to."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import describe_rows
from ..data.table import Table
from ..design.covariates import check_terms
from ..imputation.preparing import read_limits
from ..inference.dependent_columns import as_in_frame, parts_of, with_parts
from ..inference.fitted_data import FittedData
from ..records.completed import on_original_codes
from ..support.errors import InputError, listing
from ..support.notes import Note, add_notes
from .inputs import Columns, Inputs, Patients


def as_frame(new: Any) -> Any:
    if isinstance(new, pd.Series):
        return new.to_frame().T.infer_objects()
    if isinstance(new, Mapping):
        try:
            return pd.DataFrame(new, index=None if any(map(np.ndim, new.values())) else [0])
        except ValueError as error:
            raise InputError(f"The new rows can't be made a frame: {error}.") from None
    return new


def columns_behind(fitted: FittedData) -> list[str]:
    """The covariates, and all that they are derived or assigned from."""
    design = fitted.design
    return with_parts(fitted, [name for name in design.covariates if name not in design.clusters])


def new_patients(
    new: Any, inputs: Inputs, notes: list[str], fitted: FittedData | None = None
) -> Patients:
    """With the `fitted` data, the columns that `assign` computed follow their parts."""
    given, limits = read_limits(Table(as_frame(new)), lambda table, _: inputs.read(table, []))
    columns, computed = inputs.read(given, notes), {}
    for name in (x for x in fitted.imputed.recipes if x in columns) if fitted else ():
        assert fitted is not None
        parts = parts_of(fitted, name)
        found = _assigned(fitted, name, notes, columns)
        columns[name] = inputs.recomputed(name, parts, columns[name], found, notes)
        if parts and name not in parts and fitted.imputed.recipes[name].function is not None:
            computed[name] = parts, functools.partial(_assigned, fitted, name, notes)
    far = inputs.check(columns, given, lambda name: computed.get(name, [None])[0])
    for note in far:
        warnings.warn(str(note), stacklevel=6)
    add_notes(notes, "prediction", far)
    return Patients(given.source.index, columns, computed, limits)


def what_is_missing(patients: Patients, inputs: Inputs, notes: list[str]) -> Any:
    """For each row, the covariates that it lacks. None if no row lacks any."""
    holes = inputs.holes(patients.columns, len(patients.labels))
    if not holes.any():
        return None
    names = np.array(inputs.covariates)
    text = (
        f"Some new patients lack {listing(names[holes.any(axis=0)])}. Each such prediction is the "
        "mean over the values that her other covariates make likely, and its interval covers them."
    )
    add_notes(notes, "prediction", [Note(text, "new_holes")])
    if (is_blank := holes.all(axis=1)).any():
        rows = describe_rows(patients.labels, is_blank)
        text = f"Every covariate is missing in {rows}, so that prediction is the population's."
        add_notes(notes, "prediction", [Note(text, "new_holes")])
    patterns, codes = np.unique(holes, axis=0, return_inverse=True)
    return np.array([", ".join(names[pattern]) for pattern in patterns], dtype=object)[
        codes.ravel()
    ]


def rows_for_r(patients: Patients, fitted: FittedData) -> bridge.Frame:
    """They have no holes."""
    design, table, known = fitted.design, fitted.design.table, fitted.completions[0]
    count = len(patients.labels)
    filled = {  # a cluster plays no part in a prediction
        name: np.full(count, table.column(name).values[fitted.rows][0])
        if name in design.clusters
        else patients.columns[name]
        for name in design.covariates
    }
    # With the fitted rows, so that a term of one new row is not constant.
    both = {n: np.r_[known.get(n, table.column(n).values), filled[n]] for n in filled}
    is_new = np.arange(len(table.source) + count) >= len(table.source)
    rows, index = np.r_[fitted.rows, np.ones(count, dtype=bool)], table.source.index
    check_terms(table, design.all_terms, list(filled), rows, both, index.append(patients.labels))
    return table.for_r(filled, is_new, both)


def _assigned(fitted: FittedData, name: str, notes: list[str], columns: Columns) -> Any:
    """The new rows go below a data set, whose own values show if each row is on its own."""
    table, parts = fitted.design.table, parts_of(fitted, name)
    found = np.full(len(next(iter(columns.values()))), np.nan)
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
