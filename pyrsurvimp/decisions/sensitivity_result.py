"""The analyses under each shift, and where their conclusions tip."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.result import Result
from ..display import printing
from ..models import part_of
from ..support.errors import checks_options
from ..support.notes import noted


class Sensitivity(printing.Displayed):
    """The analysis under each shift. Made by `sensitivity`.

    Attributes
    ----------
    results : dict
        The `Result` of each shift.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.sensitivity(lung, cox, "wt.loss", [-10, 10], m=3, seed=1)
    >>> found.tipping_points()["is_significant"].tolist()
    [True, False]
    """

    def __init__(
        self, results: Mapping[float, Result], notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self.results = dict(results)
        self.notes = noted("fit", notes)
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """Each shift's summary, with its `delta`."""
        tables = {delta: result.summary() for delta, result in self.results.items()}
        return pd.concat(tables, names=["delta"]).reset_index("delta").reset_index(drop=True)

    def tipping_points(self) -> pd.DataFrame:
        """`part, term, is_significant, below, above`.

        The last two are the shifts nearest to zero at which the 95% interval starts or ceases to
        hold no effect. They are interpolated, and NaN if none was reached.
        """
        rows = []
        for labels, own in self._by_term():
            at_zero = own[own["delta"] == 0].iloc[0]
            sides = own[own["delta"] <= 0][::-1], own[own["delta"] >= 0]
            rows.append((*labels, at_zero["p_value"] < 0.05, *map(_tipping_point, sides)))
        return pd.DataFrame(rows, columns=["part", "term", "is_significant", "below", "above"])

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of each ratio against the shift. `ax` takes an Axes for each term."""
        from .plots import against_shift

        model, shifted = self.results[0].model, self.provenance["shifted"]
        return against_shift(self._by_term(), self.tipping_points(), model, shifted, ax)

    def _by_term(self) -> list[tuple[Any, pd.DataFrame]]:
        table = self.summary()
        return list(table[table["term"] != "(Intercept)"].groupby(["part", "term"], sort=False))

    def _page(self) -> printing.Page:
        shifts = list(self.results)
        heading = [
            f"Sensitivity to a shift of the imputed {self.provenance['shifted']}, from "
            f"{shifts[0]:g} to {shifts[-1]:g}",
            *printing.page_of(self.results[0]).heading,
        ]
        grids: dict[str, list[list[str]]] = {}
        for tip, (_, own) in zip(self.tipping_points().itertuples(), self._by_term(), strict=True):
            shown = own[own["delta"].isin([shifts[0], 0, shifts[-1]])]
            name = "estimate" if shown["ratio"].isna().any() else "ratio"
            header = ["term", *(f"{name} at {d:g}" for d in shown["delta"]), "p at 0", "tips at"]
            points = " and ".join(f"{x:.3g}" for x in (tip.below, tip.above) if not np.isnan(x))
            p_value = printing.p_text(own["p_value"][own["delta"] == 0].item())
            cells = [
                tip.term,
                *(f"{x:#.4g}" for x in shown[name]),
                p_value,
                points or "none of these",
            ]
            grids.setdefault(tip.part, [header]).append(cells)
        tables = [
            printing.Grid(part_of(self.results[0].model, part).caption, rows)
            for part, rows in grids.items()
        ]
        lines = ["A term tips where its 95% interval starts or ceases to hold no effect."]
        return printing.Page(heading, tables, self.notes, lines)


def _tipping_point(outward: pd.DataFrame) -> float:
    deltas, limits = outward["delta"].to_numpy(), outward[["ci_low", "ci_high"]].to_numpy()
    for step in range(len(deltas) - 1):
        before, after = limits[step : step + 2]
        if (crosses := (before > 0) != (after > 0)).any():
            share = (before[crosses] / (before - after)[crosses]).min()
            return float(deltas[step] + share * (deltas[step + 1] - deltas[step]))
    return np.nan
