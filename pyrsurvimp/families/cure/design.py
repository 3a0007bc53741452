"""From a cure model's formulas and a frame to a checked design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import bridge
from ...bridge.packages import install_advice
from ...data.table import Table
from ...design.base import Design
from ...design.outcome import read_outcome
from ...design.survival import refuse_cox_terms, survival_design
from ...formula.syntax import Apply, Node, parse, split_formula
from ...support.errors import InputError, SetupError


def cure_design(table: Table, formula: str, incidence: str | None, engine: str) -> Design:
    if engine != "builtin" and bridge.versions([engine])[engine] is None:
        raise SetupError(f"The R package {engine} is not installed. {install_advice([engine])}")
    response, latency = split_formula(formula)
    parts = {"incidence": latency if incidence is None else _incidence_terms(incidence)}
    outcome = read_outcome(response, table)
    if "start" in outcome.parts:
        raise InputError("A cure model can't take delayed entry. Use Surv(time, status).")
    design = survival_design(table, outcome, parts | {"latency": latency}, check=_require_plain)
    return replace(design, has_nothing_to_fit=False)  # as it has an intercept


def _incidence_terms(text: str) -> Node:
    tree = parse(text) if text.strip() else None
    if isinstance(tree, Apply) and tree.function == "~":
        tree = tree.arguments[0] if len(tree.arguments) == 1 else None
    if tree is None:
        raise InputError(f'incidence takes terms alone, as in "rx + age" or "1", not {text!r}.')
    return tree


def _require_plain(part: str, found: Mapping[str, Any]) -> None:
    refuse_cox_terms(found["specials"], "a cure model")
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
