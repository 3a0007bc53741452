"""A formula's terms one by one, and the groups that an expression makes of the rows."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import bridge
from ..data.table import Table
from ..families import require_survival
from ..families.base import Model
from ..formula.syntax import parse
from ..formula.writing import write_value
from ..support.errors import InputError
from .fitted_data import FittedData

MOST_GROUPS = 20


class Terms(NamedTuple):
    """As R text: each of the `effects` with its variables, and those such as strata()."""

    effects: dict[str, list[str]]
    design: list[str]

    @classmethod
    def of(cls, formula: str) -> "Terms":
        found = bridge.call("formula_parts", formula=formula).value
        return cls(dict(zip(found["effects"], found["variables"], strict=True)), found["design"])

    def joined(self, effects: Sequence[str]) -> str:
        """These effects, with the design's terms."""
        return " + ".join(dict.fromkeys([*effects, *self.design])) or "1"


class Groups(NamedTuple):
    """`codes` has a row for each data set, and counts the `levels` from 0. Both are empty if the
    expression has too many values. `spread` is a number's standard deviation.
    """

    levels: list[str]
    codes: NDArray[np.intp]
    spread: float | None


def with_terms(model: Model, table: Table, terms: Mapping[str, str]) -> Model:
    plain = {part: re.sub(r"(?<=\d)[.]0\b", "", text) for part, text in terms.items()}
    return require_survival(model).with_terms(
        {part: table.as_formula(text) for part, text in plain.items()}
    )


def expression_of(text: object, table: Table) -> str:
    """A column's name, or an expression in the columns, as R text."""
    if not isinstance(text, str):
        raise InputError(f"A column's name is needed here, not {text!r}.")
    if text in table.names:
        return table.symbol(text)
    return write_value(parse(text), table, categories=True)


def groups_of(fitted: FittedData, expressions: Sequence[str], most: int) -> list[Groups]:
    """By expressions in the model's columns."""
    if not expressions:
        return []
    table, rows = fitted.design.table, fitted.rows
    names = table.names_in(" ".join(expressions))
    is_imputed = any(name in fitted.completions[0] for name in names)
    shared = {"expressions": list(expressions), "most": most}
    shared["observed"] = table.for_r(names, fitted.design.outcome.known)
    calls = [
        bridge.Call("levels_of_expressions", {"data": table.for_r(names, rows, filled), **shared})
        for filled in (fitted.completions if is_imputed else [{}])
    ]
    with table.translating_errors():
        replies = [reply.value for reply in bridge.run(calls)]
    replies *= len(fitted.completions) // len(replies)
    return [_merged(each, table) for each in zip(*replies, strict=True)]


def _merged(found: Sequence[Mapping[str, Any]], table: Table) -> Groups:
    spread = float(found[0]["spread"][0]) if "spread" in found[0] else None
    if not all("levels" in reply for reply in found):
        return Groups([], np.zeros(0, dtype=np.intp), spread)
    fullest_first = sorted((reply["levels"] for reply in found), key=len, reverse=True)
    levels = list(dict.fromkeys(level for each in fullest_first for level in each))
    codes = [
        np.array(list(map(levels.index, reply["levels"])))[_from_zero(reply)] for reply in found
    ]
    return Groups(list(map(table.translate, levels)), np.array(codes), spread)


def _from_zero(found: Mapping[str, Any]) -> NDArray[np.intp]:
    return np.asarray(found["code"], dtype=np.intp) - 1


def too_many_groups(name: str) -> InputError:
    return InputError(
        f"{name} has too many values to make groups of. Cut it, as in '{name} > 60' or "
        f"'cut({name}, c(0, 50, 70, Inf))'."
    )
