"""From a survival formula and a frame to a checked design."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..data.table import Table
from ..formula.syntax import Node
from ..formula.writing import describe, write_terms
from ..support.errors import InputError
from ..support.notes import noted
from .base import Design
from .covariates import check_covariate, check_terms, ordered_notes, require_several_clusters
from .outcome import Outcome
from .patients import with_patients
from .repeats import notes_on_repeats
from .time_effects import (
    check_time_terms,
    notes_on_stored_times,
    refuse_follow_up_as_term,
    time_expression,
)
from .weights import with_weights


def survival_design(
    table: Table,
    outcome: Outcome,
    parts: dict[str, Node],
    labels: Collection[str] = (),
    *,
    check: Callable[[str, Mapping[str, Any]], None] = lambda part, found: None,
) -> Design:
    """`check` may refuse a part, from R's description of its formula.

    A dot in the formula does not stand for the columns in `labels`.
    """
    others = [name for name in table.names if name not in (*outcome.columns, *labels)]
    formulas: dict[str, str] = {}
    roles: dict[str, list[str]] = {"terms": [], "strata": [], "clusters": []}
    terms: list[str] = []
    specials: dict[str, list[str]] = {}
    for part, node in parts.items():
        text = f"~ {write_terms(node, table, others)}"
        with table.translating_errors():
            found = describe(text)
        check(part, found)
        [formulas[part]] = found["formula"]
        terms += found["labels"]
        for function, calls in found["specials"].items():
            specials.setdefault(function, []).extend(calls)
        for role, names in roles.items():
            names += table.names_in(" ".join(found[role]))

    covariates = table.names_in(" ".join(formulas.values()))
    groups = [name for name in covariates if name not in roles["terms"]]
    clusters = [name for name in groups if name not in roles["strata"]]
    notes = [*table.notes, *outcome.notes]
    notes += notes_on_repeats(table, outcome, covariates, clusters, has_id=bool(labels))
    for name in covariates:
        if name in outcome.columns and table.symbol(name) != outcome.texts.get("weight"):
            notes.append(f"Column {name!r} is both in the outcome and a covariate.")
        notes += check_covariate(table, name, outcome.known, grouping=name in groups)
    notes += ordered_notes(table, [name for name in covariates if name not in groups])
    for formula in dict.fromkeys(formulas.values()):
        check_terms(table, formula, covariates, outcome.known)
    weights = table.names_in(outcome.texts.get("weight", ""))
    features = tuple(f"the weights {name}" for name in weights)
    is_empty = not (found["has_effect"][0] or roles["strata"])
    design = Design(table, outcome, formulas, covariates, clusters, groups, noted("data", notes))
    parsed: dict[str, Any] = {"terms": tuple(dict.fromkeys(terms)), "specials": specials}
    return replace(design, features=features, has_nothing_to_fit=is_empty, **parsed)


def hazard_design(
    table: Table, outcome: Outcome, terms: Node, id: str | None, weights: str | None, tt: str | None
) -> Design:
    """Of a model that coxph fits."""
    labels = [] if id is None else table.names_in(table.symbol(id))
    design = survival_design(
        table, with_weights(outcome, table, weights), {"hazard": terms}, labels
    )
    refuse_follow_up_as_term(design, has_tt=True)
    check_time_terms(design, tt)
    design.notes.extend(notes_on_stored_times(design))
    features = [] if tt is None else [f"the time function {time_expression(tt)}"]
    for name in table.names_in(" ".join(design.calls_to("frailty"))):
        require_several_clusters(table, name)
        features.append(f"the frailty of {name}")
    return with_patients(replace(design, features=(*design.features, *features)), *labels)


def refuse_cox_terms(specials: Mapping[str, Sequence[str]], title: str) -> None:
    for function in ("tt", "frailty", "pspline"):
        if specials[function]:
            instead = " Use ns() for a spline." if function == "pspline" else ""
            raise InputError(f"{function}() is for a Cox model, not for {title}.{instead}")
