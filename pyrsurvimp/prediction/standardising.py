"""A model's curves had every patient had each value of one column."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import label
from ..design.covariates import check_terms
from ..design.knowledge import Knowledge
from ..design.rules import evaluate
from ..families import require_survival
from ..inference.dependent_columns import (
    followers_of,
    knowledge_of,
    notes_on_unknown_recipes,
    with_assigned,
    with_parts,
)
from ..inference.fitted_data import FittedData
from ..inference.pooling import WaldTest
from ..inference.summary import wald_test
from ..inference.terms import MOST_GROUPS, Terms
from ..records.completed import Filled
from ..records.estimates import Estimates
from ..support.errors import InputError, unknown
from .cautions import COUNT_NOTE, notes_on_baselines
from .curve_source import CurveSource
from .curve_tables import place_of, require_cure
from .pooled import survival_data


def standardised(result: Estimates, column: str | None, values: Any) -> CurveSource:
    """Without a column there is one curve, of the patients as they are."""
    fitted = survival_data(result, "standardise", "Standardisation")
    design, table, rows = fitted.design, fitted.design.table, fitted.rows
    name = "" if column is None else table.names[table.position(str(column))]
    knowledge = knowledge_of(fitted)
    usable = [name for name in design.covariates if name not in design.clusters]
    if name and name not in with_parts(fitted, usable):
        raise unknown("covariate", name, usable)
    if column is None and values is not None:
        raise InputError(
            'values are those of a column. Name it, as in standardize("age", [50, 70]).'
        )
    labels, codes = _values(fitted, name, values) if name else (["all"], [])
    unit, members = _units(fitted)
    is_member = np.zeros(len(rows), dtype=bool)
    is_member[np.flatnonzero(rows)[members]] = True
    notes = [*result.notes, *(notes_on_unknown_recipes(fitted, name) if name else [])]
    family = fitted.model.r_functions["standardise"]
    shared = {"unit": 1.0 + unit, "members": 1.0 + members, "family": family}
    arguments: list[dict[str, Any]] = []
    for number, (changed, completion) in enumerate(
        zip(fitted.for_r(), fitted.completions, strict=True)
    ):
        worlds = [_world(fitted, knowledge, number, name, code, notes) for code in codes]
        worlds = worlds or [completion]
        if values is not None and not arguments:
            _check_defined(fitted, completion, worlds)
        frames = [table.for_r(design.covariates, is_member, world) for world in worlds]
        arguments.append({**changed, **shared, "worlds": frames})
    parts = design.outcome.parts
    moments = np.unique(parts["time"][rows & (parts["event"] == 1)])
    if has_cure := "cure" in fitted.model.r_functions:  # just after which no uncured are left
        moments = np.append(moments, min(moments[-1] * (1 + 1e-12), parts["time"][rows].max()))
    source = CurveSource(
        "standardised_curves",
        arguments,
        table,
        fitted.imputed,
        name,
        table.translate(design.outcome.texts["time"]),
        labels,
        require_survival(fitted.model).causes(design),
        moments=np.unique([*moments, parts["time"][rows].max()]),
        sizes=np.full(len(labels), len(members)),
        heading=[
            f"Standardised curves, with {name} set to each of its values"
            if name
            else "The mean of the patients' predicted curves",
            fitted.model.heading(),
        ],
        notes=[*notes, *([COUNT_NOTE] if design.has_recurrences else notes_on_baselines(fitted))],
        provenance=result.provenance
        | {"standardised": name, "imputed_cells": result.imputed_cells}
        | {"rows": result.n_rows, "events": result.n_events},
        is_smooth=require_survival(fitted.model).has_smooth_curves,
        is_count=design.has_recurrences,
        columns=(*design.outcome.columns, *design.covariates),
        has_cure=has_cure,
        has_equal_cure=has_cure and len(labels) > 1 and not _is_in_incidence(fitted, name),
    )
    test = _test(result, fitted, name) if name else "A test needs groups. Name a column."
    source.tests = [test] * source.curves_a_group
    return source


def of_the_uncured(source: CurveSource) -> CurveSource:
    require_cure(source)
    return replace(
        source,
        arguments=[each | {"among_uncured": True} for each in source.arguments],
        heading=[
            source.heading[0].replace("curves", "curves of the uncured", 1),
            *source.heading[1:],
        ],
        notes=list(source.notes),
        moments=source.moments[:-1] if len(source.moments) > 1 else source.moments,
        has_cure=False,
        among_uncured=True,
        tests=['Test the latency instead, as in result.test(term, part="latency").'],
    )


def _values(fitted: FittedData, name: str, values: Any) -> tuple[list[str], list[float]]:
    column = fitted.design.table.column(name).take(fitted.rows)
    codes = column.distinct.tolist()
    labels = [label(code == 1) if column.kind == "logical" else column.show(code) for code in codes]
    if values is None:
        if len(codes) > MOST_GROUPS:
            raise InputError(
                f"Column {name!r} has many values. Choose some, as in values=[50, 70]."
            )
        return labels, codes
    is_listed = isinstance(values, Iterable) and not isinstance(values, str)
    given = list(dict.fromkeys(values)) if is_listed else [values]
    if not 1 <= len(given) <= MOST_GROUPS:
        raise InputError(f"values must be from 1 to {MOST_GROUPS} values of {name!r}.")
    if column.kind != "number":
        places = [place_of(value, labels, f"value of {name!r}:") for value in given]
        return [labels[k] for k in places], [codes[k] for k in places]
    numbers = pd.to_numeric(pd.Series(given), errors="coerce").astype(float)
    if not np.isfinite(numbers).all():
        raise InputError(f"values must be numbers, as {name!r} is, not {values!r}.")
    knowledge_of(fitted).require_within_bounds(name, numbers.to_numpy())
    return list(map(label, numbers)), numbers.tolist()


def _units(fitted: FittedData) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each row's independent unit, and the first row of each patient."""
    design, table, rows = fitted.design, fitted.design.table, fitted.rows
    everyone = np.arange(rows.sum())
    named = [name for name in design.clusters if name != design.patient] or design.clusters
    units = np.unique(table.column(named[0]).values[rows] if named else everyone, False, True)[1]
    if design.patient is None or "start" not in design.outcome.parts:
        return units, everyone
    _, firsts, patient = np.unique(table.column(design.patient).values[rows], True, True)
    for name in design.covariates:
        values = fitted.completions[0].get(name, table.column(name).values)[rows]
        if (values != values[firsts][patient]).any():
            raise InputError(
                f"Column {name!r} changes within patients, so the model does not say what their "
                "survival would have been. Standardise a model of baseline covariates."
            )
    return units, np.sort(firsts)


