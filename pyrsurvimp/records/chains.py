"""The course of the imputations' chains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.table import Table


@dataclass(frozen=True)
class Chains:
    """`values` is by imputation, sweep and series. A series is a statistic of a column."""

    columns: list[str]
    statistics: list[str]
    values: NDArray[np.float64]

    @classmethod
    def of(cls, table: Table, replies: Sequence[Mapping[str, Any]]) -> "Chains | None":
        """None if the method runs no chain."""
        first = replies[0].get(".trace")
        if first is None or len(first["values"]) < 2:
            return None
        columns = [table.names_in(symbol)[0] for symbol in first["column"]]
        return cls(columns, first["statistic"], np.array([r[".trace"]["values"] for r in replies]))

    def rhat(self) -> NDArray[np.float64]:
        """Gelman and Rubin's, which needs no R. NaN for one chain, or a series that never moves."""
        m, sweeps, series = self.values.shape
        if m < 2:
            return np.full(series, np.nan)
        between = sweeps * self.values.mean(axis=1).var(axis=0, ddof=1)
        within = self.values.var(axis=1, ddof=1).mean(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(between + within > 1e-20, between / within, np.nan)
        return np.asarray(np.sqrt((sweeps - 1 + ratio) / sweeps))
