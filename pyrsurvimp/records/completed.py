"""Some data, and its completed data sets."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import Column, encode
from ..data.fingerprint import Fingerprint
from ..data.table import Table, column_at
from ..families.base import Model
from ..support.errors import InputError, listing
from ..support.lazy import OnDemand
from ..support.limits import KEPT_CELLS
from ..support.notes import noted, restored, rows_left_out
from .chains import Chains
from .recipes import Recipe
from .redraws import Redraws

COMPLETE_CASE = "complete-case"
Filled = Mapping[str, NDArray[np.float64]]  # some columns of one data set, as numbers


@dataclass(eq=False)
class Completed:
    """A complete-case fit has one too, in which nothing is filled.

    Attributes
    ----------
    filled
        For each imputation, its own columns by position.
    model
        The one that they were made for.
    limits
        Of the columns with detection limits: each cell's lowest and highest possible value.
    assigned
        The positions of the columns that were computed after the imputation.
    """

    original: pd.DataFrame
    filled: Sequence[Mapping[int, pd.Series]]
    model: Model | None
    notes: list[str]
    provenance: dict[str, Any]
    chains: Chains | None = None
    limits: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    assigned: set[int] = field(default_factory=set)
    imputed_cells: dict[str, int] = field(default_factory=dict)
    redraws: Redraws | None = None
    recipes: dict[str, Recipe] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.notes = noted("imputation", self.notes)

    def __getstate__(self) -> dict[str, Any]:
        recipes = {name: Recipe(None, self.parts_of_assigned(name)) for name in self.recipes}
        return vars(self) | {"recipes": recipes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"recipes": {}} | state, notes=restored(state["notes"]))

    def parts_of_assigned(self, name: str) -> list[str] | None:
        """None for any other column."""
        recipe = self.recipes.get(name)
        return None if recipe is None else recipe.parts(lambda: self.frame(0), name)

    @classmethod
    def counted(cls, *arguments: Any, **options: Any) -> "Completed":
        """With its `imputed_cells`."""
        made = cls(*arguments, **options)
        for position, series in made.filled[0].items():
            was_missing = pd.isna(column_at(made.original, position).array)
            if count := int(np.sum(was_missing & pd.notna(series.array))):
                made.imputed_cells[str(made.original.columns[position])] = count
        return made

    @classmethod
    def unimputed(cls, frame: pd.DataFrame) -> "Completed":
        return cls(frame.copy(), [{}], None, [], {"method": COMPLETE_CASE, "m": 0, "seed": None})

    @property
    def m(self) -> int:
        return len(self.filled)

    @property
    def is_complete_case(self) -> bool:
        return bool(self.provenance["method"] == COMPLETE_CASE)

    def frame(self, number: int) -> pd.DataFrame:
        frame = self.original.copy()
        for position, series in self.filled[number].items():
            frame.isetitem(position, series.copy())
        return frame

    def frames(self) -> Iterator[pd.DataFrame]:
        return map(self.frame, range(self.m))

    def table(self) -> Table:
        """What a model is checked against. An assigned column may have no observed value at all."""
        frame = self.original.copy() if self.assigned else self.original
        for position in (varying := self.assigned & self.filled[0].keys()):
            frame.isetitem(position, self.filled[0][position])
        table = Table(frame)
        varying = set(self.filled[0]) if self.provenance["method"] == "imported" else varying
        table.in_each_set = {k: functools.partial(self._stacked, k) for k in varying}
        return table

    def _stacked(self, position: int) -> NDArray[np.float64]:
        return np.array([encode(filled[position], "").values for filled in self.filled])

    def filled_names(self, table: Table) -> list[str]:
        return [table.names[position] for position in self.filled[0]]

    def as_numbers(self, table: Table, names: list[str]) -> list[Filled]:
        """These columns in each data set, with the level codes of the original."""

        def encoded(filled: Mapping[int, pd.Series], name: str) -> NDArray[np.float64]:
            return on_original_codes(filled[table.position(name)], table.column(name))

        each = [OnDemand(names, functools.partial(encoded, filled)) for filled in self.filled]
        is_small = self.m * len(names) * len(self.original) < KEPT_CELLS
        return [dict(filled) if is_small else filled for filled in each]

    def fingerprint(
        self, names: Iterable[str], rows: NDArray[np.bool_] | None = None
    ) -> Fingerprint:
        """Of those columns that no declaration or later step has rewritten."""
        known = self.provenance.get("knowledge", {})
        rewritten = {x for kind in ("derived", "applies", "limits") for x in known.get(kind, ())}
        rewritten |= {*self.provenance.get("derived", ())}
        table = Table(self.original if rows is None else self.original[rows])
        dropped = sum(rows_left_out(self.notes).values())
        return Fingerprint.of(table, (name for name in names if name not in rewritten), dropped)

    def has_draws_of(self, other: "Completed") -> bool:
        """Whether the two are one imputation, though either may have been saved or added to."""
        ours, theirs = (
            {k: x for k, x in each.filled[-1].items() if k not in each.assigned}
            for each in (self, other)
        )
        is_alike = (self.m, ours.keys()) == (other.m, theirs.keys())
        return is_alike and all(
            np.array_equal(*(x[k].astype(str) for x in (ours, theirs))) for k in ours
        )

    def provenance_without_model(self) -> dict[str, Any]:
        modelled = {} if self.model is None else self.model.provenance()
        return {key: value for key, value in self.provenance.items() if key not in modelled}


def on_original_codes(series: pd.Series, original: Column) -> NDArray[np.float64]:
    completed = encode(series, original.name)
    if completed.levels == original.levels:
        return completed.values
    if strangers := [level for level in completed.levels if level not in original.levels]:
        raise InputError(
            f"The imputations of {original.name!r} have levels that the original data lacks: "
            f"{listing(strangers)}. Make the column a Categorical that has them."
        )
    codes = np.array([np.nan, *(original.levels.index(level) + 1 for level in completed.levels)])
    return np.asarray(codes[np.nan_to_num(completed.values).astype(int)])
