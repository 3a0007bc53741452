"""Fit a model to one or many completed data sets, and pool the fits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import bridge, notes, seeds
from .errors import InputError, RError, listing, whole_number
from .mixed_result import MixedResult
from .models import Mixed, Model
from .models.base import Design
from .pooling import Pooled
from .provenance import bridge_notes, with_engines
from .resampling import bootstrap_covariances
from .result import Coefficient, Result

Filled = Mapping[str, NDArray[np.float64]]
# Below this many cells in all, loading survival in each worker takes longer than the fits.
_CELLS_WORTH_WORKERS = 2_000_000
_MAX_WORKERS = 256


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f'The model must be one such as ps.Cox("Surv(time, status) ~ age"), not {model!r}.'
        )
    return model


def require_workers(workers: object) -> int:
    return whole_number("workers", workers, 1, _MAX_WORKERS)


def data_sets(
    design: Design, rows: NDArray[np.bool_], completions: Sequence[Filled]
) -> list[dict[str, Any]]:
    """`rows` as R takes them, once for each completion: the columns that were filled in."""
    table = design.table
    shared = {
        "outcome": design.outcome.for_r(rows),
        "observed": table.for_r(design.covariates, design.outcome.known),
    }
    return [{"data": table.for_r(design.covariates, rows, each), **shared} for each in completions]


def fit_and_pool(
    model: Model,
    design: Design,
    rows: NDArray[np.bool_],
    completions: Sequence[Filled],
    *,
    earlier_notes: Sequence[str],
    provenance: Mapping[str, Any],
    imputed_cells: Mapping[str, int],
    workers: int,
    seed: int | None,
) -> Result:
    """Fit `rows` once for each completion. The seed serves a bootstrap."""
    table = design.table
    arguments = [
        data | model._fit_arguments(design) for data in data_sets(design, rows, completions)
    ]
    calls = [bridge.Call(model._r_function, each) for each in arguments]
    is_large = len(calls) * rows.sum() * len(design.covariates) > _CELLS_WORTH_WORKERS
    with table.translating_errors():
        replies = bridge.run(calls, workers=workers if is_large or model._is_slow else 1)
        fits = [reply.value for reply in replies]
        fit_notes = notes.merge([reply.notes for reply in replies])
        if model._bootstrap is not None:
            seed = seeds.given_or_new(seed)
            covariances, bootstrap_notes = bootstrap_covariances(
                model._bootstrap, arguments, seed=seed, workers=workers
            )
            fits = [fit | {"covariance": own} for fit, own in zip(fits, covariances, strict=True)]
            fit_notes += bootstrap_notes
            provenance = {**provenance, "bootstrap_seed": seed}
    first = fits[0]
    if any(fit["name"] != first["name"] for fit in fits):
        raise InputError(
            "The imputations give the model different coefficients, because the levels of a "
            "factor() differ between them. Use cut(), whose levels are fixed, or method compatible."
        )
    coefficients = [
        Coefficient(part, table.translate(name), table.translate(term))
        for part, name, term in zip(first["part"], first["name"], first["term"], strict=True)
    ]
    kept, alias_notes = _estimable(coefficients, fits)
    pooled = Pooled(
        [fit["estimate"][kept] for fit in fits],
        [fit["covariance"][np.ix_(kept, kept)] for fit in fits],
        model._degrees_of_freedom(float(first["df_complete"][0]), len(fits)),
    )
    fit_notes = [table.translate(note) for note in fit_notes]
    result = (MixedResult if isinstance(model, Mixed) else Result)(
        pooled,
        [coefficients[position] for position in kept],
        notes=[*bridge_notes(), *earlier_notes, *design.notes, *fit_notes, *alias_notes],
        provenance=with_engines({**provenance, **model._provenance()}, fit=first["engine"][0]),
        converged=all(fit["converged"][0] for fit in fits),
        n_rows=int(rows.sum()),
        n_events=design.outcome.events(rows) if design.outcome.is_survival else None,
        imputed_cells=imputed_cells,
        model=model,
    )
    if isinstance(result, MixedResult):
        result._add_random_part(table, fits)
    return result


def _estimable(
    coefficients: Sequence[Coefficient], fits: Sequence[Mapping[str, Any]]
) -> tuple[NDArray[np.intp], list[str]]:
    """The coefficients that R could estimate, and a note of those it could not."""
    has_parts = len({coefficient.part for coefficient in coefficients}) > 1
    names = np.array([f"{c.name} ({c.part})" if has_parts else c.name for c in coefficients])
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
