"""The terms that a selection chooses among, and which of them need which."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..design.base import Design
from ..families.base import Model
from ..support.errors import InputError, unknown
from .terms import Terms, with_terms

_POWER = re.compile(r"I\((.+?) ?\^ ?(\d+)\)")
_PRODUCT = re.compile(r"I\((x\d+_(?: \* x\d+_)+)\)")


class Term(NamedTuple):
    """`part` is that of one of the design's formulas. The others are R text."""

    part: str
    label: str
    variables: tuple[str, ...]

    def needs(self, other: "Term") -> bool:
        """Without the other, it would mean something else: as a:b needs a, and I(a^2) needs a."""
        below = {name for variable in self.variables for name in _with_lower_ones(variable)}
        return self != other and self.part == other.part and set(other.variables) <= below


def _with_lower_ones(variable: str) -> list[str]:
    if power := _POWER.fullmatch(variable):
        return [power[1], *(f"I({power[1]}^{k})" for k in range(2, int(power[2]) + 1)), variable]
    if product := _PRODUCT.fullmatch(variable):
        return [*product[1].split(" * "), variable]
    return [variable, variable[3:-1]] if variable.startswith("tt(") else [variable]


@dataclass(frozen=True)
class Candidates:
    """Such terms as strata() are of the design, and are in every model."""

    model: Model
    design: Design
    by_part: dict[str, Terms]

    @classmethod
    def of(cls, model: Model, design: Design) -> "Candidates":
        made = cls(model, design, {part: Terms.of(x) for part, x in design.formulas.items()})
        if not made.terms:
            raise InputError("The model has no term to select.")
        return made

    @property
    def terms(self) -> list[Term]:
        return [
            Term(part, label, tuple(variables))
            for part, terms in self.by_part.items()
            for label, variables in terms.effects.items()
        ]

    def name(self, term: Term) -> str:
        return self.design.table.translate(term.label)

    def named(self, names: Iterable[str]) -> set[Term]:
        """A column stands for the terms that are of it alone, such as its spline."""

        def loosely(text: object) -> list[str]:
            return sorted(re.sub(r"[\s`'\"]", "", str(text)).split(":"))

        table, found = self.design.table, set()
        for name in names:
            matches = [term for term in self.terms if loosely(self.name(term)) == loosely(name)]
            matches = matches or [x for x in self.terms if table.names_in(x.label) == [name]]
            if not matches:
                raise unknown("term to keep:", name, map(self.name, self.terms))
            found.update(matches)
        return self.with_needed(found)

    def with_needed(self, chosen: Collection[Term]) -> set[Term]:
        return {x for x in self.terms if x in chosen or any(term.needs(x) for term in chosen)}

    def texts(self, chosen: Collection[Term]) -> dict[str, str]:
        return {
            part: terms.joined([x.label for x in self.terms if x in chosen and x.part == part])
            for part, terms in self.by_part.items()
        }

    def model_with(self, chosen: Collection[Term]) -> Model:
        return with_terms(self.model, self.design.table, self.texts(chosen))
