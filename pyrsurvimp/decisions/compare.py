"""Which method suits a user's own data."""

import functools
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import analyze, fit
from ..data.table import Table
from ..imputation.preparing import auxiliary_names, columns_to_use
from ..methods import Method
from ..methods.names import resolve
from ..models import Model, require_model
from ..records.completed import COMPLETE_CASE
from ..studies import Draw, Study
from ..studies.fits import as_fit
from ..support import seeds
from ..support.errors import InputError, checks_options, listing, whole_number
from ..support.files import scratch_folder
from .compare_result import REFERENCE, Comparison
from .own_data import Mechanism, resample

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
        mice, glm and mars, or for a cure model beside both cure methods.
    reps, m
        The resamples, and the imputations of each.
    out
        A folder in which the run is kept, so that with the same `seed` it can be resumed.
    seed, auxiliary, workers, scheduler, progress
        As for `impute` and `Study.run`.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> found = ps.compare(lung, cox, ["complete-case", "compatible"], reps=5, m=2, seed=1)
    >>> found.provenance["reps"]
    5
    """
    model, table, seed = require_model(model), Table(df), seeds.given_or_new(seed)
    design, notes = model.design(table), list[str]()
    if not model.compared_methods:
        raise InputError(f"compare needs a survival model, not {model.title}.")
    chosen = _labelled(
        (COMPLETE_CASE, *model.compared_methods) if methods is None else methods, model
    )
    reps, m = whole_number("reps", reps, 2), whole_number("m", m, 2, 1000)
    columns, known = columns_to_use(design, auxiliary_names(auxiliary), notes), design.outcome.known
    complete = known & ~np.any([table.column(name).missing for name in columns], axis=0)
    if design.patient is not None:  # a patient with a gap in her follow-up would be another
        patients = table.column(design.patient).values
        complete &= ~np.isin(patients, patients[known & ~complete])
    if complete.sum() == known.sum() or complete.sum() < _FEWEST_ROWS:
        raise InputError(
            f"compare needs some missing values and at least {_FEWEST_ROWS} complete rows. Of "
            f"{known.sum():,} rows, {complete.sum():,} are complete."
        )
    used = [table.position(name) for name in dict.fromkeys([*design.outcome.columns, *columns])]
    population = (
        table.source.iloc[complete, sorted(used)].reset_index(drop=True).rename(columns=str)
    )
    answer, size = fit(population, model), int(known.sum())
    if not answer.converged:
        raise InputError("The model has no finite fit to the complete rows, so no answer is known.")
    truth = as_fit(answer)
    extra = columns[len(design.covariates) :]
    study = Study(
        name="compare",
        generate=lambda rng, **_: resample(population, design, size, rng),
        ampute=lambda full, rng, **_: mechanism.impose(full, rng),
        truth={
            p: x
            for p, x in zip(truth.parameters, truth.values[:, 0], strict=True)
            if "(Intercept)" not in p
        },
        scenarios={"own data": {"rows": size, "m": m}},
        methods={
            REFERENCE: lambda draw: fit(draw.full, model),
            **{k: functools.partial(_analysis, model, own, m, extra) for k, own in chosen.items()},
        },
    )
    mechanism = Mechanism.learn(design, columns, complete)
    options: dict[str, Any] = {
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
        "progress": progress,
    }
    with scratch_folder() as scratch:
        run = study.run(scratch if out is None else out, reps, **options)
    if re.search(r"\b(ns|bs|rcs|poly|scale)\(", design.all_terms):
        notes.append(
            "A spline's knots move with the resample, as do poly() and scale(), which adds to "
            "every method's error."
        )
    full_errors = truth.values_of(list(study.draw("own data", 1).truth))[:, 1] * np.sqrt(
        complete.sum() / size
    )
    provenance = {**model.provenance(), "seed": seed, "reps": reps, "m": m}
    provenance |= {
        "rows": size,
        "complete_rows": int(complete.sum()),
        "versions": run.provenance["versions"],
    }
    return Comparison(run, full_errors, [*design.notes, *notes], provenance)


def _analysis(model: Model, method: Any, m: int, auxiliary: list[str], draw: Draw) -> Any:
    if method == COMPLETE_CASE:
        return fit(draw.incomplete, model)
    return analyze(
        draw.incomplete, model, method, m=None if method.is_single else m, auxiliary=auxiliary
    )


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
