"""A column's imputations, kept as the imputed cells."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ..support.lazy import OnDemand
from .columns import Column


@dataclass(frozen=True, eq=False)
class Fills:
    """`cells` starts with the column. Each row of `sources` says which cells go in its `holes`."""

    cells: pd.Series
    index: pd.Index
    holes: NDArray[np.intp]
    sources: NDArray[np.intp]

    def completed(self, number: int) -> pd.Series:
        taken = np.arange(len(self.index))
        taken[self.holes] = self.sources[number]
        return pd.Series(
            self.cells.array.take(taken), self.index, self.cells.dtype, self.cells.name
        )


def fill(series: pd.Series, column: Column, draws: NDArray[np.float64]) -> Fills:
    """`draws` has a row for each imputation. Only fractions in integers change the dtype."""
    holes = np.flatnonzero(column.missing)
    observed = np.flatnonzero(~column.missing)
    values, first = np.unique(column.values[observed], return_index=True)
    nearest = np.searchsorted(values, draws).clip(max=len(values) - 1)
    if len(values) and (values[nearest] == draws).all():
        # Copying cells from the column itself is exact for any dtype.
        return Fills(series, series.index, holes, observed[first][nearest])
    if types.is_integer_dtype(series.dtype):
        series = series.astype(
            "double[pyarrow]" if isinstance(series.dtype, pd.ArrowDtype) else "Float64"
        )
    elif not types.is_float_dtype(series.dtype):
        series = series.astype(object)
    drawn = pd.Series(draws.ravel(), name=series.name).astype(series.dtype)
    sources = len(series) + np.arange(draws.size).reshape(draws.shape)
    return Fills(pd.concat([series, drawn], ignore_index=True), series.index, holes, sources)


def each_imputation(columns: Mapping[int, Fills], m: int) -> list[Mapping[int, pd.Series]]:
    """The completed columns by position, which are built when they are asked for."""
    return [OnDemand(columns, functools.partial(_completed, columns, k)) for k in range(m)]


def _completed(columns: Mapping[int, Fills], number: int, position: int) -> pd.Series:
    return columns[position].completed(number)
