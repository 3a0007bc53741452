"""Each ratio against the shift of a sensitivity analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..display import plotting
from ..display.plotting import AS_TYPED, COLOURS
from ..families import part_of
from ..families.base import Model


def against_shift(
    terms: Sequence[tuple[Any, pd.DataFrame]],
    tips: pd.DataFrame,
    model: Model | None,
    label: str,
    ax: Any,
) -> Any:
    """Each of the `terms` has its labels, and a summary whose first column is the shift."""
    across = 2 if len(terms) == 4 else min(len(terms), 3)
    figure, panels = plotting.panels(ax, len(terms), across, size=(3.4, 2.4))
    for axes, ((part, term), shown), tip in zip(panels, terms, tips.itertuples(), strict=True):
        is_ratio = part_of(model, part).ratio is not None
        names = (
            ["ratio", "ratio_low", "ratio_high"] if is_ratio else ["estimate", "ci_low", "ci_high"]
        )
        point, low, high = shown[names].to_numpy().T
        axes.plot(shown.iloc[:, 0], point, color=COLOURS[0], marker="o", ms=2.5)
        axes.fill_between(shown.iloc[:, 0], low, high, color=COLOURS[0], alpha=0.15, lw=0)
        axes.axhline(int(is_ratio), color="#888888", lw=0.8, zorder=0)
        points = [delta for delta in (tip.below, tip.above) if not np.isnan(delta)]
        for delta in points:
            axes.axvline(delta, color=COLOURS[1], ls="--", lw=1)
        if is_ratio:
            axes.set_yscale("log")
            plotting.as_ratios(axes.yaxis, *axes.get_ylim())
        tips_at = f" (tips at {' and '.join(f'{delta:.3g}' for delta in points)})" if points else ""
        axes.set_title(term + tips_at, fontsize=10, **AS_TYPED)
        axes.set_ylabel(part_of(model, part).axis, fontsize=8)
        axes.set_xlabel(label, fontsize=8, **AS_TYPED)
    return figure
