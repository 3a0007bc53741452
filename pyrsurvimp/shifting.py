"""How a result moves if the missing values differ from what MAR predicts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import printing
from .analysis import impute
from .completions import FittedData
from .data.table import Table
from .errors import InputError, checks_options
from .fitting import fit_and_pool, require_model
from .knowledge.bounds import Bounds
from .knowledge.declared import Knowledge
from .methods import Compatible, Method
from .models import Model
from .models.covariates import check_terms
from .preparing import prepare
from .result import Result
from .shifted_values import Shifter, shiftable_holes

_MOST_SHIFTS = 201
_SCALES = {
    "identity": "{}",
    "logit": "the log-odds of {}",
    "log": "log({})",
    "sqrt": "sqrt({})",
    "log1p": "log1p({})",
}


class Sensitivity:
    """The analysis under each shift. Made by `sensitivity`.

    Attributes
    ----------
    results : dict
        The `Result` of each shift.
    notes : list of str
    provenance : dict
    """

    def __init__(
        self, results: Mapping[float, Result], notes: Sequence[str], provenance: Mapping[str, Any]
    ) -> None:
        self.results = dict(results)
        self.notes = list(dict.fromkeys(notes))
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
        from .report.decision_plots import against_shift

        return against_shift(self._by_term(), self.tipping_points(), self.provenance["shifted"], ax)

    def _by_term(self) -> list[tuple[Any, pd.DataFrame]]:
        table = self.summary()
        return list(table[table["term"] != "(Intercept)"].groupby(["part", "term"], sort=False))

    def __repr__(self) -> str:
        return printing.as_text(self._page())

    def _repr_html_(self) -> str:
        return printing.as_html(self._page())

    def _page(self) -> printing.Page:
        shifts = list(self.results)
        heading = [
            f"Sensitivity to a shift of the imputed {self.provenance['shifted']}, from "
            f"{shifts[0]:g} to {shifts[-1]:g}",
            *self.results[0]._page().heading,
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
            printing.Grid(printing.CAPTIONS.get(part, ""), rows) for part, rows in grids.items()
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


@checks_options
def sensitivity(
    df: pd.DataFrame,
    model: Model,
    column: str,
    deltas: Iterable[float],
    *,
    where: Any = None,
    method: str | Method | None = None,
    m: int | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
) -> Sensitivity:
    """Impute once, then shift one column's imputed values by each of `deltas`, and fit again.

    A number is shifted on the scale on which it is imputed, and a binary column on its log-odds.
    `where` has a boolean for each row, and limits the shift to some, such as one arm. The other
    parameters are those of `impute`. A shifted value stops at its bounds, and the columns that are
    derived from it follow it.
    """
    shifts = _checked_shifts(deltas)
    table = Table(df)
    is_chosen = _chosen_rows(where, table.source)
    known: dict[str, Any] = {"bounds": bounds, "derived": derived, "applies": applies}
    options: dict[str, Any] = {"m": m, "seed": seed, "auxiliary": auxiliary, "workers": workers}
    prepared = prepare(table, require_model(model), Compatible(), [], Knowledge.checked(**known))
    name, is_hole = shiftable_holes(prepared, column)
    is_chosen = is_chosen[prepared.design.outcome.known] & is_hole
    if not is_chosen.any():
        raise InputError(
            f"Column {name!r} has no missing value to "
            f"shift{'' if where is None else ' in those rows'}."
        )
    main = impute(df, model, method, **options, **known).fit(workers=workers)
    fitted, results = FittedData.of(main), {}
    shifter = Shifter(fitted, name, is_chosen, shifts)
    own_notes = shifter.notes
    for position, delta in enumerate(shifts.tolist()):
        results[delta] = (
            main if delta == 0 else _refit(main, fitted, shifter.at(position), delta, workers)
        )
        own_notes += [
            f"At {delta:g}: {note}" for note in results[delta].notes if note not in main.notes
        ]
    own = prepared.design.table.column(name)
    subject = f"{name} = {own.show(own.distinct[-1])}" if shifter.scale == "logit" else name
    provenance = {**main.provenance, "shifted": _SCALES[shifter.scale].format(subject)}
    return Sensitivity(results, [*main.notes, *own_notes], provenance)


def _checked_shifts(deltas: Any) -> Any:
    try:
        shifts = np.unique(np.round([0.0, *deltas], 12)) + 0.0
    except (TypeError, ValueError):
        shifts = np.array([])
    if not (1 < len(shifts) <= _MOST_SHIFTS and np.isfinite(shifts).all()):
        raise InputError(
            f"deltas must be up to {_MOST_SHIFTS} numbers, as in [-1, 0, 1], not {deltas!r}."
        )
    return shifts


def _chosen_rows(where: Any, frame: pd.DataFrame) -> Any:
    chosen = np.ones(len(frame), dtype=bool) if where is None else np.asarray(where)
    is_aligned = not isinstance(where, pd.Series) or where.index.equals(frame.index)
    if chosen.dtype != bool or chosen.shape != (len(frame),) or not is_aligned:
        raise InputError('where must have a boolean for each row, as in df["arm"] == "treated".')
    return chosen


def _refit(
    main: Result, fitted: FittedData, completions: Any, delta: float, workers: int
) -> Result:
    design = fitted.design
    try:
        for completion in completions:
            check_terms(design.table, design.all_terms, design.covariates, fitted.rows, completion)
    except InputError as error:
        raise InputError(f"With a shift of {delta:g}, {error}") from None
    return fit_and_pool(
        fitted.model,
        design,
        fitted.rows,
        completions,
        earlier_notes=fitted.imputed.notes,
        provenance={**main.provenance, "delta": delta},
        imputed_cells=main.imputed_cells,
        workers=workers,
        seed=main.provenance["seed"],
    )
