"""The columns that a prediction reads, and what is known of them, without any patient's row."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import Column, Kind, describe_rows, label
from ..data.table import Table
from ..design.knowledge import Knowledge
from ..design.rules import ROUNDING
from ..formula import arithmetic
from ..inference.dependent_columns import knowledge_of
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from ..support.errors import InputError, listing
from ..support.notes import Note, add_notes

Columns = dict[str, Floats]  # numbers or level codes, with NaN for a hole
Computed = Mapping[str, tuple[list[str], Callable[[Columns], Floats]]]  # from these parts
_FAR = 0.25  # of the range, beyond either end


class Patients(NamedTuple):
    """New rows. `computed` and `limits` are what else is known of the values that they lack."""

    labels: pd.Index
    columns: Columns
    computed: Computed
    limits: Mapping[str, Floats]

    def take(self, rows: Any) -> "Patients":
        columns, limits = (
            {k: x[rows] for k, x in each.items()} for each in (self.columns, self.limits)
        )
        return Patients(self.labels[rows], columns, self.computed, limits)


@dataclass
class Input:
    """A category has the codes that were `seen`, among its `levels`; any other column has its
    `range`. `codes` are the numbers behind a file's value labels.
    """

    name: str
    kind: Kind
    levels: list[str]
    seen: list[float]
    codes: dict[str, float]
    range: list[float]
    spread: float

    @classmethod
    def of(cls, table: Table, name: str, rows: Any) -> "Input":
        column = table.column(name).take(rows)
        values, codes = column.distinct, table.codes(name)
        if column.is_factor or not len(values):
            return cls(name, column.kind, list(column.levels), values.tolist(), codes, [], 0.0)
        unit = 10 ** math.floor(math.log10(np.ptp(values) / 10 or 1))  # so that it is nobody's
        ends = [
            math.floor(values[0] / unit + 1e-9) * unit,
            math.ceil(values[-1] / unit - 1e-9) * unit,
        ]
        if values[0] > values[-1] / 100 > 0:  # so it keeps clear of zero
            unit = 10 ** math.floor(math.log10(values[0]))
            ends[0] = max(ends[0], math.floor(values[0] / unit + 1e-9) * unit)
        ends = [float(f"{end:.12g}") for end in ends]
        return cls(name, column.kind, [], [], codes, ends, float(np.nanstd(column.values)))

    @property
    def nothing(self) -> float:
        """Its value where it does not apply."""
        return float(bool(self.levels))

    def recoded(self, new: Column) -> Floats:
        """Another frame's column, in this one's codes."""
        values = new.distinct
        if not (len(values) and self.levels):
            is_logical = self.kind == "logical"
            if len(values) and (new.is_factor or (is_logical and not set(values) <= {0, 1})):
                wanted = "booleans" if is_logical else "numbers"
                raise InputError(f"Column {new.name!r} must hold {wanted}.")
            return new.values
        seen = {self.levels[int(code) - 1]: code for code in self.seen}
        known = {
            label(code): seen[text] for text, code in self.codes.items() if text in seen
        } | seen
        texts = [label(x == 1) if new.kind == "logical" else new.show(x) for x in values]
        if unseen := [text for text in texts if text not in known]:
            raise InputError(
                f"Column {new.name!r} has {listing(map(repr, unseen))} in the new data, which the "
                f"model has not seen. Its levels are: {listing(seen)}."
            )
        codes = np.array([*(known[text] for text in texts), np.nan])
        return np.asarray(codes[np.searchsorted(values, new.values)])

    def far_outside(self, values: Floats, index: pd.Index) -> list[str]:
        if not self.range:
            return []
        low, high = self.range
        lowest, highest = low - _FAR * (high - low), high + _FAR * (high - low)
        is_far = (values < (max(lowest, _FAR * low) if low >= 0 else lowest)) | (values > highest)
        if not is_far.any():
            return []
        text = (
            f"Column {self.name!r} is far outside the model's data, which ran from about {low:g} "
            f"to {high:g}, in {describe_rows(index, is_far)}: {values[is_far][0]:g}. Check its "
            "unit and coding, as the prediction there is an extrapolation."
        )
        return [Note(text, "far_outside")]


@dataclass
class ColumnRule:
    """One of `derived`, or else of `applies`."""

    is_derived: bool
    text: str
    tree: arithmetic.Tree


@dataclass
class Inputs:
    """The `covariates` are the model's. The other `columns` are those that the `rules` read, and
    each rule comes after those that it needs.
    """

    covariates: list[str]
    columns: dict[str, Input]
    rules: dict[str, ColumnRule]
    bounds: dict[str, Any]

    @classmethod
    def of(cls, fitted: FittedData, others: Iterable[str] = ()) -> "Inputs":
        design, knowledge = fitted.design, knowledge_of(fitted)
        table = design.table
        covariates = [name for name in design.covariates if name not in design.clusters]
        names = list(dict.fromkeys([*covariates, *others]))
        for name in names:
            names += [part for part in knowledge.parts(name, table) if part not in names]
        rules = {
            name: _rule_of(name, knowledge, table)
            for name in knowledge.in_order(table)
            if name in names
        }
        bounds = {name: list(ends) for name, ends in knowledge.bounds.items() if name in names}
        columns = {name: Input.of(table, name, fitted.rows) for name in names}
        return cls(covariates, columns, rules, bounds)

    def parts(self, name: str) -> list[str]:
        return arithmetic.columns_in(self.rules[name].tree) if name in self.rules else []

    def read(self, given: Table, notes: list[str]) -> Columns:
        """The new rows' columns, by what was declared of them."""
        index = given.source.index
        columns = {
            name: np.array(each.recoded(given.column(name)))
            if name in given.names
            else np.full(len(index), np.nan)
            for name, each in self.columns.items()
        }
        for name, rule in self.rules.items():
            found, nothing = arithmetic.evaluate(rule.tree, columns), self.columns[name].nothing
            if rule.is_derived:
                columns[name] = self.recomputed(name, self.parts(name), columns[name], found, notes)
                continue
            if (
                clash := (found == 0) & (np.nan_to_num(columns[name], nan=nothing) != nothing)
            ).any():
                raise InputError(
                    f"Column {name!r} applies only where {rule.text}, but it has a value in "
                    f"{describe_rows(index, clash)} of the new data. Leave that out."
                )
            columns[name][found == 0] = nothing
        return columns

    def recomputed(
        self, name: str, parts: list[str], stated: Floats, found: Floats, notes: list[str]
    ) -> Floats:
        if (np.abs(stated - found) > ROUNDING * self.columns[name].spread).any():
            text = f"In the new rows, {name!r} was recomputed from {listing(parts)}."
            add_notes(notes, "prediction", [text])
        return np.where(np.isnan(found), stated, found)

    def check(
        self,
        columns: Columns,
        given: Table,
        computed_from: Callable[[str], list[str] | None] = lambda name: None,
    ) -> list[str]:
        """Refuse what no prediction can take, and give notes on values far outside the data."""

        def is_given(name: str) -> bool:
            is_derived = name in self.rules and self.rules[name].is_derived
            parts = self.parts(name) if is_derived else computed_from(name)
            return name in given.names or bool(
                parts and name not in parts and all(map(is_given, parts))
            )

        for name in self.covariates:
            if np.isnan(columns[name]).any() and not is_given(name):
                raise InputError(
                    f"The new rows lack the column {name!r}, which the model needs. If it was not "
                    "measured, add it with missing values."
                )
        knowledge = Knowledge(self.bounds)
        for name, values in columns.items():
            knowledge.require_within_bounds(name, values)
        index = given.source.index
        return [
            x
            for name in self.covariates
            for x in self.columns[name].far_outside(columns[name], index)
        ]

    def holes(self, columns: Mapping[str, Floats], rows: int) -> Any:
        """By row and covariate."""
        found = [np.isnan(columns[name]) for name in self.covariates]
        return np.array(found, dtype=bool).reshape(len(found), rows).T


def _rule_of(name: str, knowledge: Knowledge, table: Table) -> ColumnRule:
    text, everyone = knowledge.expression(name, table), np.ones(len(table.source), dtype=bool)
    parts = table.names_in(text)
    with table.translating_errors():
        found = bridge.call("explicit_rule", text=text, data=table.for_r(parts, everyone)).value
    tree = arithmetic.from_r(found, table, {part: table.column(part).values for part in parts})
    return ColumnRule(
        name in knowledge.derived, {**knowledge.applies, **knowledge.derived}[name], tree
    )
