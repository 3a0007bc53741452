"""A fitted model's columns as plain arithmetic, which needs neither its data nor R."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data.table import Table
from ..formula import arithmetic
from ..formula.arithmetic import Tree, Values
from ..records.estimates import Coefficient, Estimates
from ..support.errors import InputError, RError
from .fitted_data import FittedData, data_sets
from .pooling import Floats

Factors = list[list[int]]  # a product: each variable's place, and that of its level or column


@dataclass
class Variable:
    """A number; a category, whose `levels` each have the values of its `trees`; or a spline.

    A spline's `pieces` are polynomials from each of the `breaks`, by power, interval and column.
    """

    label: str
    trees: list[Tree]
    levels: dict[str, list[float]] = field(default_factory=dict)
    breaks: list[float] = field(default_factory=list)
    pieces: list[Any] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return arithmetic.columns_in(["+", *self.trees])

    def codes(self, values: Values) -> NDArray[np.intp]:
        """The place of each row's level, or -1 for one that the model has not seen."""
        found = [arithmetic.evaluate(tree, values) for tree in self.trees]
        keys = np.transpose(list(self.levels.values()))
        if len(found) == 1:
            return np.asarray(pd.Index(keys[0]).get_indexer(found[0]))
        known, asked = (pd.MultiIndex.from_arrays(list(arrays)) for arrays in (keys, found))
        return np.asarray(known.get_indexer(asked))

    def block(self, values: Values, time: float = math.nan) -> Floats:
        """A column for each level, or of the spline. NaN where it is undefined."""
        if self.levels:
            codes = self.codes(values)[:, None]
            return np.where(codes < 0, np.nan, codes == np.arange(len(self.levels)))
        x = arithmetic.evaluate(self.trees[0], values, time)
        x = np.where(np.isfinite(x), x, np.nan)
        if not self.pieces:
            return np.asarray(x[:, None])
        from scipy.interpolate import PPoly

        return np.asarray(PPoly(np.array(self.pieces)[::-1], self.breaks)(x))


@dataclass
class ExplicitTerms:
    """`products` has the column of each of the result's coefficients. That of a scale is None.

    The `strata` are one category, whose levels are in the order of R's strata.
    """

    variables: list[Variable]
    products: list[Factors | None]
    offsets: list[int]
    strata: Variable | None

    @property
    def changes_with_time(self) -> bool:
        return any(arithmetic.has_time(tree) for each in self.variables for tree in each.trees)

    def blocks(self, values: Values, time: float = math.nan) -> list[Floats]:
        """Empty for strata that are in no product, as they may be very many."""
        used = {*self.offsets, *(k for factors in self.products for k, _ in factors or [])}
        return [
            variable.block(values, time) if k in used or not variable.levels else np.zeros((0, 0))
            for k, variable in enumerate(self.variables)
        ]

    def matrix(self, blocks: Sequence[Floats], rows: int) -> Floats:
        x = np.zeros((rows, len(self.products)), order="F")
        for place, factors in enumerate(self.products):
            if factors is not None:
                x[:, place] = math.prod(blocks[k][:, column] for k, column in factors)
        return x

    def offset(self, blocks: Sequence[Floats], rows: int) -> Floats:
        return sum((blocks[k][:, 0] for k in self.offsets), np.zeros(rows))

    def stratum(self, values: Values, rows: int) -> NDArray[np.intp]:
        return np.zeros(rows, dtype=np.intp) if self.strata is None else self.strata.codes(values)


def values_in(fitted: FittedData, number: int) -> Values:
    """The covariates of one data set, in the fitted rows."""
    table, filled = fitted.design.table, fitted.completions[number]
    return {
        name: filled.get(name, table.column(name).values)[fitted.rows]
        for name in fitted.design.covariates
    }


def strata_in_order(terms: ExplicitTerms, fitted: FittedData, number: int) -> NDArray[np.intp]:
    """As they first appear in one data set, which is how R numbers them there."""
    if terms.strata is None:
        return np.zeros(1, dtype=np.intp)
    order = pd.unique(terms.strata.codes(values_in(fitted, number)))
    if sorted(order) != list(range(len(terms.strata.levels))):
        raise InputError(
            f"The imputations differ in the levels of {terms.strata.label}. Merge the rare ones."
        )
    return np.asarray(order)


