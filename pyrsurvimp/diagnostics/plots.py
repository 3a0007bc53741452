"""Plots of the missing values and of their imputations."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from ..data.columns import Column
from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..records.chains import Chains

OBSERVED, IMPUTED = COLOURS[:2]
_MOST_LINES, _MOST_PATTERNS, _MOST_BARS = 30, 30, 10


def distributions(
    columns: Sequence[tuple[Column, Any]], ax: Any, label: Callable[[str], str]
) -> Any:
    """Each column with its imputed values, which have a row for each imputation."""
    across = 2 if len(columns) == 4 else min(len(columns), 3)
    figure, panels = plotting.panels(ax, len(columns), across, size=(3.6, 2.8))
    for axes, (column, imputed) in zip(panels, columns, strict=True):
        observed = column.values[~column.missing]
        values = np.union1d(observed, imputed)
        if column.is_factor or len(values) <= _MOST_BARS:
            _shares(axes, values, observed, imputed)
            labels = [column.show(value) for value in values.tolist()]
            is_long = sum(map(len, labels)) > 32
            slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
            axes.set_xticks(range(len(values)), labels, **slant, **AS_TYPED)
        else:
            _histograms(axes, observed, imputed)
        counts = f"{len(observed):,} observed, {imputed.shape[1]:,} imputed"
        axes.set_title(f"{label(column.name)}\n{counts}", fontsize=10, **AS_TYPED)
    if ax is None:
        handles, labels = panels[0].get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside lower center", ncols=min(across**2, 3), frameon=False
        )
    else:
        panels[0].legend(frameon=False, fontsize=8)
    return figure


def _shares(axes: Any, values: Any, observed: Any, imputed: Any) -> None:
    places = np.arange(len(values))
    shares = (imputed[:, :, None] == values).mean(axis=1)
    if len(observed):
        seen = (observed[:, None] == values).mean(axis=0)
        axes.bar(places - 0.2, seen, 0.38, color=OBSERVED, alpha=0.45, label="observed")
    style = {"color": IMPUTED, "ls": "", "marker": "_", "ms": 7, "alpha": 0.4}
    axes.plot(places + 0.2, shares[:_MOST_LINES].T, **style)[0].set_label("each imputation")
    outline = {"fill": False, "edgecolor": IMPUTED, "lw": 1.8, "label": "all imputations"}
    axes.bar(places + 0.2, shares.mean(axis=0), 0.38, **outline)
    axes.set_ylabel("Share")


def _histograms(axes: Any, observed: Any, imputed: Any) -> None:
    """A histogram, since a smoothed density would hide a ceiling and spill past a bound."""
    values = np.concatenate([observed, imputed.ravel()])
    count = int(np.clip(2 * max(len(observed), imputed.shape[1]) ** (1 / 3), 8, 30))
    edges = np.linspace(values.min(), values.max(), count + 1)
    if not (values % 1).any():  # each bin must hold as many whole numbers
        width = math.ceil(np.ptp(values) / count)
        edges = np.arange(values.min() - 0.5, values.max() + width, width)

    def shares(values: Any) -> Any:
        return np.histogram(values, edges)[0] / values.size

    if len(observed):
        axes.stairs(shares(observed), edges, fill=True, fc=OBSERVED, alpha=0.45, label="observed")
    centres = (edges[1:] + edges[:-1]) / 2
    each = np.array([shares(draws) for draws in imputed[:5]]).T
    axes.plot(centres, each, color=IMPUTED, lw=0.7, alpha=0.4)[0].set_label("single imputations")
    axes.stairs(shares(imputed), edges, color=IMPUTED, lw=1.8, label="all imputations")
    axes.set_ylabel("Share")


def traces(chains: Chains, names: Sequence[str], ax: Any, label: Callable[[str], str]) -> Any:
    rows = [[k for k, column in enumerate(chains.columns) if column == name] for name in names]
    across = max(map(len, rows))
    places = [row * across + k for row, series in enumerate(rows) for k in range(len(series))]
    figure, panels = plotting.panels(ax, len(places), across, size=(3.6, 2.1), places=places)
    sweeps, rhat = np.arange(chains.values.shape[1]) + 1, chains.rhat()
    shown = chains.values[: 10 if len(sweeps) <= 50 else 4]  # more would be a blur
    for axes, series in zip(panels, (k for row in rows for k in row), strict=True):
        axes.plot(sweeps, shown[:, :, series].T, lw=0.8, alpha=0.8)
        title = f"{label(chains.columns[series])}: {chains.statistics[series]}"
        title += "" if np.isnan(rhat[series]) else f" (R-hat {rhat[series]:.2f})"
        axes.set_title(title, fontsize=10, **AS_TYPED)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_xlabel("Iteration", fontsize=8)
    if ax is None:
        note = f"{len(shown)} of {len(chains.values)} chains, on the standardised scale"
        figure.supxlabel(note, fontsize=9)
    return figure


def patterns(is_observed: pd.DataFrame, frequencies: Sequence[int], ax: Any) -> Any:
    shown, rest = is_observed[:_MOST_PATTERNS], frequencies[_MOST_PATTERNS:]
    height, width = shown.shape
    figure, [axes] = plotting.panels(
        ax, 1, 1, size=(max(3.6, 1.6 + 0.45 * width), 1.9 + 0.27 * height)
    )
    colours = ListedColormap([IMPUTED, "#BBD7EA"])
    axes.pcolormesh(shown.to_numpy(float), cmap=colours, vmin=0, vmax=1, ec="white", lw=1.5)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(np.arange(width) + 0.5, list(shown.columns), **slant, **AS_TYPED)
    axes.set_yticks(np.arange(height) + 0.5, [f"{count:,}" for count in frequencies[:height]])
    axes.invert_yaxis()
    axes.tick_params(length=0, labelsize=9)
    axes.spines[:].set_visible(False)
    axes.set_ylabel("Rows")
    more = f"\n{sum(rest):,} more rows have {len(rest):,} rarer patterns" if len(rest) else ""
    axes.set_title(f"Patterns of missing values (dark){more}", fontsize=10)
    return figure
