"""How a result moves if the missing values differ from what MAR predicts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import as_result, record_of
from ..analysis.result import Result
from ..analysis.steps import impute
from ..data.columns import label
from ..data.table import Table
from ..design.covariates import check_terms
from ..design.knowledge import Bounds, Knowledge
from ..display import printing
from ..display.page import Table as PrintedTable
from ..families import part_of, require_model
from ..families.base import Model
from ..formula.conditions import truth_of
from ..imputation.preparing import prepare
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_each
from ..inference.tipping import tipping_points
from ..methods import Compatible, Method
from ..prediction.curve_tables import place_of
from ..report.labels import Labels, coefficient_labels
from ..report.methods_text import imputed_separately
from ..report.result_table import effect_text
from ..report.setting import Reportable, Section, Setting
from ..report.text import shift_lines
from ..support.errors import InputError, checks_options, counted, in_words, listing
from ..support.notes import Note, noted
from .shifted_values import Shifter, shiftable_holes

_MOST_SHIFTS = 201
_TIPPING = "A term tips where its 95% interval starts or ceases to hold no effect."
_SCALES = {
    "identity": "{}",
    "logit": "the log-odds of {}",
    "steps": "the log-odds of each next level of {}",
    "log": "log({})",
    "sqrt": "sqrt({})",
    "log1p": "log1p({})",
}


class Sensitivity(printing.Displayed, Reportable):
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
        rows = [(*labels, *tipping_points(of_term, "delta")) for labels, of_term in self._by_term()]
        return pd.DataFrame(rows, columns=["part", "term", "is_significant", "below", "above"])

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of each ratio against the shift. `ax` takes an Axes for each term."""
        return self._plot(None, ax)

    def _plot(self, labels: Labels | None, ax: Any) -> Any:
        from ..report.shift_plot import against_shift

        names, tips = coefficient_labels(record_of(self.results[0]), labels), self.tipping_points()
        terms = [((part, names[x]), rows) for (part, x), rows in self._by_term() if x in names]
        if not terms:
            raise InputError("The model has only curves, which have no one ratio to plot.")
        shifted = self.provenance["shifted"]
        across = f"Shift of {shifted if labels is None else labels.term(shifted)}"
        return against_shift(
            terms, tips[tips["term"].isin(names)], self.results[0].model, across, ax
        )

    def _section(self, setting: Setting) -> Section:
        from ..display.documents import picture

        main, run, labels = record_of(self.results[0]), self.provenance, setting.labels
        assert main.data is not None and main.model is not None
        setting.require_same_data("sensitivity analysis", main.data)
        shifts, shifted = list(self.results), labels.term(run["shifted"])
        section = Section("If values were not missing at random", notes=self.notes)
        shown, names = dict.fromkeys([shifts[0], 0, shifts[-1]]), coefficient_labels(main, labels)
        rows = [["Term", *(f"With a shift of {shift:g}" for shift in shown), "Tips at"]]
        for tip, (_, found) in zip(
            self.tipping_points().itertuples(), self._by_term(), strict=True
        ):
            if tip.term in names:
                effects = map(effect_text, found[found["delta"].isin(shown)].itertuples())
                name = names[tip.term] + (f" ({tip.part})" if main.has_parts else "")
                rows.append([name, *effects, _tips_in_words(tip)])
        if rows[1:]:
            ratios = dict.fromkeys(
                x.ratio or "estimate" for x in main.model.parts.values() if x.is_effect
            )
            caption = (
                f"The {in_words(ratios) if ratios else 'ratio'} (95% CI) when the imputed values "
                f"of {shifted} are shifted"
            )
            table = replace(PrintedTable.of(caption, rows), footnotes=[_TIPPING])
            caption = f"Each effect against the shift of {shifted}, with a 95% band."
            section.blocks += [table, picture(caption, self._plot(labels, None))]
        where = f" in {labels.term(run['shifted_where'])}" if run.get("shifted_where") else ""
        section.methods.append(
            f"The sensitivity to values that were not missing at random was assessed by shifting "
            f"the imputed values of {shifted}{where} by {len(shifts)} amounts from {shifts[0]:g} "
            f"to {shifts[-1]:g}, and fitting {setting.name_of(main.model)} again to each."
        )
        if setting.is_imputed_apart(main.data):
            section.methods.append(f"For this analysis, {imputed_separately(main.data, setting)}")
        return section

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
        for tip, (_, of_term) in zip(
            self.tipping_points().itertuples(), self._by_term(), strict=True
        ):
            shown = of_term[of_term["delta"].isin([shifts[0], 0, shifts[-1]])]
            name = "estimate" if shown["ratio"].isna().any() else "ratio"
            header = ["term", *(f"{name} at {d:g}" for d in shown["delta"]), "p at 0", "tips at"]
            p_value = printing.p_text(of_term["p_value"][of_term["delta"] == 0].item())
            cells = [
                tip.term,
                *(f"{x:#.4g}" for x in shown[name]),
                p_value,
                _tips_in_words(tip),
            ]
            grids.setdefault(tip.part, [header]).append(cells)
        tables = [
            PrintedTable.of(part_of(self.results[0].model, part).caption, rows)
            for part, rows in grids.items()
        ]
        return printing.Page(heading, tables, self.notes, [_TIPPING])


def _tips_in_words(tip: Any) -> str:
    points = (f"{shift:.3g}" for shift in (tip.below, tip.above) if not np.isnan(shift))
    return " and ".join(points) or "none of these"


