"""Validation in a model's own patients, corrected for its optimism by the bootstrap."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..bridge.processes import each_in_processes
from ..design.knowledge import Knowledge
from ..design.patients import cluster_of
from ..families import require_survival
from ..inference.candidates import Candidates
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from ..methods.names import BY_NAME, from_provenance
from ..prediction.inputs import Inputs
from ..prediction.pooled_model import PooledModel
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support import progress
from ..support.errors import InputError, counted, in_words
from ..support.notes import Note
from .cohort import Cohort
from .journal import Journal
from .measures import MEASURES
from .record import GRID, Checked, Optimism
from .resample import Imputing, Plan

_IMPUTATIONS = 5  # of each resample. The optimism is a mean over hundreds, so few are enough


def _apparent(
    result: Estimates, fitted: FittedData, names: list[str], times: Floats, *, is_pragmatic: bool
) -> Checked:
    data, design = fitted.imputed, fitted.design
    model = PooledModel.of(result, fitted).for_validation(fitted).for_holes(fitted, is_pragmatic)
    rows = design.outcome.known if is_pragmatic else fitted.rows
    cohort = Cohort.of(
        data, design, rows, names, model.causes, cluster_of(design), is_pragmatic=is_pragmatic
    )
    holes = {x: int(design.table.column(x).missing[rows].sum()) for x in model.inputs.covariates}
    provenance = {
        **fitted.model.provenance(),
        "validation": "internal",
        "pragmatic": is_pragmatic,
        "missing": {name: count for name, count in holes.items() if count},
    }
    return Checked.of(model, cohort, times, provenance)


def validate_internally(
    result: Estimates,
    fitted: FittedData,
    times: Floats,
    *,
    is_pragmatic: bool,
    resamples: int,
    m: int | None,
    seed: int | None,
    workers: int,
    scheduler: str | None,
    show_progress: bool,
    out: Path | None,
    force: bool,
) -> Checked:
    model, data, design = fitted.model, fitted.imputed, fitted.design
    design.outcome.require_same_in_each("A validation")
    widest = _before_selection(fitted)
    names, candidates = list(Inputs.of(widest).columns), Candidates.of(widest.model, widest.design)
    imputing = None if data.is_complete_case else _imputing(data, fitted, m)
    checked = _apparent(result, fitted, names, times, is_pragmatic=is_pragmatic)
    settings = [
        __version__,
        model.saved(),
        result.values.round(8).tolist(),
        times.tolist(),
        is_pragmatic,
    ]
    settings += [
        imputing and imputing.m,
        data.provenance.get("method_options"),
        data.original.shape,
    ]
    journal = Journal(
        out, hashlib.sha256(json.dumps(settings).encode()).hexdigest(), seed, force=force
    )
    labels = [design.table.names[design.table.position(name)] for name in design.clusters]
    frame = data.original.drop(columns=list(imputing.assigned) if imputing else [])
    name, rows = cluster_of(design) or design.patient, design.outcome.known
    unit = (
        np.arange(rows.sum())
        if name is None
        else pd.factorize(design.table.column(name).values[rows], use_na_sentinel=False)[0]
    )
    if imputing is not None and not rows.all():
        limits = {name: cells[rows] for name, cells in imputing.knowledge.limits.items()}
        imputing = replace(imputing, knowledge=replace(imputing.knowledge, limits=limits))
    plan = Plan(
        frame[rows],
        unit,
        labels,
        imputing,
        model,
        candidates.keys,
        names,
        checked.cohort,
        times,
        is_pragmatic,
        journal.seed,
    )
    left = [number for number in range(resamples) if number not in journal.done]
    with progress.bar("Resampling", len(left), shown=show_progress and bool(left)) as advance:
        for number, found in each_in_processes(plan, left, workers, scheduler):
            journal.add(number, found or {"failure": "It ended its worker's process."})
            advance()
    _correct(checked, [journal.done[number] for number in range(resamples)])
    checked.notes += _notes_on_weakness(checked)
    checked.provenance |= {
        "m": imputing.m if imputing and data.imputed_cells else 0,
        "seed": journal.seed,
    }
    if model.selected is not None:
        kept = [journal.done[k]["terms"] for k in range(resamples) if "terms" in journal.done[k]]
        has_parts = len(candidates.by_part) > 1
        terms = (
            candidates.name(x) + (f" ({x.part})" if has_parts else "") for x in candidates.terms
        )
        checked.provenance["selection"] = model.selected.options
        checked.provenance["selected_in"] = dict(
            zip(terms, np.mean(kept, axis=0).tolist(), strict=True)
        )
    return checked


def _before_selection(fitted: FittedData) -> FittedData:
    model = fitted.model.before_selection
    if model.has_forgotten_selection:
        raise InputError(
            "An earlier release selected this model's terms, and did not save how. Select them "
            "again, as in result.imputations.select(), and fit that model."
        )
    try:
        return fitted if model is fitted.model else FittedData.for_model(fitted.imputed, model)
    except InputError as error:
        raise InputError(
            f"The selection can't be repeated in these data. {error} If it was made in other "
            "patients, write the selected formula as a new model."
        ) from None


def _imputing(data: Completed, fitted: FittedData, m: int | None) -> Imputing | None:
    run, table = data.provenance, fitted.design.table
    if run["method"] not in BY_NAME:
        raise InputError(
            "These imputations were made elsewhere, so a resample can't be imputed in the same "
            "way. Impute the incomplete data with ps.impute, or validate in other patients."
        )
    assigned = {}
    for name in (x for x in run.get("derived", []) if table.position(x) in data.assigned):
        function = data.recipes[name].function if name in data.recipes else None
        if function is None or name in run["columns"]:
            raise InputError(
                f"A resample can't repeat the assigning of {name!r}, which replaced an imputed "
                "column or was not saved. Write it in the formula, or assign it under a new name."
            )
        assigned[name] = function
    method, model, auxiliary = from_provenance(run), data.model, list(run.get("auxiliary", []))
    if model is not None and model.selected is not None:
        model = model.before_selection  # as a resample may choose any of its terms
        covariates = require_survival(model).design(table).covariates
        auxiliary = [name for name in auxiliary if name not in covariates]
    count = 1 if method.is_single else min(data.m, _IMPUTATIONS) if m is None else m
    return Imputing(
        model, method, count, auxiliary, Knowledge.in_force(run, data.limits, table), assigned
    )


def _correct(checked: Checked, found: Sequence[dict[str, Any]]) -> None:
    """By the mean optimism of the resamples that did not fail."""
    total = counted(len(found), "resample")
    failures = Counter(
        re.sub(r" in [\d,]+ rows? \(index .*?\)", "", x["failure"]) for x in found if "failure" in x
    )
    failed = sum(failures.values())
    checked.provenance |= {"resamples": len(found), "failed": failed}
    reasons = " ".join(f"In {count}: {reason}" for reason, count in failures.most_common(3))
    if failed == len(found):
        raise InputError(f"Every resample failed. {reasons}")
    if failed:
        text = f"Of {total}, {failed} failed, and the optimism is that of the others. "
        text += f"These reasons are of those resamples alone. {reasons}"
        checked.notes.append(Note(text, "failed_resamples"))
    each = np.array([x["optimism"] for x in found if "optimism" in x], dtype=float)
    is_known = np.isfinite(each)
    with np.errstate(invalid="ignore"):
        mean = np.where(is_known, each, 0).sum(axis=0) / is_known.sum(axis=0)
    checked.optimism = Optimism(*np.split(mean, [len(MEASURES), len(MEASURES) + len(GRID)], axis=2))
    if (lacking := ~is_known[..., : len(MEASURES)].all(axis=(1, 2))).any():
        names = in_words(np.array(MEASURES)[lacking.any(axis=0)])
        checked.notes.append(
            f"Of {total}, {lacking.any(axis=1).sum()} gave no {names}, as when a selection keeps "
            "nothing. That optimism is the mean of the others."
        )
    said = Counter(note for x in found for note in x.get("notes", []))
    checked.notes += [f"In {count} of {total}: {note}" for note, count in said.most_common()]


def _notes_on_weakness(checked: Checked) -> list[str]:
    """A resample takes the data's chance effects for real ones, which matters if they are most."""
    assert checked.optimism is not None
    place = MEASURES.index("harrell_c")
    for panel in checked.panels:
        excess = np.mean([each.values[place] for each in panel.scores]) - 0.5
        if checked.optimism.measures[panel.place][place] > excess / 3 > 0:
            return [
                "Over a third of the apparent concordance beyond 0.5 is optimism. The bootstrap "
                "leaves some in for so weak a model, so validate it in other patients."
            ]
    return []
