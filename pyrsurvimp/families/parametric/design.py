"""From a parametric model's formula and a frame to a checked design."""

from ...data.columns import describe_rows
from ...data.table import Table
from ...design.base import Design
from ...design.outcome import read_outcome
from ...design.survival import refuse_cox_terms, survival_design
from ...design.time_effects import refuse_follow_up_as_term
from ...design.weights import with_weights
from ...formula.syntax import split_formula
from ...support.errors import InputError


def parametric_design(table: Table, formula: str, distribution: str, weights: str | None) -> Design:
    response, terms = split_formula(formula)
    outcome = with_weights(read_outcome(response, table), table, weights)
    if "start" in outcome.parts:
        raise InputError(
            "A parametric model can't take delayed entry, as survreg can't. Use ps.Cox."
        )
    if (is_zero := (outcome.parts["time"] == 0) & outcome.known).any():
        raise InputError(
            f"The time {table.translate(outcome.texts['time'])} is zero in "
            f"{describe_rows(table.source.index, is_zero)}, and a parametric model takes its "
            "logarithm. Record a small positive time, such as half a day, or drop those rows."
        )
    times = outcome.parts["time"][outcome.known]
    if times.min() == times.max() and distribution != "exponential":
        raise InputError(
            f"The time {table.translate(outcome.texts['time'])} is the same in every row, so a "
            "parametric model has no spread to estimate. Use ps.Cox."
        )
    design = survival_design(table, outcome, {"time": terms})
    refuse_cox_terms(design.specials, "a parametric model")
    refuse_follow_up_as_term(design, has_tt=False)
    if distribution == "exponential" and design.calls_to("strata"):
        raise InputError(
            "strata() gives each stratum its own scale, and an exponential model has none. "
            "Make the column a covariate."
        )
    return design
