"""Imputation from the distribution that the analysis model itself implies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import bridge
from ..data.table import Table
from ..models import Model
from ..models.base import Design
from ..support import references
from ..support.errors import InputError, checks_options, in_words, whole_number
from ..support.notes import kind_of
from .adaptations import adaptations, sentences_on
from .base import Account, Method, Plan, Problem

_FEWEST_CYCLES, _MOST_CYCLES = 10, 100
_FORGOTTEN = 1e-4


@checks_options
@dataclass(frozen=True)
class Compatible(Method):
    """Draws that respect all of a survival model, and what is known of the columns.

    It takes interactions, transforms, splines, strata, matched sets, delayed entry, tied times,
    patients with several rows and competing events. Its models of the covariates and of the
    censoring follow the data. It is the default for every survival model.

    Parameters
    ----------
    iterations
        Cycles over the model's parameters and the incomplete columns. By default 10, and more if
        much is missing or the chains have not mixed.

    References
    ----------
    Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
    24:462-487.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> method = ps.methods.Compatible(iterations=20)
    >>> ps.analyze(lung, cox, method, m=2, seed=1).imputed_cells
    {'wt.loss': 14}
    """

    iterations: int | None = None

    honours: ClassVar[tuple[str, ...]] = ("bounds", "derived", "applies", "limits")
    follows_model: ClassVar[bool] = True
    follows_design: ClassVar[bool] = True
    is_approximate: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.iterations is not None:
            whole_number("iterations", self.iterations, 1)

    @property
    def name(self) -> str:
        return "compatible"

    def check(self, model: Model | None) -> list[str]:
        if model is None or not model.is_survival:
            raise InputError("Method compatible needs a survival model. Use jomo or mice.")
        return []

    def cluster_notes(self, design: Design) -> list[str]:
        return []

    def attempts(self, problem: Problem) -> list[Method]:
        if self.iterations is not None:
            return [self]
        return [Compatible(_cycles_needed(problem) * times) for times in (1, 4)]

    def plan(self, problem: Problem) -> Plan:
        design, needed = problem.design, _cycles_needed(problem)
        table, rows, iterations = design.table, design.outcome.known, self.iterations or needed
        assert problem.model is not None
        function, arguments = problem.model.sampler(design)
        arguments |= {
            "formula": design.all_terms,
            "iterations": iterations,
            "adapts": True,  # also keeps an earlier release's checkpoints from being resumed
            "id": design.patient and table.symbol(design.patient),
            **problem.knowledge.for_r(design, list(problem.arguments["data"].columns), rows),
        }
        provenance: dict[str, Any] = {"patient": design.patient} if design.patient else {}
        if competing := design.outcome.competing:
            causes = {table.symbol(competing.column): competing.numbers[rows]}
            arguments["competing"] = bridge.Frame(causes, int(rows.sum()))
            provenance["competing"] = {competing.column: competing.labels}
        if added := problem.model.added_by_sampler(design):
            provenance["added_by_sampler"] = added
        short = (
            f"With so much missing, {iterations} iterations may leave the chains near their start, "
            f"which weakens the effects. The default would run {needed}."
        )
        notes = [short] * (2 * iterations < needed) + problem.model.notes_on_sampler(design)
        correlation = _FORGOTTEN ** (1 / min(iterations, needed))
        checks: dict[str, Any] = {"checking": {"redraws": True}, "correlation": correlation}
        return Plan(function, arguments, "builtin", notes, provenance, **checks)

    def chosen_for_data(self, table: Table, reply: Mapping[str, Any]) -> dict[str, Any]:
        return {"adaptations": adaptations(table, reply[".account"])}

    def describe(self, account: Account) -> str:
        run, made_for, model = account.provenance, account.made_for, "the analysis model"
        if made_for is not None and made_for != account.fitted:
            model = f"the {made_for.provenance()['model']} model {made_for.formula}"
        text = (
            f"from their distribution under {model} and a model of each covariate given the "
            f"others, in {self.iterations} iterations {account.cite(references.BARTLETT)}"
        )
        if "approximate_model" in map(kind_of, account.notes):
            text = text.replace(model, "cause-specific Cox models")
        if "added_by_sampler" in run:
            text += f", with {run['added_by_sampler']}"
        if "patient" in run:
            text += f", with one value of a baseline covariate for each {run['patient']}"
        for column, labels in run.get("competing", {}).items():
            source = account.cite(references.BARTLETT_TAYLOR)
            text += (
                f", with a cause-specific Cox model for the competing events {column} = "
                f"{in_words(labels)} {source}"
            )
        return text

    def describe_columns(self, provenance: Mapping[str, Any]) -> list[str]:
        found = provenance.get("adaptations")  # which earlier releases lack
        return [
            "The model of a number was normal after a transformation that was estimated from its "
            "observed values, and that of a category was logistic or probit.",
            *(sentences_on(found) if found else ()),
        ]


def _cycles_needed(problem: Problem) -> int:
    """A cycle keeps about the share missing of its start's error. Events count the most."""
    table, outcome = problem.design.table, problem.design.outcome
    names = table.names_in(" ".join(problem.arguments["data"].columns))
    holes = np.array([table.column(name).missing for name in names])
    groups = outcome.known, outcome.known & (outcome.parts["event"] == 1)
    share = min(max(float(holes[:, rows].mean(axis=1).max()) for rows in groups), 0.99)
    needed = math.ceil(math.log(_FORGOTTEN) / math.log(max(share, 0.01)))
    return min(max(needed, _FEWEST_CYCLES), _MOST_CYCLES)
