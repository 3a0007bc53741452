"""Fit a model to the completed data sets, or to the complete cases."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data.columns import describe_rows
from ..data.table import Table
from ..design.base import Design
from ..design.covariates import check_covariate
from ..families.base import SELECTION_NOTE, Model
from ..imputation.compatibility import Fit
from ..records.completed import Completed, Filled
from ..records.estimates import Coefficient, Estimates, Extra, RandomPart
from ..records.provenance import bridge_notes, with_engines
from ..support import notes, progress, seeds
from ..support.errors import InputError, RError, listing
from ..support.limits import is_long_job
from ..support.notes import Note, add_notes, noted
from .estimated_weights import allow_for_estimated_weights, design_to_fit
from .fitted_data import FittedData, columns_inside_calls, complete_rows, completions_for, data_sets
from .misfit import notes_on_misfit
from .pooling import pool_separately
from .resampling import bootstrap_covariances
from .weakening import notes_on_strength

NOTHING_KEPT = (
    "The selection kept no term, so there is no model to fit. For the curve of all the patients "
    "use ps.kaplan_meier, or name terms that must stay in keep."
)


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
    fitted = FittedData(imputed, model, design, design.outcome.known, completions)
    result = fit_each(
        model,
        design_to_fit(fitted),
        design.outcome.known,
        completions,
        earlier_notes=notes,
        provenance=imputed.provenance_without_model(),
        imputed_cells=imputed.imputed_cells if completions[0] or design.outcome.by_set else {},
        workers=workers,
        seed=imputed.provenance["seed"] if seed is None else seed,
        show_progress=show_progress,
    )
    result.data, result.design = imputed, design
    allow_for_estimated_weights(result, fitted)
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
    result: Estimates,
    data: Completed,
    model: Model,
    rows: NDArray[np.bool_] | None = None,
    workers: int = 1,
) -> Estimates:
    """Another model, by the route that the data came from. Complete cases are among the `rows`."""
    if (seed := data.provenance.get("seed")) is None:
        seed = result.provenance.get("bootstrap_seed")
    if data.is_complete_case:
        frame = data.original if rows is None or rows.all() else data.original[rows]
        return fit_complete_cases(Table(frame), model, seed=seed, workers=workers)
    return fit_imputations(data, model, seed=seed, workers=workers)


def fit_each(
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
    show_progress: bool = False,
) -> Estimates:
    """Fit `rows` once for each completion. The seed serves a bootstrap."""
    if design.has_nothing_to_fit and model.selected is not None:
        raise InputError(NOTHING_KEPT)
    if design.has_nothing_to_fit:
        raise InputError(
            'The formula has no covariate to estimate. An example: "Surv(time, status) ~ age + '
            'log(bili)". For one curve of survival, use ps.kaplan_meier.'
        )
    table = design.table
    shared = model.fit_arguments(design)
    each = data_sets(design, rows, completions, observed=columns_inside_calls(design))
    arguments = [data | shared for data in each]
    calls = [bridge.Call(model.r_functions["fit"], each) for each in arguments]
    is_long = model.is_slow or is_long_job(len(calls), int(rows.sum()), len(design.covariates))
    with table.translating_errors():
        if design.calls_to("tt") or design.calls_to("frailty"):
            _warn_if_long(arguments[0], len(calls))
        with progress.bar("Fitting", len(calls), shown=show_progress and is_long) as advance:
            replies = bridge.run_batch(calls, workers=workers if is_long else 1, on_reply=advance)
        fits = [reply.value for reply in replies]
        fit_notes = notes.merge([reply.notes for reply in replies])
        if model.bootstrap is not None:
            seed = seeds.given_or_new(seed)
            covariances, bootstrap_notes = bootstrap_covariances(
                model.bootstrap, arguments, seed=seed, workers=workers
            )
            fits = [
                fit | {"covariance": matrix} for fit, matrix in zip(fits, covariances, strict=True)
            ]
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
    fit_notes = [*map(table.translate, fit_notes), *alias_notes]
    fit_notes += [] if model.selected is None else [SELECTION_NOTE]
    random = _random_part(table, fits) if "components" in first else None
    if random is not None and random.clusters is not None:
        fewest = random.clusters.groupby("group")["cluster"].nunique().min()
        fit_notes += model.notes_on_clusters(fewest)
    return Estimates(
        np.array([fit["estimate"][kept] for fit in fits]),
        np.array([fit["covariance"][np.ix_(kept, kept)] for fit in fits]),
        model.degrees_of_freedom(float(first["df_complete"][0]), len(fits)),
        [coefficients[position] for position in kept],
        notes=[*bridge_notes(), *earlier_notes, *design.notes, *fit_notes],
        provenance=with_engines({**provenance, **model.provenance()}, fit=first["engine"][0]),
        converged=all(fit["converged"][0] for fit in fits),
        n_rows=round((design.outcome.is_counted & rows).sum(axis=1).mean()),
        n_events=design.outcome.events(rows) if design.outcome.is_survival else None,
        imputed_cells=dict(imputed_cells),
        model=model,
        random=random,
        extras=_extras(table, fits),
    )


def _warn_if_long(arguments: Mapping[str, Any], fits: int) -> None:
    """A note would come only after the wait."""
    for text in bridge.call("note_long_fits", **arguments, fits=fits).notes:
        warnings.warn(str(text), stacklevel=2)


def _extras(table: Table, fits: Sequence[Mapping[str, Any]]) -> list[Extra]:
    if not (first := fits[0].get("extras")):
        return []
    values, spreads = (np.transpose([f["extras"][k] for f in fits]) for k in ("value", "spread"))
    names = map(table.translate, first["name"])
    return list(map(Extra, names, first["kind"], values.tolist(), spreads.tolist()))


def _random_part(table: Table, fits: Sequence[Mapping[str, Any]]) -> RandomPart:
    def labels(part: str, names: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame({n: list(map(table.translate, fits[0][part][n])) for n in names})

    def stacked(part: str, name: str) -> Any:
        return np.array([fit[part][name] for fit in fits])

    clusters = None
    if "clusters" in fits[0]:
        estimate, std_error, df = pool_separately(
            stacked("clusters", "estimate"), stacked("clusters", "variance"), df_complete=np.inf
        )
        clusters = labels("clusters", ("group", "cluster", "term")).assign(
            estimate=estimate, std_error=std_error, df=df
        )
    components = labels("components", ("group", "term", "other_term"))
    return RandomPart(components, stacked("components", "estimate"), clusters)


def _estimable(
    coefficients: Sequence[Coefficient], fits: Sequence[Mapping[str, Any]]
) -> tuple[NDArray[np.intp], list[str]]:
    """The coefficients that R could estimate, and a note of those it could not."""
    has_parts = len({coefficient.part for coefficient in coefficients}) > 1
    names = np.array([f"{c.name} ({c.part})" if has_parts else c.name for c in coefficients])
    aliased = np.isnan([fit["estimate"] for fit in fits])
    always, ever = aliased.all(axis=0), aliased.any(axis=0)
    if (always.any() and always.all()) or (ever != always).any():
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
    return np.flatnonzero(~always), [notes.Note(note, "collinear")] if always.any() else []
