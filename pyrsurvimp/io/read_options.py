"""What the user has said of a file's cells."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..data.columns import label
from ..data.dates import ORDERS
from ..support.errors import unknown

MissingCodes = Any  # one, several, or those of each column


@dataclass(frozen=True)
class ReadOptions:
    """As `ps.read` describes them."""

    sheet: str | int | None = None
    na: MissingCodes = None
    date_order: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    numbers: str | Iterable[str] | None = None
    tidy: bool = True

    def __post_init__(self) -> None:
        if self.date_order not in (None, *ORDERS):
            raise unknown("date_order", self.date_order, ORDERS)
        if self.decimal not in (None, ".", ","):
            raise unknown("decimal mark", self.decimal, ("'.'", "','"))
        object.__setattr__(self, "numbers", _several(self.numbers))

    def check_names(self, names: Sequence[str]) -> None:
        named = {"na": self.na if isinstance(self.na, Mapping) else (), "numbers": self.numbers}
        for option, given in named.items():
            for name in given or ():
                if name is not None and name not in names:
                    raise unknown(f"column in {option}:", name, names)

    def is_numbers(self, name: str) -> bool:
        return name in _several(self.numbers)

    def missing_codes(self, name: str) -> set[Any]:
        """Each as text and as a number, so that -99 finds -99.0."""
        by_column = self.na if isinstance(self.na, Mapping) else {None: self.na}
        given = (*_several(by_column.get(None)), *_several(by_column.get(name)))
        texts = {label(code).strip() for code in given}
        return {*texts, *(number for number in map(as_number, texts) if number is not None)}


def _several(given: Any) -> list[Any]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return [code for code in (given if is_many else [given]) if code is not None]


def as_number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        number = float(text.replace(",", ".").replace("−", "-"))
        return None if math.isnan(number) else number
    return None
