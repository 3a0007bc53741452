"""Whether the imputations' chains have mixed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.table import Table
from ..support.errors import listing

_LIMIT = 1.2  # Brooks and Gelman (1998). Ten sweeps of a sound chain often exceed 1.1.
_CHANCE = 0.01  # for all the series together, and at most a tenth of it for one
USUAL_CORRELATION = 1 / 3  # between a sound chain's sweeps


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
        """Gelman and Rubin's. NaN for one chain, and for a series that never moves."""
        sweeps = self.values.shape[1]
        return np.asarray(np.sqrt((sweeps - 1 + self._variance_ratio()) / sweeps))

    def notes(self, advice: str, correlation: float = USUAL_CORRELATION) -> list[str]:
        """The chains' length was chosen for sweeps with this `correlation`."""
        unmixed = self.rhat() > _LIMIT
        if unmixed.any():  # with few imputations or many columns, that can be chance
            from scipy import special

            m, sweeps, series = self.values.shape
            inflation = (1 + correlation) / (1 - correlation)  # of the variance between chains
            chance = special.fdtrc(m - 1, m * (sweeps - 1), self._variance_ratio() / inflation)
            unmixed &= chance < _CHANCE / max(series, 10)
        if not unmixed.any():
            return []
        names = dict.fromkeys(np.array(self.columns)[unmixed].tolist())
        return [
            f"The chains have not mixed for {listing(names)} (R-hat up to "
            f"{self.rhat()[unmixed].max():.2f}). {advice}, and look at plot_trace()."
        ]

    def _variance_ratio(self) -> NDArray[np.float64]:
        m, sweeps, series = self.values.shape
        if m < 2:
            return np.full(series, np.nan)
        between = sweeps * self.values.mean(axis=1).var(axis=0, ddof=1)
        within = self.values.var(axis=1, ddof=1).mean(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(between + within > 1e-20, between / within, np.nan)
