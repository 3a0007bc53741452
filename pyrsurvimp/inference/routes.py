"""The two routes to a fit: from imputations, and from the complete cases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..data.table import Table
from ..imputation.compatibility import Fit
from ..models import Model
from ..models.base import Design
from ..models.covariates import check_covariate
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support.errors import InputError, listing
from ..support.notes import Note, add_notes, noted
from .fitted_data import complete_rows, completions_for
from .fitting import fit_each
from .misfit import notes_on_misfit
from .weakening import notes_on_strength


def fit_imputations(
    imputed: Completed,
    model: Model,
    *,
    seed: int | None = None,
    workers: int = 1,
    show_progress: bool = False,
) -> Estimates:
    design = model.design(imputed.table())
    completions, notes = completions_for(imputed, model, design)
    result = fit_each(
        model,
        design,
        design.outcome.known,
        completions,
        earlier_notes=notes,
        provenance=imputed.provenance_without_model(),
        imputed_cells=imputed.imputed_cells if completions[0] else {},
        workers=workers,
        seed=imputed.provenance["seed"] if seed is None else seed,
        show_progress=show_progress,
    )
    result.data, result.design = imputed, design
    if completions[0]:
        fit = Fit(model, design, list(completions[0]), imputed.model, imputed.provenance)
        add_notes(result.notes, "bias", notes_on_strength(fit, result, completions))
    return result


def fit_and_check(imputed: Completed, model: Model, **options: Any) -> Estimates:
    """For the user's own fit, which gets a note if the imputation's misfit may bias it."""
    result = fit_imputations(imputed, model, **options)
    add_notes(result.notes, "misfit", notes_on_misfit(result))
    return result


def fit_complete_cases(
    table: Table, model: Model, *, seed: int | None = None, workers: int = 1
) -> Estimates:
    data = Completed.unimputed(table.source)
    design = model.design(data.table())
    rows, notes = complete_cases(design)
    result = fit_each(
        model,
        design,
        rows,
        [{}],
        earlier_notes=notes,
        provenance=data.provenance,
        imputed_cells={},
        workers=workers,
        seed=seed,
    )
    result.data, result.design = data, design
    return result


def complete_cases(design: Design) -> tuple[NDArray[np.bool_], list[str]]:
    """The complete rows, and a note of the others."""
    table = design.table
    known = design.outcome.known
    holes = {name: table.column(name).missing & known for name in design.covariates}
    rows, notes = complete_rows(design), list[str]()
    incomplete = known & ~rows
    if incomplete.any():
        causes = listing(f"{name} {gaps.sum():,}" for name, gaps in holes.items() if gaps.any())
        if not (design.outcome.is_survival or rows.any()):
            raise InputError(f"No row is complete (missing: {causes}). Use analyze.")
        if design.outcome.is_survival and design.outcome.events(rows) == 0:
            raise InputError(f"No complete row has an event (missing: {causes}). Use analyze.")
        dropped = describe_rows(table.source.index, incomplete)
        what = "covariates" if design.outcome.is_survival else "values"
        text = f"Complete cases: dropped {dropped} with missing {what} ({causes})."
        notes.append(Note(text, "complete_cases"))
        for name in design.covariates:
            notes += check_covariate(table, name, rows, grouping=name in design.groups)
    return rows, noted("data", notes)


def refit(
    data: Completed, model: Model, rows: NDArray[np.bool_] | None = None, workers: int = 1
) -> Estimates:
    """Another model, by the route that the data came from. Complete cases are among the `rows`."""
    if data.is_complete_case:
        frame = data.original if rows is None or rows.all() else data.original[rows]
        return fit_complete_cases(Table(frame), model, workers=workers)
    return fit_imputations(data, model, workers=workers)