@checks_options
def sensitivity(
    df: pd.DataFrame | Result,
    model: Model,
    column: str,
    deltas: Iterable[float],
    *,
    level: Any = None,
    where: Any = None,
    method: str | Method | None = None,
    m: int | str | None = None,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
) -> Sensitivity:
    """Impute once, then shift one column's imputed values by each of `deltas`, and fit again.

    `df` may be a `Result`, whose imputations are then used.

    A number is shifted on the scale on which it is imputed, and a binary column on its log-odds.
    Of more categories, the log-odds of one `level` are shifted; or if they have an order and none
    is named, those of each against the one below it. `where` limits the shift to some rows, such
    as one arm: it is a condition, or has a boolean for each row. The other parameters are those of
    `impute`. A shifted value stops at its bounds, and the columns that are derived from it follow.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.sensitivity(lung, cox, "wt.loss", [-10, 10], m=3, seed=1)
    >>> list(found.results)
    [-10.0, 0.0, 10.0]
    """
    shifts = _checked_shifts(deltas)
    known: dict[str, Any] = {"bounds": bounds, "derived": derived, "applies": applies}
    options: dict[str, Any] = {"method": method, "m": m, "seed": seed, "auxiliary": auxiliary}
    earlier = _imputations_of(df, options | known) if isinstance(df, Result) else None
    if earlier is None:
        table, knowledge, others = Table(df), Knowledge.checked(**known), []
    else:
        record = record_of(earlier)
        table = record.table()
        knowledge = Knowledge.in_force(record.provenance, record.limits, table)
        if (parts := record.parts_of_assigned(column)) is not None:
            raise InputError(
                f"Column {column!r} is assigned. Shift one of its parts: {listing(parts)}."
            )
        used = require_model(model).design(table).covariates
        others = [part for name in used for part in record.parts_of_assigned(name) or ()]
    is_chosen = _chosen_rows(where, table)
    prepared = prepare(table, require_model(model), Compatible(), others, knowledge)
    name, is_hole = shiftable_holes(prepared, column)
    is_chosen = is_chosen[prepared.design.outcome.known] & is_hole
    if not is_chosen.any():
        raise InputError(
            f"Column {name!r} has no missing value to "
            f"shift{'' if where is None else ' in those rows'}."
        )
    source, code = prepared.design.table.column(name), None
    if level is not None:
        codes = source.distinct.tolist()
        texts = [label(x == 1) if source.kind == "logical" else source.show(x) for x in codes]
        code = codes[place_of(level, texts, f"level of {name!r}:")]
    imputed = earlier or impute(df, model, **options, **known, workers=workers)
    main = imputed.fit(model, workers=workers)
    fitted, results = FittedData.of(record_of(main)), {}
    shifter = Shifter(fitted, name, is_chosen, shifts, code)
    raised = source.show(source.distinct[-1] if code is None else code)
    subject = f"{name} = {raised}" if shifter.scale == "logit" else name
    shifted = _SCALES[shifter.scale].format(subject)
    own_notes = shifter.notes
    for position, delta in enumerate(shifts.tolist()):
        results[delta] = main
        if delta != 0:
            shift = {"delta": delta, "shifted": shifted}
            results[delta] = _refit(main, fitted, shifter.at(position), shift, workers)
            own_notes += [f"At {delta:g}: {x}" for x in results[delta].notes if x not in main.notes]
            results[delta].notes.insert(0, Note(f"{shift_lines(shift)[0]}.", "imputation"))
    provenance = {**main.provenance, "shifted": shifted}
    if where is not None:
        which = f"with {where}" if isinstance(where, str) else "that were chosen"
        provenance["shifted_where"] = f"the {counted(int(is_chosen.sum()), 'row')} {which}"
    return Sensitivity(results, [*main.notes, *own_notes], provenance)


def _imputations_of(result: Result, options: Mapping[str, Any]) -> Any:
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"The result is imputed already, so leave out {listing(given)}.")
    if result.imputations is None or result.provenance["method"] == "imported":
        raise InputError("This result has no imputations of ours to shift. Give the frame itself.")
    return result.imputations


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


def _chosen_rows(where: Any, table: Table) -> Any:
    if isinstance(where, str):
        return truth_of(where, table)[0] == 1
    frame = table.source
    chosen = np.ones(len(frame), dtype=bool) if where is None else np.asarray(where)
    is_aligned = not isinstance(where, pd.Series) or where.index.equals(frame.index)
    if chosen.dtype != bool or chosen.shape != (len(frame),) or not is_aligned:
        raise InputError(
            "where must have a boolean for each row, or be as in 'arm == \"treated\"'."
        )
    return chosen


def _refit(
    main: Result, fitted: FittedData, completions: Any, shift: dict[str, Any], workers: int
) -> Result:
    design = fitted.design
    try:
        for completion in completions:
            check_terms(design.table, design.all_terms, design.covariates, fitted.rows, completion)
    except InputError as error:
        raise InputError(f"With a shift of {shift['delta']:g}, {error}") from None
    record = fit_each(
        fitted.model,
        design,
        fitted.rows,
        completions,
        earlier_notes=fitted.imputed.notes,
        provenance=main.provenance | shift,
        imputed_cells=main.imputed_cells,
        workers=workers,
        seed=main.provenance["seed"],
    )
    return as_result(record)
