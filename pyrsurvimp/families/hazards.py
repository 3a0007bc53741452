"""What the models that coxph fits have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ..support.errors import InputError, in_words, unknown
from .base import SurvivalModel, one_line, require_column_name

if TYPE_CHECKING:
    from ..data.table import Table
    from ..design.base import Design
    from ..design.outcome import Outcome
    from ..formula.syntax import Node


class HazardModel(SurvivalModel):
    """A subclass is a dataclass with these fields, and says how its outcome is read."""

    ties: str
    id: str | None
    weights: str | None
    tt: str | None

    family: ClassVar[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ties not in ("efron", "breslow"):
            raise unknown("ties option", self.ties, ("efron", "breslow"))
        require_column_name("id", self.id)
        require_column_name("weights", self.weights)
        if not (self.tt is None or isinstance(self.tt, str)):
            raise InputError(f'tt must be text such as "x * log(t)", not {self.tt!r}.')

    @abstractmethod
    def _outcome(self, table: "Table") -> "tuple[Outcome, list[str]]":
        """With the labels of its causes."""

    def design(self, table: "Table") -> "Design":
        from ..design.survival import hazard_design

        return hazard_design(
            table, self._outcome(table)[0], self._sides[1], self.id, self.weights, self.tt
        )

    @property
    def _sides(self) -> "tuple[Node, Node]":
        from ..formula.syntax import split_formula

        return split_formula(self.formula)

    def with_terms(self, terms: Mapping[str, str]) -> "HazardModel":
        from ..formula.syntax import functions_in, parse

        tt = self.tt if "tt" in functions_in(parse(terms["hazard"])) else None
        formula = self._with_right_side(terms["hazard"])
        return cast(HazardModel, replace(cast(Any, self), formula=formula, tt=tt))

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        options = {"id": self.id and design.table.symbol(self.id), **self._time_function}
        given = {name: value for name, value in options.items() if value}
        return {"formula": design.formulas["hazard"], "ties": self.ties, **given}

    def sampler_arguments(self) -> dict[str, Any]:
        return super().sampler_arguments() | self._time_function

    def in_script(self, design: "Design") -> dict[str, Any]:
        options = HazardModel.fit_arguments(self, design) | super().in_script(design)
        return {
            name: value for name, value in options.items() if (name, value) != ("ties", "efron")
        }

    @property
    def _time_function(self) -> dict[str, str]:
        from ..design.time_effects import time_expression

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

    def _details(self, design: "Design") -> str:
        details = {
            f"{self.ties.title()}'s handling of ties": True,
            f"patients identified by {self.id}": self.id,
            f"tt(x) standing for {self.tt} at the time t": self.tt,
            "a shared gamma frailty": design.calls_to("frailty"),
            f"the weights {self.weights}": self.weights,
            "a robust variance": self.weights,
        }
        return f"{one_line(self.formula)}, with {in_words(k for k, x in details.items() if x)}"
