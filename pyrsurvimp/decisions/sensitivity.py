"""How a result moves if the missing values differ from what MAR predicts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import as_result, record_of
from ..analysis.result import Result
from ..analysis.steps import impute
from ..data.table import Table
from ..imputation.preparing import prepare
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_each
from ..knowledge.bounds import Bounds
from ..knowledge.declared import Knowledge
from ..methods import Compatible, Method
from ..models import Model, require_model
from ..models.covariates import check_terms
from ..support.errors import InputError, checks_options
from .sensitivity_result import Sensitivity
from .shifted_values import Shifter, shiftable_holes

_MOST_SHIFTS = 201
_SCALES = {
    "identity": "{}",
    "logit": "the log-odds of {}",
    "log": "log({})",
    "sqrt": "sqrt({})",
    "log1p": "log1p({})",
}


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
    fitted, results = FittedData.of(record_of(main)), {}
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
    record = fit_each(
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
    return as_result(record)
