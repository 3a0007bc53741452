"""New patients, under the names and level codes of the data that a model was fitted to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import Column, describe_rows, label
from ..data.table import Table
from ..inference.fitted_data import FittedData
from ..models.covariates import check_terms
from ..support.errors import InputError, listing


def new_rows(new: Any, fitted: FittedData) -> tuple[pd.Index, bridge.Frame]:
    design, given = fitted.design, Table(as_frame(new))
    index, filled = given.source.index, {}
    for name in design.covariates:
        own = design.table.column(name).take(fitted.rows)
        if name in design.clusters:  # which plays no part in a prediction
            filled[name] = np.full(len(index), own.values[0])
        elif name not in given.names:
            raise InputError(f"The new rows lack the column {name!r}, which the model needs.")
        else:
            filled[name] = _values(given.column(name), own, index, design.table.codes(name))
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


def _values(new: Column, fitted: Column, index: pd.Index, codes: Mapping[str, float]) -> Any:
    if new.missing.any():
        raise InputError(
            f"Column {new.name!r} is missing in {describe_rows(index, new.missing)} of the new "
            "data. Fill it in first, as ps.SurvivalImputer can."
        )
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
        for k in range(len(index))
    ]
    if unseen := [text for text in dict.fromkeys(texts) if text not in seen]:
        raise InputError(
            f"Column {new.name!r} has {listing(map(repr, unseen))} in the new data, which the "
            "model "
            f"has not seen. Its levels are: {listing(map(fitted.show, fitted.distinct.tolist()))}."
        )
    return np.array([seen[text] for text in texts])
