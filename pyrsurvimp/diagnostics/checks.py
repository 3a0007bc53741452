"""The checks of some imputations: their chains, and their values beside the observed ones."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..data.table import Table
from ..records.chains import Chains
from ..records.completed import Completed
from ..support.errors import InputError, unknown

Names = str | Sequence[str] | None


def rhat_table(imputed: Completed) -> pd.DataFrame:
    chains = _chains_of(imputed)
    labels = {"column": chains.columns, "statistic": chains.statistics}
    return pd.DataFrame({**labels, "rhat": chains.rhat()})


def plot_trace(
    imputed: Completed, columns: Names, ax: Any = None, label: Callable[[str], str] = str
) -> Any:
    from . import plots

    chains = _chains_of(imputed)
    return plots.traces(chains, _chosen(columns, list(dict.fromkeys(chains.columns))), ax, label)


def plot_distributions(
    imputed: Completed, columns: Names, ax: Any = None, label: Callable[[str], str] = str
) -> Any:
    from . import plots

    table, panels = Table(imputed.original), []
    for name in _chosen(columns, imputed.filled_names(table)):
        column = table.column(name)
        values = np.array([filled[name] for filled in imputed.as_numbers(table, [name])])
        panels.append((column, values[:, column.missing & ~np.isnan(values).any(axis=0)]))
    return plots.distributions(panels, ax, label)


def _chains_of(imputed: Completed) -> Chains:
    if imputed.chains is None:
        raise InputError(
            "These imputations have no chains: they were imported, or took one sweep, or had "
            "nothing to draw."
        )
    return imputed.chains


def _chosen(columns: Names, imputed: list[str]) -> list[str]:
    names = imputed if columns is None else [columns] if isinstance(columns, str) else list(columns)
    if not (names and imputed):
        raise InputError("There is no imputed column to plot.")
    for name in names:
        if name not in imputed:
            raise unknown("imputed column", name, imputed)
    return names
