"""One pandas column as numbers for R, and R's draws back in that column's own dtype."""

import datetime
import decimal
import functools
import numbers
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ..support.errors import InputError, counted, listing
from .detection import DetectionLimitError, limit_entries

Kind = Literal["number", "logical", "factor", "ordered", "date"]
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Column:
    """`values` holds numbers, days, 0/1 or level codes that count from 1, with NaN for a hole."""

    name: str
    kind: Kind
    values: NDArray[np.float64]
    levels: tuple[str, ...] = ()

    @property
    def missing(self) -> NDArray[np.bool_]:
        return np.isnan(self.values)

    @functools.cached_property
    def distinct(self) -> NDArray[np.float64]:
        return np.unique(self.values[~self.missing])

    @property
    def is_factor(self) -> bool:
        return self.kind in ("factor", "ordered")

    def show(self, value: float) -> str:
        """A value as the user knows it."""
        if self.is_factor:
            return self.levels[int(value) - 1]
        return str(bool(value)) if self.kind == "logical" else label(value)

    def take(self, rows: NDArray[Any]) -> "Column":
        return replace(self, values=self.values[rows])


def label(value: object) -> str:
    """A value spelled as R spells a factor's level."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def from_polars(frame: Any) -> pd.DataFrame:
    """Without pyarrow. An Enum keeps its order; a Categorical, whose order is chance, is text."""
    columns = {}
    for series in frame.lazy().collect():
        dtype, name = series.dtype, type(series.dtype).__name__
        if name == "Enum":
            columns[series.name] = pd.Categorical(series.to_list(), dtype.categories.to_list())
        elif series.null_count() and (dtype.is_integer() or name == "Boolean"):
            columns[series.name] = pd.array(series.to_list(), name.replace("Boolean", "boolean"))
        else:
            is_plain = dtype.is_integer() or dtype.is_float()
            columns[series.name] = pd.Series(series.to_numpy() if is_plain else series.to_list())
    return pd.DataFrame(columns)


def encode(series: pd.Series, name: str) -> Column:
    dtype = series.dtype
    if dtype.kind == "f":
        return _number(series, name)
    if isinstance(dtype, pd.CategoricalDtype):
        kind: Kind = "ordered" if dtype.ordered else "factor"
        return _factor(name, kind, series.cat.codes.to_numpy(), list(dtype.categories))
    if types.is_bool_dtype(dtype):
        return Column(name, "logical", _doubles(series))
    if types.is_numeric_dtype(dtype) and not types.is_complex_dtype(dtype):
        return _number(series, name)
    if dtype.kind in "mM":
        return _days(series, name)
    return _from_objects(series.astype(object), name)


def _doubles(series: pd.Series) -> NDArray[np.float64]:
    if isinstance(series.dtype, np.dtype):
        values = np.asarray(series.to_numpy(), dtype=np.float64).view()
        values.flags.writeable = False  # it may be the frame's own memory
        return values
    return np.array(series.astype("Float64").to_numpy(dtype=np.float64, na_value=np.nan))


def _number(series: pd.Series, name: str) -> Column:
    values = _doubles(series)
    if series.dtype.kind in "iu" and (np.abs(values) > _LARGEST_EXACT_INTEGER).any():
        return encode(series.astype("category"), name)  # identifiers, which doubles would merge
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"Column {name!r} has an infinite value in {describe_rows(series.index, infinite)}. "
            "Correct it, or set it to missing."
        )
    return Column(name, "number", values)


def _days(series: pd.Series, name: str) -> Column:
    if series.dtype.kind == "m":
        elapsed = pd.to_timedelta(series.astype(object))
    else:
        moments = pd.to_datetime(series.astype(object), utc=True, errors="coerce")
        if (is_far := (series.notna() & ~moments.dt.year.between(1678, 2261)).to_numpy()).any():
            raise InputError(
                f"Column {name!r} has the date {series[is_far].iloc[0]} in "
                f"{describe_rows(series.index, is_far)}. Correct it, or set it to missing."
            )
        elapsed = moments - pd.Timestamp(0, tz="UTC")
    return Column(name, "date", _doubles(elapsed.dt.total_seconds() / 86_400))


def _from_objects(series: pd.Series, name: str) -> Column:
    present = series.notna().to_numpy()
    classes = set(map(type, series[present]))
    if all(issubclass(found, bool | np.bool_) for found in classes):
        return Column(name, "logical", _doubles(series.where(present, None).astype("boolean")))
    if all(issubclass(found, numbers.Real | decimal.Decimal) for found in classes):
        return _number(series.where(present, np.nan).astype(float), name)
    if all(issubclass(found, datetime.date) for found in classes):
        return _days(series, name)
    if not all(issubclass(found, str) for found in classes):
        is_scalar = all(issubclass(found, str | numbers.Real) for found in classes)
        if is_scalar and (limits := limit_entries(list(series[present].unique()))):
            rows = describe_rows(series.index, series.isin(limits).to_numpy())
            raise DetectionLimitError.of(name, limits, rows)
        raise InputError(
            f"Column {name!r} holds values of type {listing(sorted(c.__name__ for c in classes))}. "
            "Convert it to numbers (pd.to_numeric) or to text."
        )
    codes, levels = pd.factorize(series, sort=True)  # by code point, whatever the locale
    if blank := [level for level in levels if not level.strip()]:
        raise InputError(
            f"Column {name!r} has blank text in "
            f"{describe_rows(series.index, series.isin(blank).to_numpy())}. Set it to missing "
            '(None, or na="" when you read the file), or give that level a name.'
        )
    return _factor(name, "factor", codes, list(levels))


def _factor(name: str, kind: Kind, codes: NDArray[Any], levels: list[object]) -> Column:
    labels = tuple(map(label, levels))
    if len(set(labels)) < len(labels):
        raise InputError(f"Column {name!r} has different categories that are spelled alike.")
    return Column(name, kind, np.where(codes < 0, np.nan, codes + 1.0), labels)


def describe_rows(index: pd.Index, chosen: NDArray[np.bool_]) -> str:
    return f"{counted(int(chosen.sum()), 'row')} (index {listing(index[chosen], 5)})"
