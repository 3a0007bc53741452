"""From a cure model's formulas and a frame to a checked design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ... import bridge
from ...bridge.packages import install_advice
from ...data.table import Table
from ...design.base import Design
from ...design.outcome import read_outcome
from ...design.patients import has_joined_rows, with_patients
from ...design.survival import refuse_cox_terms, survival_design
from ...design.weights import with_weights
from ...formula.syntax import Apply, Node, parse, split_formula
from ...support.errors import InputError, SetupError


def cure_design(
    table: Table, formula: str, incidence: str, engine: str, weights: str | None
) -> Design:
    if engine != "builtin" and bridge.versions([engine])[engine] is None:
        raise SetupError(f"The R package {engine} is not installed. {install_advice([engine])}")
    response, latency = split_formula(formula)
    outcome = with_weights(read_outcome(response, table), table, weights)
    parts = {"incidence": _incidence_terms(incidence), "latency": latency}
    design = survival_design(table, outcome, parts, check=_require_its_terms)
    named = with_patients(design)
    if named.patient is None or has_joined_rows(named):  # or a cluster only happens not to overlap
        _require_one_history(named)
        design = named
    return replace(design, has_nothing_to_fit=False)  # as it has an intercept


def _require_one_history(design: Design) -> None:
    """A patient's follow-up may be split into rows, but cure is settled once, at the start."""
    if design.has_recurrences:
        raise InputError(
            "A cure model is of a patient's first event, and here follow-up goes on after one. "
            "Keep each patient's rows up to her first event."
        )
    if design.patient is None:
        return
    table, rows = design.table, design.outcome.known
    cells = pd.DataFrame({name: table.column(name).values[rows] for name in design.covariates})
    changes = (cells.groupby(design.patient).nunique() > 1).any()
    if changes.any():
        raise InputError(
            f"Column {changes.idxmax()!r} changes within a patient ({design.patient!r}), and a "
            "cure model takes baseline covariates only. Use its first value, or use ps.Cox."
        )


def _incidence_terms(text: str) -> Node:
    tree = parse(text) if text.strip() else None
    if isinstance(tree, Apply) and tree.function == "~":
        tree = tree.arguments[0] if len(tree.arguments) == 1 else None
    if tree is None:
        raise InputError(f'incidence takes terms alone, as in "rx + age" or "1", not {text!r}.')
    return tree


def _require_its_terms(part: str, found: Mapping[str, Any]) -> None:
    refuse_cox_terms(found["specials"], "a cure model")
    groupings = [*found["specials"]["strata"], *found["specials"]["cluster"]]
    if any(call in label and call != label for call in groupings for label in found["labels"]):
        raise InputError(
            "In a cure model, strata() can't be in an interaction. Write factor() in that term."
        )
    if groupings and part == "incidence":
        raise InputError(
            "strata() and cluster() belong in the main formula, each as a term of its own. The "
            "incidence has no baseline to stratify, so use factor() there."
        )
    if found["specials"]["offset"]:
        raise InputError("A cure model can't take offset(). Make the column a covariate.")
    if not found["has_intercept"][0]:
        raise InputError(
            f"The {part} of a cure model can't drop its intercept. Remove the - 1 or 0."
        )
