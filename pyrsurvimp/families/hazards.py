"""What the models that coxph fits have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ..support.errors import InputError, unknown
from .base import SurvivalModel, Wording, require_column_name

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

    def has_robust_variance(self, design: "Design") -> bool:
        """Also if a patient of `id` has several events, unless she has a frailty of her own."""
        from ..design.repeats import joint_codes

        if super().has_robust_variance(design):
            return True
        if self.id is None:
            return False
        for frailty in design.calls_to("frailty"):
            rows = design.outcome.known
            patients, clusters = (
                joint_codes([design.table.column(name).values[rows] for name in names], rows.sum())
                for names in ([self.id], design.table.names_in(frailty))
            )
            if (patients == clusters).all():
                return False
        is_event = design.outcome.known & (design.outcome.parts["event"] == 1)
        return len(design.table.column(self.id).take(is_event).distinct) < int(is_event.sum())

    def _details(self, words: Wording) -> str:
        """What follows the model's name."""
        strata = f", stratified by {words.strata}," if words.strata else ","
        text = (
            f"with {words.terms['hazard']}{strata} and with {self.ties.title()}'s handling of ties."
        )
        if self.tt is not None:
            text += (
                f" An effect that changed with time was that of {self.tt}, for the covariate x at "
                "the time t."
            )
        return text
