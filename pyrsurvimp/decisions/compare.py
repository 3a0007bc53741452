"""Which method suits a user's own data."""

import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import Result, analyze, fit, impute
from ..data.table import Table
from ..imputation.preparing import Prepared, auxiliary_names, prepare, read_limits
from ..knowledge.bounds import Bounds
from ..knowledge.declared import Knowledge
from ..knowledge.settling import settle
from ..methods import Compatible, Method
from ..methods.names import resolve
from ..models import Model, require_model
from ..models.syntax import functions_in, parse
from ..records.completed import COMPLETE_CASE
from ..studies import Draw, Study
from ..studies.fits import as_fit
from ..support import seeds
from ..support.errors import InputError, checks_options, listing, whole_number
from ..support.files import scratch_folder
from ..support.notes import kind_of
from .compare_result import REFERENCE, Comparison
from .own_data import Mechanism, as_recorded, resample, true_holes

_FEWEST_ROWS = 40


@checks_options
def compare(
    df: pd.DataFrame,
    model: Model,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    *,
    reps: int = 200,
    m: int = 5,
    seed: int | None = None,
    auxiliary: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    derived: Mapping[str, str] | None = None,
    applies: Mapping[str, str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Make the data's own holes in resamples of its complete rows, and see which method copes best.

    It assumes that the complete rows stand for the rest.

    Parameters
    ----------
    methods
        Names or objects, or a dict of them by label. By default complete cases beside compatible,
        mice, glm and mars, or for a cure model beside both cure methods; less any that can't keep
        to what is declared of the columns.
    reps, m
        The resamples, and the imputations of each.
    out
        A folder in which the run is kept, so that with the same `seed` it can be resumed.
    seed, auxiliary, bounds, derived, applies, workers, scheduler, progress
        As for `impute` and `Study.run`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.compare(lung, cox, ["complete-case", "compatible"], reps=5, m=2, seed=1)
    >>> found.provenance["reps"]
    5
    """
    model, seed = require_model(model), seeds.given_or_new(seed)
    if not model.compared_methods:
        raise InputError(f"compare needs a survival model, not {model.title}.")
    declared: dict[str, Any] = {"bounds": bounds, "derived": derived, "applies": applies}
    extra = auxiliary_names(auxiliary)
    prepared = prepare(Table(df), model, Compatible(), extra, Knowledge.checked(**declared))
    design, knowledge, notes = prepared.design, prepared.knowledge, list(prepared.notes)
    table, known = design.table, design.outcome.known
    chosen = _labelled(_usual_methods(prepared, notes) if methods is None else methods, model)
    for own in chosen.values():
        if isinstance(own, Method):
            prepared.require_honoured_by(own)
    reps, m = whole_number("reps", reps, 2), whole_number("m", m, 2, 1000)
    columns = [name for name in prepared.columns if name not in knowledge.derived]
    holes = {name: true_holes(prepared, name) for name in columns}
    complete = known & ~np.any(list(holes.values()), axis=0)
    if design.patient is not None:  # a patient with a gap in her follow-up would be another
        patients = table.column(design.patient).values
        complete &= ~np.isin(patients, patients[known & ~complete])
    if complete.sum() == known.sum() or complete.sum() < _FEWEST_ROWS:
        raise InputError(
            f"compare needs some missing values and at least {_FEWEST_ROWS} complete rows. Of "
            f"{known.sum():,} rows, {complete.sum():,} are complete."
        )
    full = table.source
    if knowledge.limits:  # whose true values nobody knows
        drawn = impute(df, model, m=1, seed=seed, auxiliary=extra, **declared)[0]
        full = drawn.iloc[np.maximum(np.cumsum(known) - 1, 0)]
        notes.append("In the full data, each value beyond a detection limit is one draw of it.")
    population = full.iloc[complete, _places(prepared)].reset_index(drop=True).rename(columns=str)
    recorded = {name: Table(df).series(name).to_numpy()[complete] for name in knowledge.limits}
    answer, size = fit(population, model), int(known.sum())
    if not answer.converged:
        raise InputError("The model has no finite fit to the complete rows, so no answer is known.")
    truth = as_fit(answer)
    options: dict[str, Any] = {"auxiliary": [x for x in extra if x not in design.covariates]}
    options |= declared
    study = Study(
        name="compare",
        generate=lambda rng, **_: resample(population, design, size, rng),
        ampute=lambda full, rng, **_: as_recorded(mechanism, full, rng, prepared, recorded),
        truth={
            p: x
            for p, x in zip(truth.parameters, truth.values[:, 0], strict=True)
            if "(Intercept)" not in p
        },
        scenarios={"own data": {"rows": size, "m": m}},
        methods={
            REFERENCE: lambda draw: _without_expected(fit(draw.full, model)),
            **{
                k: functools.partial(_analysis, model, own, m, options) for k, own in chosen.items()
            },
        },
    )
    mechanism = Mechanism.learn(design, holes, complete)
    running: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
        "progress": progress,
    }
    with scratch_folder() as scratch:
        run = study.run(scratch if out is None else out, reps, **running)
    if functions_in(parse(design.all_terms)) & {"ns", "bs", "rcs", "poly", "scale"}:
        notes.append(
            "A spline's knots move with the resample, as do poly() and scale(), which adds to "
            "every method's error."
        )
    full_errors = truth.values_of(list(study.draw("own data", 1).truth))[:, 1] * np.sqrt(
        complete.sum() / size
    )
    provenance = {
        **model.provenance(),
        **knowledge.provenance(),
        "seed": seed,
        "reps": reps,
        "m": m,
    }
    provenance |= {
        "rows": size,
        "complete_rows": int(complete.sum()),
        "versions": run.provenance["versions"],
    }
    return Comparison(run, full_errors, [*design.notes, *notes], provenance)


def _places(prepared: Prepared) -> list[int]:
    """Of the columns that an analysis or a declaration names."""
    table, knowledge = prepared.design.table, prepared.knowledge
    names = [*prepared.design.outcome.columns, *prepared.columns, *knowledge.bounds]
    for name in knowledge.in_order(table):
        names += [name, *knowledge.parts(name, table)]
    return sorted(set(map(table.position, names)))


def _usual_methods(prepared: Prepared, notes: list[str]) -> list[str]:
    assert prepared.model is not None
    names = prepared.model.compared_methods
    if unable := [name for name in names if prepared.unmet_by(resolve(name))]:
        notes.append(f"Left out, as they can't keep to what is declared: {listing(unable)}.")
    return [COMPLETE_CASE, *(name for name in names if name not in unable)]


def _analysis(model: Model, method: Any, m: int, options: dict[str, Any], draw: Draw) -> Result:
    if method != COMPLETE_CASE:
        count = None if method.is_single else m
        return _without_expected(analyze(draw.incomplete, model, method, m=count, **options))
    rules = {name: options[name] for name in ("derived", "applies")}
    knowledge = Knowledge.checked(None, **rules)
    table, _ = read_limits(
        Table(draw.incomplete), lambda x, _: model.design(settle(x, knowledge)[0])
    )
    return _without_expected(analyze(table.source, model, COMPLETE_CASE, **rules))


def _without_expected(result: Result) -> Result:
    """A resample repeats rows, and complete cases drop some."""
    result.notes = [x for x in result.notes if kind_of(x) not in ("complete_cases", "repeats")]
    return result


def _labelled(methods: Any, model: Model) -> dict[str, Any]:
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        raise InputError(f'methods must be a list such as ["mice", "glm"], not {methods!r}.')
    given = list(methods.values() if isinstance(methods, Mapping) else methods)
    objects = [own if own == COMPLETE_CASE else resolve(own) for own in given]
    labels = []
    for own in objects:
        if isinstance(own, Method):
            own.check(model)
        labels.append(own.name + "-single" * own.is_single if isinstance(own, Method) else own)
    labels = list(map(str, methods)) if isinstance(methods, Mapping) else labels
    if len(set(labels)) < max(len(labels), 2):
        raise InputError(
            f"Give two or more methods with different labels, as a dict can: {listing(labels)}."
        )
    return dict(zip(labels, objects, strict=True))
