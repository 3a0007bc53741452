"""Validation in other patients, whose missing values are imputed afresh."""

import collections
import dataclasses
import warnings
from typing import Any, cast

import numpy as np

from ..data.table import Table
from ..design.base import Design
from ..design.knowledge import Knowledge
from ..design.rules import settle
from ..families.base import SurvivalModel
from ..imputation.drawing import run_imputation
from ..imputation.preparing import prepare, read_limits
from ..inference.pooling import Floats
from ..methods.names import BY_NAME
from ..prediction.new_rows import what_is_missing
from ..prediction.pooled_model import PooledModel
from ..records.completed import Completed
from ..support.errors import InputError, counted, listing
from ..support.notes import add_notes, kind_of
from .cohort import Cohort
from .record import Checked


def validate_externally(
    model: PooledModel,
    table: Table,
    times: Floats,
    *,
    is_pragmatic: bool,
    m: int | None,
    seed: int,
    workers: int,
    show_progress: bool,
) -> Checked:
    notes: list[str] = []
    inputs = model.inputs
    table, limits = read_limits(table, lambda table, _: inputs.read(table, []))
    far = inputs.check(inputs.read(table, notes), table)
    for note in far:
        warnings.warn(str(note), stacklevel=5)
    family = _for_these_columns(model, table, notes)
    outcome_only = family.with_terms(collections.defaultdict(lambda: "1"))
    table, knowledge, said = settle(table, _knowledge(model, table, limits))
    design = outcome_only.design(table)
    add_notes(notes, "data", [*far, *said, *design.notes])
    cluster = model.cluster if model.cluster in table.names else None

    def cohort_of(data: Completed, design: Design) -> Cohort:
        known = list(inputs.columns), family.causes(design), cluster
        return Cohort.of(
            data,
            design,
            design.outcome.known,
            *known,
            is_pragmatic=is_pragmatic,
            origin=model.start,
        )

    data = dataclasses.replace(Completed.unimputed(table.source), limits=limits)
    cohort = cohort_of(data, design)
    cohort.require_informative(times, model.causes)
    notes += _notes_on_start(model, cohort, design)
    patients = cohort.patients(model, 0)
    holes = inputs.holes(patients.columns, len(patients.labels))
    if is_pragmatic:
        what_is_missing(patients, inputs, notes)
    elif holes.any():
        options = {"m": m, "seed": seed, "workers": workers, "show_progress": show_progress}
        data = _imputed(model, family, table, design.outcome.known, knowledge, notes, options)
        cohort = cohort_of(data, outcome_only.design(data.table()))
        add_notes(notes, "imputation", (x for x in data.notes if kind_of(x) != "contrasts"))
    counts = dict(zip(inputs.covariates, holes.sum(axis=0).tolist(), strict=True))
    provenance = {
        **model.model.provenance(),
        "validation": "external",
        "pragmatic": is_pragmatic,
        "missing": {name: count for name, count in counts.items() if count},
        "m": len(cohort.sets),
        "seed": seed,
    }
    checked = Checked.of(model, cohort, times, provenance)
    checked.notes[:0] = notes
    return checked


def _notes_on_start(model: PooledModel, cohort: Cohort, design: Design) -> list[str]:
    """Where the two sets of patients were first seen at different times."""
    ends, entry = design.outcome.parts["time"][design.outcome.known], cohort.sample.start.min()
    if model.start > 0 and (early := int((ends <= model.start).sum())):
        return [
            f"The model's own patients entered from the time {model.start:g}, so the measures are "
            f"of those who are free of events then. That leaves out {counted(early, 'row')}."
        ]
    if entry <= model.start + 0.01 * (model.end - model.start):
        return []
    text = f"No patient entered before the time {entry:g}, so each risk is given no event by then."
    if len(model.causes) == 1:
        text += " The model has no risk of the other causes, so these risks are too low."
    return [text]


def _for_these_columns(model: PooledModel, table: Table, notes: list[str]) -> SurvivalModel:
    """Other data need not have the weights or the clusters of the development data."""
    family, absent = model.model, dict[str, None]()
    for option, meaning in (
        ("weights", "every patient counts once"),
        ("id", "each row is a patient"),
    ):
        if (name := getattr(family, option, None)) is not None and name not in table.names:
            absent[option] = None
            notes.append(f"The data have no column {name!r}, so {meaning}.")
    if model.cluster is not None and model.cluster not in table.names:
        notes.append(
            f"The data have no column {model.cluster!r}, so the patients count as independent."
        )
    return cast(SurvivalModel, dataclasses.replace(cast(Any, family), **absent))


def _knowledge(model: PooledModel, table: Table, limits: dict[str, Floats]) -> Knowledge:
    """The rules whose parts the data have."""
    inputs, names = model.inputs, set(table.names)
    derived: dict[str, str] = {}
    applies: dict[str, str] = {}
    for name, rule in inputs.rules.items():
        if set(inputs.parts(name)) <= names and (rule.is_derived or name in names):
            (derived if rule.is_derived else applies)[name] = rule.text
            names.add(name)
    return Knowledge({}, derived, applies, limits)


def _imputed(
    model: PooledModel,
    family: SurvivalModel,
    table: Table,
    rows: Any,
    knowledge: Knowledge,
    notes: list[str],
    options: dict[str, Any],
) -> Completed:
    """Under the model's own terms, with coefficients that are fitted anew to these data."""

    def count_of(name: str) -> int:
        return len(table.column(name).take(rows).distinct) if name in table.names else 0

    for name in model.inputs.covariates:
        if count_of(name) == 0:
            raise InputError(
                f"Column {name!r} has no observed value, so it can't be imputed in these data. "
                "With pragmatic=True, each patient is predicted without it."
            )
        if count_of(name) == 1 and np.any(table.column(name).missing & rows):
            series = table.series(name)
            table = table.with_column(name, series.fillna(series[rows].dropna().iloc[0]))
            notes.append(
                f"Column {name!r} has one observed value, which its missing cells got too."
            )
    texts = {
        part: " + ".join(text for text, names in terms.items() if min(map(count_of, names)) > 1)
        for part, terms in model.terms.items()
    }
    if not any(texts.values()):
        return Completed.unimputed(table.source)
    reduced = family.with_terms({part: text or "1" for part, text in texts.items()})
    covariates = reduced.design(table).covariates
    others = [*model.inputs.covariates, *model.auxiliary]
    auxiliary = [name for name in others if name not in covariates and count_of(name) > 1]
    if lost := [name for name in model.auxiliary if name not in table.names]:
        notes.append(f"The data lack the auxiliary {listing(lost)}, so they were imputed without.")
    used = knowledge.with_parts([*covariates, *auxiliary], table)
    bounds = {name: ends for name, ends in model.inputs.bounds.items() if name in used}
    method = BY_NAME[reduced.default_method]
    prepared = prepare(
        table, reduced, method, auxiliary, dataclasses.replace(knowledge, bounds=bounds)
    )
    options = options | {"m": options["m"] or method.default_m}
    return run_imputation(prepared, method, earlier_notes=[], **options)
