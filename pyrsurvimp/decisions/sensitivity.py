"""How a result moves if the missing values differ from what MAR predicts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import as_result, record_of
from ..analysis.result import Result
from ..analysis.steps import impute
from ..data.columns import label
from ..data.table import Table
from ..imputation.preparing import prepare
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_each
from ..knowledge.bounds import Bounds
from ..knowledge.declared import Knowledge
from ..methods import Compatible, Method
from ..models import Model, require_model
from ..models.conditions import truth_of
from ..models.covariates import check_terms
from ..prediction.curve_tables import place_of
from ..report.text import shift_lines
from ..support.errors import InputError, checks_options, listing
from ..support.notes import Note
from .sensitivity_result import Sensitivity
from .shifted_values import Shifter, shiftable_holes

_MOST_SHIFTS = 201
_SCALES = {
    "identity": "{}",
    "logit": "the log-odds of {}",
    "steps": "the log-odds of each next level of {}",
    "log": "log({})",
    "sqrt": "sqrt({})",
    "log1p": "log1p({})",
}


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
    own, code = prepared.design.table.column(name), None
    if level is not None:
        codes = own.distinct.tolist()
        texts = [label(x == 1) if own.kind == "logical" else own.show(x) for x in codes]
        code = codes[place_of(level, texts, f"level of {name!r}:")]
    imputed = earlier or impute(df, model, **options, **known, workers=workers)
    main = imputed.fit(model, workers=workers)
    fitted, results = FittedData.of(record_of(main)), {}
    shifter = Shifter(fitted, name, is_chosen, shifts, code)
    raised = own.show(own.distinct[-1] if code is None else code)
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
    return Sensitivity(results, [*main.notes, *own_notes], {**main.provenance, "shifted": shifted})


def _imputations_of(result: Result, options: Mapping[str, Any]) -> Any:
    if given := [name for name, own in options.items() if own is not None]:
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