def explicit_terms(result: Estimates, fitted: FittedData) -> ExplicitTerms:
    design, values = fitted.design, values_in(fitted, 0)
    [data] = data_sets(design, fitted.rows, fitted.completions[:1])
    arguments = {"data": data["data"], "observed": data["observed"]}
    arguments["tt"] = fitted.model.fit_arguments(design).get("tt")
    terms = ExplicitTerms([], [None] * len(result.coefficients), [], None)
    for part, formula in design.formulas.items():
        with design.table.translating_errors():
            found = bridge.call("explicit_terms", formula=formula, **arguments).value
        places = {}
        for k, each in enumerate(found["variables"], start=1):
            if each:  # and not a cluster
                places[k] = len(terms.variables)
                terms.variables.append(_variable(each, design.table, values))
        terms.offsets += [places[k] for k in found["offsets"]]
        if len(found["strata"]):
            terms.strata = _joined([terms.variables[places[k]] for k in found["strata"]], values)
        for k, coefficient in enumerate(result.coefficients):
            is_ours = coefficient.part == part or len(design.formulas) == 1
            if is_ours and fitted.model.part(coefficient.part).is_effect:
                terms.products[k] = _product(coefficient, found, places, design.table)
    return terms


def _variable(found: Mapping[str, Any], table: Table, values: Values) -> Variable:
    trees = [arithmetic.from_r(tree, table, values) for tree in found["trees"]]
    variable = Variable(table.translate(found["label"][0]), trees)
    if "levels" in found:
        keys = np.column_stack([arithmetic.evaluate(tree, values) for tree in trees])
        labels = map(table.translate, found["levels"])
        variable.levels = dict(zip(labels, keys[found["rows"] - 1].tolist(), strict=True))
    if "pieces" in found:
        breaks, points, heights = (found["pieces"][key] for key in ("breaks", "points", "values"))
        widths = np.diff(breaks)
        shares = (points.reshape(len(widths), -1)[0] - breaks[0]) / widths[0]
        powers = np.arange(len(shares))
        fits = np.linalg.solve(
            shares[:, None] ** powers, heights.reshape(len(widths), len(powers), -1)
        )
        variable.breaks = breaks.tolist()
        variable.pieces = (fits / widths[:, None, None] ** powers[:, None]).swapaxes(0, 1).tolist()
    return variable


def _joined(strata: list[Variable], values: Values) -> Variable:
    """R numbers their combinations as they first appear."""
    codes = np.column_stack([variable.codes(values) for variable in strata])
    levels, of_each = {}, [list(variable.levels.items()) for variable in strata]
    for row in np.sort(np.unique(codes, axis=0, return_index=True)[1]):
        chosen = [items[k] for items, k in zip(of_each, codes[row], strict=True)]
        label = ", ".join(name.strip() for name, _ in chosen)
        levels[label] = [value for _, key in chosen for value in key]
    trees = [tree for variable in strata for tree in variable.trees]
    return Variable(" + ".join(variable.label for variable in strata), trees, levels)


def _product(
    coefficient: Coefficient, found: Mapping[str, Any], places: Mapping[int, int], table: Table
) -> Factors:
    """Its column is known by its name, which R makes of those of its variables."""
    if coefficient.whole_term == "(Intercept)":
        return []
    for label, members in zip(found["labels"], found["members"], strict=True):
        if table.translate(label) != coefficient.whole_term:
            continue
        choices = [list(_named_columns(found["variables"][k - 1], places[k])) for k in members]
        for chosen in itertools.product(*choices):
            if table.translate(":".join(name for name, _ in chosen)) == coefficient.name:
                return [factor for _, factor in chosen]
    raise RError(f"The column of the coefficient {coefficient.name} can't be written out.")


def _named_columns(found: Mapping[str, Any], place: int) -> Iterator[tuple[str, list[int]]]:
    [label] = found["label"]
    if label.startswith("pspline("):
        [inner] = found["argument"]
        for column in range(found["pieces"]["values"].shape[1]):
            yield f"ps({inner}){column + 3}", [place, column]
    endings = found.get("levels") or found.get("columns") or []
    for column, ending in enumerate(endings):
        yield label + ending, [place, column]
    yield label, [place, 0]