def _world(
    fitted: FittedData,
    knowledge: Knowledge,
    number: int,
    name: str,
    code: float,
    notes: list[str],
) -> Filled:
    """What was declared of the columns holds there too."""
    table, changed = fitted.design.table, {name}
    world = {**fitted.completions[number], name: np.full(len(table.source), code)}
    for ruled in knowledge.in_order(table):
        if not changed & {*knowledge.parts(ruled, table), *knowledge.applies.keys() & {ruled}}:
            continue
        changed.add(ruled)
        filled = fitted.imputed.as_numbers(table, fitted.imputed.filled_names(table))[number]
        rule = knowledge.expression(ruled, table)
        values = evaluate(table, rule, notes, {**filled, **world})
        if ruled in knowledge.applies:
            column, applied = table.column(ruled), evaluate(table, rule, notes, filled) == 1
            before = {**filled, **world}.get(ruled, column.values)
            if ruled != name and ruled in with_parts(fitted, fitted.design.covariates):
                gains = fitted.rows & (values == 1) & ~applied
                before = _with_usual_values(ruled, before, gains, fitted.rows & applied, notes)
            values = np.where(values == 1, before, float(column.is_factor))
        else:
            knowledge.require_within_bounds(ruled, values[fitted.rows])
        world[ruled] = values
    return with_assigned(fitted, number, world, changed)


def _with_usual_values(
    name: str,
    values: NDArray[np.float64],
    gains: NDArray[np.bool_],
    donors: NDArray[np.bool_],
    notes: list[str],
) -> NDArray[np.float64]:
    """The rows that it comes to apply to get an even spread of the values of those that have it."""
    if not gains.any():
        return values
    notes.append(
        f"Patients to whom {name} comes to apply were given the values of those to whom it does, "
        "whatever their other covariates. The intervals take those values as known."
    )
    shares = (np.arange(gains.sum()) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    values = values.copy()
    values[gains] = np.quantile(values[donors], shares, method="inverted_cdf")
    return values


def _check_defined(fitted: FittedData, completion: Filled, worlds: list[Filled]) -> None:
    """Beside the fitted rows, so that no term is constant."""
    design, table, versions = fitted.design, fitted.design.table, [completion, *worlds]
    stacked = {
        name: np.concatenate([filled.get(name, table.column(name).values) for filled in versions])
        for name in design.covariates
    }
    rows = np.tile(fitted.rows, len(versions))
    index = table.source.index.append([table.source.index] * len(worlds))
    check_terms(table, design.all_terms, design.covariates, rows, stacked, index)


def _is_in_incidence(fitted: FittedData, name: str) -> bool:
    used = fitted.design.table.names_in(fitted.design.formulas["incidence"])
    return bool({name, *followers_of(fitted, name)} & {*used})


def _test(result: Estimates, fitted: FittedData, name: str) -> WaldTest | str:
    table = fitted.design.table
    moved = {name, *followers_of(fitted, name)}
    tested = [x for x in Terms.of(fitted.design.all_terms).effects if moved & {*table.names_in(x)}]
    estimated = {coefficient.whole_term for coefficient in result.coefficients}
    if not (terms := [text for text in map(table.translate, tested) if text in estimated]):
        return f"The model has no coefficient of {name} to test. Test a difference instead."
    try:
        return wald_test(result, terms, None)
    except InputError as error:
        return str(error)
