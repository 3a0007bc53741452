"""Many completions of a new patient who lacks some values. None of them uses her outcome."""

import functools
import math
from typing import Any

import numpy as np

from ..design.patients import first_rows
from ..formula import arithmetic
from ..inference.dependent_columns import with_parts
from ..inference.explicit_terms import ExplicitTerms
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from ..support.errors import InputError
from .covariate_model import CovariateModel
from .covariate_trees import Grower
from .inputs import Columns, Inputs, Patients
from .margins import MOST_STEPS

DRAWS = 128
_MOST_ROWS = 20_000  # of the stacked data sets that the models are fitted to


def covariate_model(fitted: FittedData, inputs: Inputs, terms: ExplicitTerms) -> CovariateModel:
    table, imputed, rows = (
        fitted.design.table,
        fitted.imputed,
        first_rows(fitted.design, fitted.rows),
    )
    names = list(inputs.columns)
    filled = [name for name in names if name in imputed.filled_names(table)]
    sets = imputed.as_numbers(table, filled)[: math.ceil(_MOST_ROWS / rows.sum()) if filled else 1]
    columns = {}
    for name in names:
        column = table.column(name)
        columns[name] = np.concatenate([x.get(name, column.values)[rows] for x in sets])
        if name in filled and not (column.is_factor or name in imputed.limits):
            columns[name] = _as_observed(columns[name], column.distinct)
    weights = np.tile(fitted.design.outcome.parts.get("weight", 1.0 * rows)[rows], len(sets))
    categories = {name for name in names if inputs.columns[name].levels}
    categories |= {
        tree[1] for x in terms.variables if x.levels for tree in x.trees if tree[0] == "column"
    }
    grower = Grower(columns, weights, categories, len(sets))
    derived = [name for name, rule in inputs.rules.items() if rule.is_derived]
    sources = {x: with_parts(fitted, [x]) for x in names if x in derived or x in imputed.recipes}
    for name in (name for name in names if name not in derived):
        members = np.ones(len(weights), dtype=bool)
        if name in inputs.rules:
            members = arithmetic.evaluate(inputs.rules[name].tree, columns) > 0
        # What is computed from a column is missing whenever that is.
        grower.add(name, members, [x for x in names if name not in sources.get(x, [x])])
    return grower.model


class Completions:
    """`DRAWS` completions of each row in turn. The rows lack the same columns.

    All get the same quantiles, so none depends on another.
    """

    def __init__(self, model: CovariateModel, inputs: Inputs, patients: Patients) -> None:
        self._model, self._inputs, self._patients = model, inputs, patients
        self._given = {name: x for name, x in patients.columns.items() if not np.isnan(x[0])}
        self.columns = {name: np.repeat(x, DRAWS) for name, x in self._given.items()}
        self._features: Columns = {}
        self._quantiles = iter(_even_points(len(patients.columns)).T)
        for name in inputs.covariates:
            self._fill(name)

    def _fill(self, name: str) -> None:
        if name in self.columns:
            return
        inputs, columns, rule = self._inputs, self.columns, self._inputs.rules.get(name)
        parts, compute = self._patients.computed.get(name, (inputs.parts(name), None))
        for part in parts:
            self._fill(part)
        if rule is not None and rule.is_derived:
            columns[name] = arithmetic.evaluate(rule.tree, columns)
        elif compute is not None and not np.isnan(found := compute(columns)).all():
            columns[name] = found
        elif rule is None:
            columns[name] = self._drawn(name)
        else:
            applies = arithmetic.evaluate(rule.tree, columns) > 0
            columns[name] = np.where(applies, self._drawn(name), inputs.columns[name].nothing)

    def _drawn(self, name: str) -> Floats:
        uniform = np.tile(next(self._quantiles), len(self._patients.labels))
        if name not in self._model.trees:
            raise InputError(
                f"Column {name!r} is missing, and the model's data never had it. Give it."
            )
        limits = self._patients.limits.get(name)
        limits = None if limits is None else np.repeat(limits, DRAWS, axis=0)
        found = self._model.draw(name, self.columns, self._features_of, uniform, limits)
        return np.asarray(np.clip(found, *_ends(self._inputs, name)))

    def _features_of(self, name: str) -> Floats:
        if name not in self._features:
            found = self._model.margins[name].features(self._given.get(name, self.columns[name]))
            self._features[name] = np.repeat(found, DRAWS if name in self._given else 1, axis=0)
        return self._features[name]

    def are_possible(self) -> Any:
        """Whether each keeps to what was declared."""
        inputs, columns = self._inputs, self.columns
        is_possible = np.ones(len(self._patients.labels) * DRAWS, dtype=bool)
        for name, rule in inputs.rules.items():
            if name in columns and rule.is_derived:
                low, high = _ends(inputs, name)
                is_possible &= (columns[name] >= low) & (columns[name] <= high)
            elif {name, *inputs.parts(name)} <= columns.keys():
                applies = arithmetic.evaluate(rule.tree, columns) > 0
                is_possible &= applies | (columns[name] == inputs.columns[name].nothing)
        return is_possible


def _as_observed(values: Floats, observed: Floats) -> Floats:
    """An imputation method may leave the range that was seen, or the few values that were."""
    if len(observed) == 0:
        return values
    if len(observed) > MOST_STEPS:
        found = np.clip(values, observed[0], observed[-1])
        return np.asarray(found if (observed % 1).any() else np.round(found))
    nearest = observed[np.searchsorted((observed[1:] + observed[:-1]) / 2, values)]
    return np.where(np.isnan(values), np.nan, nearest)


def _ends(inputs: Inputs, name: str) -> tuple[float, float]:
    low, high = inputs.bounds.get(name, (None, None))
    return -math.inf if low is None else low, math.inf if high is None else high


@functools.lru_cache(maxsize=8)
def _even_points(columns: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(columns, scramble=False).random(DRAWS) + 0.5 / DRAWS)
