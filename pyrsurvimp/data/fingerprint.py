"""Whether two results come from the same data, without keeping the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .table import Table, column_at

_KEPT = 256  # of each column's distinct hashes, the smallest


@dataclass(frozen=True)
class Fingerprint:
    """By column: some hashes of its values, and how often each occurs. Row order plays no part."""

    columns: dict[str, tuple[NDArray[np.uint64], NDArray[np.intp]]]

    @classmethod
    def of(cls, table: Table, names: Iterable[str] | None = None) -> "Fingerprint":
        wanted = set(table.names if names is None else names)
        return cls(
            {
                name: _counted_hashes(column_at(table.source, position))
                for position, name in enumerate(table.names)
                if name in wanted
            }
        )

    def differs_in(self, other: "Fingerprint", *, may_have_more: bool) -> list[str]:
        """Of the columns that both have. With `may_have_more`, this one may have further rows."""
        found = []
        for name in (name for name in self.columns if name in other.columns):
            ours, theirs = (pd.Series(*each.columns[name][::-1]) for each in (self, other))
            if len(ours) == _KEPT:
                theirs = theirs[theirs.index <= ours.index[-1]]
            surplus = ours.sub(theirs, fill_value=0)
            if (surplus < 0).any() or (surplus.any() and not may_have_more):
                found.append(name)
        return found


def _counted_hashes(series: pd.Series) -> tuple[NDArray[np.uint64], NDArray[np.intp]]:
    """A number is the same whether it is stored as an integer, a float or a category."""
    try:
        values = series.astype("Float64").to_numpy(np.float64, na_value=np.nan) + 0.0
        values = np.where(np.isnan(values), np.nan, values)
    except (TypeError, ValueError):
        values = series.astype(object).where(series.notna(), "").astype(str).to_numpy(object)
    hashes, counts = np.unique(pd.util.hash_array(values), return_counts=True)
    return hashes[:_KEPT], counts[:_KEPT]
