"""What the models that coxph fits have in common."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, cast

from ..data.table import Table
from ..support.errors import InputError, in_words, unknown
from .base import Design, Model, one_line
from .covariates import require_several_clusters
from .outcome import Outcome
from .patients import with_patients
from .survival_design import outcome_text, require_formula, split_formula, survival_design
from .syntax import Node, functions_in, parse
from .time_effects import (
    check_time_terms,
    notes_on_stored_times,
    refuse_follow_up_as_term,
    time_expression,
)
from .weights import require_column_name, with_weights


class HazardModel(Model):
    """A subclass is a dataclass with these fields, and says how its outcome is read."""

    ties: str
    id: str | None
    weights: str | None
    tt: str | None

    family: ClassVar[str]
    default_method: ClassVar = "compatible"
    compared_methods: ClassVar[tuple[str, ...]] = ("compatible", "mice")

    def __post_init__(self) -> None:
        require_formula(self.formula)
        if self.ties not in ("efron", "breslow"):
            raise unknown("ties option", self.ties, ("efron", "breslow"))
        require_column_name("id", self.id)
        require_column_name("weights", self.weights)
        if not (self.tt is None or isinstance(self.tt, str)):
            raise InputError(f'tt must be text such as "x * log(t)", not {self.tt!r}.')

    def _design_for(self, table: Table, outcome: Outcome, terms: Node) -> Design:
        labels = [] if self.id is None else table.names_in(table.symbol(self.id))
        outcome = with_weights(outcome, table, self.weights)
        design = survival_design(table, outcome, {"hazard": terms}, labels)
        refuse_follow_up_as_term(design, has_tt=True)
        check_time_terms(design, self.tt)
        design.notes.extend(notes_on_stored_times(design))
        features = [] if self.tt is None else [f"the time function {time_expression(self.tt)}"]
        for name in table.names_in(" ".join(design.calls_to("frailty"))):
            require_several_clusters(table, name)
            features.append(f"the frailty of {name}")
        return with_patients(replace(design, features=(*design.features, *features)), *labels)

    @property
    def _sides(self) -> tuple[Node, Node]:
        return split_formula(self.formula)

    def with_terms(self, terms: Mapping[str, str]) -> Model:
        tt = self.tt if "tt" in functions_in(parse(terms["hazard"])) else None
        formula = f"{outcome_text(self.formula)} ~ {terms['hazard']}"
        return cast(Model, replace(cast(Any, self), formula=formula, tt=tt))

    def fit_arguments(self, design: Design) -> dict[str, Any]:
        options = {"id": self.id and design.table.symbol(self.id), **self._time_function}
        given = {name: value for name, value in options.items() if value}
        return {"formula": design.formulas["hazard"], "ties": self.ties, **given}

    def sampler(self, design: Design) -> tuple[str, dict[str, Any]]:
        function, arguments = super().sampler(design)
        return "impute_with_time_effects" if self.tt else function, arguments | self._time_function

    @property
    def _time_function(self) -> dict[str, str]:
        return {} if self.tt is None else {"tt": time_expression(self.tt)}

    @property
    def _options(self) -> Mapping[str, Any]:
        """Those that were given, beside the ties."""
        options = {"id": self.id, "weights": self.weights, "tt": self.tt}
        return {name: value for name, value in options.items() if value is not None}

    def provenance(self) -> dict[str, Any]:
        name = self.family
        return {"model": name, "formula": self.formula, "ties": self.ties, **self._options}

    def heading(self) -> str:
        return super().heading() + "".join(f"; {k} = {x}" for k, x in self._options.items())

    def _details(self, design: Design) -> str:
        details = {
            f"{self.ties.title()}'s handling of ties": True,
            f"patients identified by {self.id}": self.id,
            f"tt(x) standing for {self.tt} at the time t": self.tt,
            "a shared gamma frailty": design.calls_to("frailty"),
            f"the weights {self.weights}": self.weights,
            "a robust variance": self.weights,
        }
        return f"{one_line(self.formula)}, with {in_words(k for k, x in details.items() if x)}"
