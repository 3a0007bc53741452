"""The terms that a selection chooses among, and which of them need which."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ..design.base import Design
from ..families.base import Model
from ..support.errors import unknown
from .terms import Terms, with_terms

_COLUMN = re.compile(r"x\d+_")
_POWER = re.compile(r"I\((.+?) ?\^ ?(\d+)\)")
_PRODUCT = re.compile(r"I\((x\d+_(?: \* x\d+_)+)\)")


class Term(NamedTuple):
    """`part` is that of one of the design's formulas. The others are R text."""

    part: str
    label: str
    variables: tuple[str, ...]

    def needs(self, other: "Term") -> bool:
        """Without the other, it would mean something else: as a:b needs a, and I(a^2) needs a."""
        if self.part != other.part or self == other:
            return False
        below = {name for variable in self.variables for name in _with_lower_ones(variable)}
        if set(other.variables) <= below:
            return True
        # A column may stand there in another form, as in rcs(a) + a:b, or g + tt(g == "b").
        columns = [set(_COLUMN.findall(variable)) for variable in self.variables]
        return other._order < self._order and all(
            x in below
            or (
                set(_COLUMN.findall(x)) in columns
                and not (_POWER.fullmatch(x) or x.startswith("tt("))
            )
            for x in other.variables
        )

    @property
    def _order(self) -> int:
        return len(self.variables) + sum(variable.startswith("tt(") for variable in self.variables)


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
        return cls(model, design, {part: Terms.of(x) for part, x in design.formulas.items()})

    @property
    def terms(self) -> list[Term]:
        return [
            Term(part, label, tuple(variables))
            for part, terms in self.by_part.items()
            for label, variables in terms.effects.items()
        ]

    def name(self, term: Term) -> str:
        return self.design.table.translate(term.label)

    def matching(self, name: str) -> list[Term]:
        """A column stands for the terms that are of it alone, such as its spline."""

        def loosely(text: object) -> list[str]:
            return sorted(re.sub(r"[\s`'\"]", "", str(text)).split(":"))

        matches = [term for term in self.terms if loosely(self.name(term)) == loosely(name)]
        return matches or [x for x in self.terms if self.design.table.names_in(x.label) == [name]]

    def named(self, names: Collection[str]) -> set[Term]:
        for name in names:
            if not self.matching(name):
                raise unknown("term to keep:", name, map(self.name, self.terms))
        return self.with_needed({term for name in names for term in self.matching(name)})

    @property
    def keys(self) -> list[tuple[str, frozenset[str]]]:
        """Each term, whatever the order of its variables."""
        return [(term.part, frozenset(term.variables)) for term in self.terms]

    def with_needed(self, chosen: Collection[Term]) -> set[Term]:
        return {x for x in self.terms if x in chosen or any(term.needs(x) for term in chosen)}

    def texts(self, chosen: Collection[Term]) -> dict[str, str]:
        return {
            part: terms.joined([x.label for x in self.terms if x in chosen and x.part == part])
            for part, terms in self.by_part.items()
        }

    def model_with(self, chosen: Collection[Term]) -> Model:
        return with_terms(self.model, self.design.table, self.texts(chosen))
