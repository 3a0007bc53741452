"""From a survival formula and a frame to a checked design."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..data.table import Table
from ..support.errors import InputError
from ..support.notes import noted
from .base import Design
from .covariates import check_covariate, check_terms, ordered_notes
from .formula import describe, write_terms
from .outcome import Outcome
from .repeats import notes_on_repeats
from .syntax import Apply, Node, parse

_EXAMPLE = '"Surv(time, status) ~ age + log(bili)"'


def require_formula(text: object) -> None:
    if not isinstance(text, str) or "~" not in text:
        raise InputError(f"The formula must be text such as {_EXAMPLE}, not {text!r}.")


def split_formula(text: str) -> tuple[Node, Node]:
    """The outcome and the terms."""
    tree = parse(text)
    if not (isinstance(tree, Apply) and tree.function == "~" and len(tree.arguments) == 2):
        raise InputError(f"The formula must have an outcome, ~ and terms, as in {_EXAMPLE}.")
    return tree.arguments[0], tree.arguments[1]


def outcome_text(formula: str) -> str:
    """What stands before the formula's ~, as the user wrote it."""
    tokens = re.finditer(r"""([`"'])(?:\\.|(?!\1).)*\1|~""", formula, re.DOTALL)
    return formula[: next(token.start() for token in tokens if token[0] == "~")].strip()


def survival_design(
    table: Table,
    outcome: Outcome,
    parts: dict[str, Node],
    labels: Collection[str] = (),
    *,
    plain: bool = False,
) -> Design:
    """A `plain` model has an intercept, so it needs no covariate, and takes no special terms.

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
        if plain:
            _require_plain(part, found, has_entry="start" in outcome.parts)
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
    is_empty = not (plain or found["has_effect"][0] or roles["strata"])
    design = Design(table, outcome, formulas, covariates, clusters, groups, noted("data", notes))
    parsed: dict[str, Any] = {"terms": tuple(dict.fromkeys(terms)), "specials": specials}
    return replace(design, features=features, has_nothing_to_fit=is_empty, **parsed)


def refuse_cox_terms(specials: Mapping[str, Sequence[str]], title: str) -> None:
    for function in ("tt", "frailty", "pspline"):
        if specials[function]:
            instead = " Use ns() for a spline." if function == "pspline" else ""
            raise InputError(f"{function}() is for a Cox model, not for {title}.{instead}")


def _require_plain(part: str, found: Mapping[str, Any], *, has_entry: bool) -> None:
    refuse_cox_terms(found["specials"], "a cure model")
    if has_entry:
        raise InputError("A cure model can't take delayed entry. Use Surv(time, status).")
    if found["strata"] or found["clusters"]:
        raise InputError(
            "A cure model can't take strata() or cluster(). Make the column a covariate, or fit "
            "each stratum apart."
        )
    if found["specials"]["offset"]:
        raise InputError("A cure model can't take offset(). Make the column a covariate.")
    if not found["has_intercept"][0]:
        raise InputError(
            f"The {part} of a cure model can't drop its intercept. Remove the - 1 or 0."
        )
