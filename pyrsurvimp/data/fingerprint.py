"""Whether two results come from the same data, without keeping the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .table import Table, column_at

_MOST_COLUMNS = 40
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Fingerprint:
    """Each value is hashed to a number from -1 to 1. `products` are the sums of the products of
    those columns, after one of ones. So they follow which values share a row, but not the rows'
    order. `dropped` counts the rows that had been left out before.
    """

    names: list[str]
    products: NDArray[np.float64]
    dropped: int

    @classmethod
    def of(cls, table: Table, names: Iterable[str], dropped: int = 0) -> "Fingerprint":
        used = [name for name in dict.fromkeys(names) if table.names.count(name) == 1]
        used = used[:_MOST_COLUMNS]
        hashed = (_hashed(column_at(table.source, table.names.index(name))) for name in used)
        columns = np.array([np.ones(len(table.source)), *hashed])
        return cls(used, columns @ columns.T, dropped)

    def matches(self, other: "Fingerprint") -> bool:
        """In the columns that both have, and but for the rows that either dropped."""
        names = [name for name in self.names if name in other.names]
        gaps = self._of(names) - other._of(names)
        if not names or np.abs(gaps).max() < _ROUNDING:
            return bool(names)
        slack = self.dropped + other.dropped
        if gaps[0, 0] != other.dropped - self.dropped or np.abs(gaps).max() > slack + _ROUNDING:
            return False
        # What is left must be the products of the one side's further rows.
        is_one_sided = not (self.dropped and other.dropped)
        return not is_one_sided or np.linalg.eigvalsh(gaps * gaps[0, 0])[0] > -_ROUNDING * slack

    def _of(self, names: list[str]) -> NDArray[np.float64]:
        places = [0, *(1 + self.names.index(name) for name in names)]
        return self.products[np.ix_(places, places)]


def _hashed(series: pd.Series) -> NDArray[np.float64]:
    """A number is the same whether it is stored as an integer, a float or a category."""
    try:
        values = series.astype("Float64").to_numpy(np.float64, na_value=np.nan) + 0.0
        values = np.where(np.isnan(values), np.nan, values)
    except (TypeError, ValueError):
        values = series.astype(object).where(series.notna(), "").astype(str).to_numpy(object)
    # Few bits, so that the sums are exact in any order.
    return np.asarray((pd.util.hash_array(values) >> np.uint64(52)) / 2**11 - 1)
