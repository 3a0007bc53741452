"""Imputation from the distribution that the analysis model itself implies."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import bridge
from ..errors import InputError, checks_options, whole_number
from ..models import Model
from ..models.base import Design
from .base import Method, Plan, Problem

_FEWEST_CYCLES, _MOST_CYCLES = 10, 100
_FORGOTTEN = 1e-4


@checks_options
@dataclass(frozen=True)
class Compatible(Method):
    """Draws that respect all of a survival model, and what is known of the columns.

    It takes interactions, transforms, splines, strata, matched sets, delayed entry, tied times,
    patients with several rows and competing events. It is the default for a Cox model.

    Parameters
    ----------
    iterations
        Cycles over the model's parameters and the incomplete columns. By default 10, and more if
        much is missing or the chains have not mixed.

    References
    ----------
    Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
    24:462-487.
    """

    iterations: int | None = None

    _honours: ClassVar[tuple[str, ...]] = ("bounds", "derived", "applies", "limits")
    _follows_model: ClassVar[bool] = True
    _follows_design: ClassVar[bool] = True
    _is_approximate: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.iterations is not None:
            whole_number("iterations", self.iterations, 1)

    @property
    def name(self) -> str:
        return "compatible"

    def _check(self, model: Model | None) -> list[str]:
        if model is None or model._r_likelihood is None:
            raise InputError("Method compatible needs a survival model. Use jomo or mice.")
        return []

    def _cluster_notes(self, design: Design) -> list[str]:
        return []

    def _attempts(self, problem: Problem) -> list[Method]:
        if self.iterations is not None:
            return [self]
        return [Compatible(_cycles_needed(problem) * times) for times in (1, 4)]

    def _plan(self, problem: Problem) -> Plan:
        design, needed = problem.design, _cycles_needed(problem)
        table, rows, iterations = design.table, design.outcome.known, self.iterations or needed
        assert problem.model is not None
        arguments: dict[str, Any] = {
            "formula": design.all_terms,
            "family": problem.model._r_likelihood,
            "iterations": iterations,
            "id": design.patient and table.symbol(design.patient),
            **problem.knowledge.for_r(design, list(problem.arguments["data"].columns), rows),
        }
        provenance: dict[str, Any] = {"patient": design.patient} if design.patient else {}
        if competing := design.outcome.competing:
            causes = {table.symbol(competing.column): competing.numbers[rows]}
            arguments["competing"] = bridge.Frame(causes, int(rows.sum()))
            provenance["competing"] = {competing.column: competing.labels}
        short = (
            f"With so much missing, {iterations} iterations may leave the chains near their start, "
            f"which weakens the effects. The default would run {needed}."
        )
        notes = [short] * (2 * iterations < needed)
        return Plan("impute_compatible", arguments, "builtin", notes, provenance)


def _cycles_needed(problem: Problem) -> int:
    """A cycle keeps about the share missing of its start's error. Events count the most."""
    table, outcome = problem.design.table, problem.design.outcome
    names = table.names_in(" ".join(problem.arguments["data"].columns))
    holes = np.array([table.column(name).missing for name in names])
    groups = outcome.known, outcome.known & (outcome.parts["event"] == 1)
    share = min(max(float(holes[:, rows].mean(axis=1).max()) for rows in groups), 0.99)
    needed = math.ceil(math.log(_FORGOTTEN) / math.log(max(share, 0.01)))
    return min(max(needed, _FEWEST_CYCLES), _MOST_CYCLES)
