"""Many completions of a new patient who lacks some values. None of them uses her outcome."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..design.patients import first_rows
from ..formula import arithmetic
from ..inference.explicit_terms import ExplicitTerms
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats
from .covariate_model import CovariateModel
from .inputs import Columns, Inputs

DRAWS = 128
_MOST_ROWS = 200_000  # of the stacked data sets that the models are fitted to
_MOST_LEVELS = 300
Computed = Mapping[str, tuple[list[str], Callable[[Columns], Floats]]]  # from these parts


@dataclass
class Completer:
    """A column that applies to some patients only has a model of those `within`."""

    everyone: CovariateModel
    within: dict[str, CovariateModel] = field(default_factory=dict)

    @classmethod
    def of(cls, fitted: FittedData, inputs: Inputs, terms: ExplicitTerms) -> "Completer":
        table, imputed = fitted.design.table, fitted.imputed
        rows = first_rows(fitted.design, fitted.rows)
        names = [
            name
            for name, each in inputs.columns.items()
            if len(each.levels) <= _MOST_LEVELS or name in inputs.covariates
        ]
        filled = [name for name in names if name in imputed.filled_names(table)]
        sets = imputed.as_numbers(table, filled)[
            : math.ceil(_MOST_ROWS / rows.sum()) if filled else 1
        ]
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

        def among(members: Any) -> CovariateModel:
            part = {name: values[members] for name, values in columns.items()}
            return CovariateModel.of(part, weights[members], categories, len(sets))

        applying = {
            name: arithmetic.evaluate(rule.tree, columns) > 0
            for name, rule in inputs.rules.items()
            if not rule.is_derived
        }
        within = {name: among(members) for name, members in applying.items() if members.any()}
        return cls(among(slice(None)), within)

    def complete(
        self, inputs: Inputs, rows: Columns, computed: Computed, limits: Mapping[str, Floats]
    ) -> tuple[Columns, Any]:
        """`DRAWS` completions of each row in turn, and whether each keeps to what was declared.

        The rows lack the same columns. All get the same quantiles, so none depends on another.
        """
        known = {name: np.repeat(x, DRAWS) for name, x in rows.items() if not np.isnan(x[0])}
        count = len(next(iter(rows.values())))
        quantiles = iter(_even_points(len(rows)).T)

        def fill(name: str) -> None:
            if name in known:
                return
            parts, compute = computed.get(name, (inputs.parts(name), None))
            for part in parts:
                fill(part)
            rule = inputs.rules.get(name)
            if rule is not None and rule.is_derived:
                known[name] = arithmetic.evaluate(rule.tree, known)
            elif compute is not None and not np.isnan(found := compute(known)).all():
                known[name] = found
            else:
                ends = np.repeat(limits[name], DRAWS, axis=0) if name in limits else None
                model, uniform = (
                    self.within.get(name, self.everyone),
                    np.tile(next(quantiles), count),
                )
                known[name] = np.clip(model.draw(name, known, uniform, ends), *_ends(inputs, name))
                if rule is not None:
                    applies = arithmetic.evaluate(rule.tree, known) > 0
                    known[name] = np.where(applies, known[name], inputs.columns[name].nothing)

        for name in inputs.covariates:
            fill(name)
        return known, _is_possible(inputs, known, count * DRAWS)


def _as_observed(values: Floats, observed: Floats) -> Floats:
    """An imputation method may leave the range that was seen, or the few values that were."""
    if len(observed) == 0:
        return values
    if len(observed) > 25:
        found = np.clip(values, observed[0], observed[-1])
        return np.asarray(found if (observed % 1).any() else np.round(found))
    nearest = observed[np.searchsorted((observed[1:] + observed[:-1]) / 2, values)]
    return np.where(np.isnan(values), np.nan, nearest)


def _ends(inputs: Inputs, name: str) -> tuple[float, float]:
    low, high = inputs.bounds.get(name, (None, None))
    return -math.inf if low is None else low, math.inf if high is None else high


def _is_possible(inputs: Inputs, columns: Columns, rows: int) -> Any:
    is_possible = np.ones(rows, dtype=bool)
    for name, rule in inputs.rules.items():
        if name in columns and rule.is_derived:
            low, high = _ends(inputs, name)
            is_possible &= (columns[name] >= low) & (columns[name] <= high)
        elif {name, *inputs.parts(name)} <= columns.keys():
            applies = arithmetic.evaluate(rule.tree, columns) > 0
            is_possible &= applies | (columns[name] == inputs.columns[name].nothing)
    return is_possible


@functools.lru_cache(maxsize=8)
def _even_points(columns: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(columns, scramble=False).random(DRAWS) + 0.5 / DRAWS)
