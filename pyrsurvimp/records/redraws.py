"""Observed cells that the sampler drew again, from which its misfit is estimated."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.columns import Column
from ..data.table import Table


class Cells(NamedTuple):
    """Of one incomplete column. Each of the `rows` `stands_for` some number of holes.

    `values` has the column and any that follow from it, each by row and imputation.
    """

    rows: NDArray[np.intp]
    stands_for: NDArray[np.float64]
    values: dict[str, NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Redraws:
    """They go with the first `count` imputations.

    Attributes
    ----------
    rows
        Those that the check is made on: all, or a sample of large data.
    levels
        For each category, the labels that its values number.
    """

    count: int
    rows: NDArray[np.intp]
    cells: dict[str, Cells]
    levels: dict[str, list[str]]

    @classmethod
    def of(cls, table: Table, replies: Sequence[Mapping[str, Any]]) -> "Redraws | None":
        """None if the method makes none."""
        each = (reply.get(".redraws") for reply in replies)
        made: list[Any] = list(itertools.takewhile(bool, each))
        if not made:
            return None
        cells, levels = {}, {}
        for symbol, first in dict(made[0]["cells"]).items():
            values = {}
            for changed in first["values"]:
                column = table.column(table.names_in(changed)[0])
                drawn = [reply["cells"][symbol]["values"][changed] for reply in made]
                values[column.name], levels[column.name] = np.transpose(drawn), list(column.levels)
            cells[table.names_in(symbol)[0]] = Cells(first["rows"] - 1, first["stands_for"], values)
        return cls(len(made), made[0]["rows"] - 1, cells, levels)

    def on_codes_of(self, column: Column, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """A level that only the dropped rows had leaves a gap in the numbers."""
        if not column.is_factor:
            return values
        places = {label: place + 1 for place, label in enumerate(column.levels)}
        codes = np.array(
            [np.nan, *(places.get(level, np.nan) for level in self.levels[column.name])]
        )
        return np.asarray(codes[values.astype(int)])
