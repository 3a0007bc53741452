"""Fit a model to one or many completed data sets, and pool the fits."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import bridge, notes
from .errors import InputError, RError, listing
from .models import Model
from .models.base import Design
from .pooling import Pooled
from .provenance import bridge_notes, with_engines
from .result import Coefficient, Result

Filled = Mapping[str, NDArray[np.float64]]
# Below this many cells in all, loading survival in each worker takes longer than the fits.
_CELLS_WORTH_WORKERS = 2_000_000


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f'The model must be one such as ps.Cox("Surv(time, status) ~ age"), not {model!r}.'
        )
    return model


def fit_and_pool(
    model: Model,
    design: Design,
    rows: NDArray[np.bool_],
    completions: Sequence[Filled],
    *,
    earlier_notes: Sequence[str],
    provenance: Mapping[str, Any],
    imputed_cells: Mapping[str, int],
    workers: int = 1,
) -> Result:
    """Fit `rows` once for each completion, which holds the columns that were filled in."""
    table = design.table
    shared = {
        "outcome": design.outcome.for_r(rows),
        "observed": table.for_r(design.covariates, design.outcome.known),
        **model._fit_arguments(design),
    }
    calls = [
        bridge.Call(
            model._r_function, {"data": table.for_r(design.covariates, rows, each), **shared}
        )
        for each in completions
    ]
    is_large = len(calls) * rows.sum() * len(design.covariates) > _CELLS_WORTH_WORKERS
    with table.translating_errors():
        replies = bridge.run(calls, workers=workers if is_large else 1)
    fits = [reply.value for reply in replies]
    first = fits[0]
    if any(fit["name"] != first["name"] for fit in fits):
        raise InputError(
            "The imputations give the model different coefficients, because the levels of a "
            "factor() differ between them. Compute that factor as a column, and impute the column."
        )
    coefficients = [
        Coefficient(part, table.translate(name), table.translate(term))
        for part, name, term in zip(first["part"], first["name"], first["term"], strict=True)
    ]
    kept, alias_notes = _estimable(coefficients, fits)
    pooled = Pooled(
        [fit["estimate"][kept] for fit in fits],
        [fit["covariance"][np.ix_(kept, kept)] for fit in fits],
        # One fit keeps the normal intervals and p-values that R prints for it.
        float(first["df_complete"][0]) if len(fits) > 1 else math.inf,
    )
    fit_notes = map(table.translate, notes.merge([reply.notes for reply in replies]))
    return Result(
        pooled,
        [coefficients[position] for position in kept],
        notes=[*bridge_notes(), *earlier_notes, *design.notes, *fit_notes, *alias_notes],
        provenance=with_engines({**provenance, **model._provenance()}, fit=first["engine"][0]),
        converged=all(fit["converged"][0] for fit in fits),
        n_rows=int(rows.sum()),
        n_events=design.outcome.events(rows),
        imputed_cells=imputed_cells,
    )


def _estimable(
    coefficients: Sequence[Coefficient], fits: Sequence[Mapping[str, Any]]
) -> tuple[NDArray[np.intp], list[str]]:
    """The coefficients that R could estimate, and a note of those it could not."""
    names = np.array([coefficient.name for coefficient in coefficients])
    aliased = np.isnan([fit["estimate"] for fit in fits])
    always, ever = aliased.all(axis=0), aliased.any(axis=0)
    if always.all() or (ever != always).any():
        raise InputError(
            f"The effect of {listing(names[ever])} can't be estimated: it is constant within the "
            "strata or collinear with other terms, in some or all data sets. Leave it out."
        )
    variances = np.array([np.diag(fit["covariance"]) for fit in fits])
    if (unusable := ~always & ~(np.isfinite(variances) & (variances > 0)).all(axis=0)).any():
        raise RError(
            f"The fit gave no standard error for {listing(names[unusable])}. The data hold too "
            "little information for this model: use fewer terms."
        )
    note = f"Left out of the model as constant or collinear: {listing(names[always])}."
    return np.flatnonzero(~always), [note] if always.any() else []
