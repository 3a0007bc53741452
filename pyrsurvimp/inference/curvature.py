"""The test that a column's effect is a straight line."""

import re
from collections.abc import Sequence

import numpy as np

from ..formula import arithmetic
from ..records.estimates import Estimates
from ..support.errors import InputError, unknown
from .explicit_terms import ExplicitTerms, Variable, explicit_terms, values_in
from .fitted_data import FittedData
from .penalised_terms import extra_test
from .pooling import Floats, Pooled, WaldTest


def nonlinearity_test(result: Estimates, term: object, part: str | None) -> WaldTest:
    """D1, of all that would be left if the curve were a line, in its interactions too."""
    if not isinstance(term, str):
        raise InputError(f"With nonlinear, name one column or one spline, not {term!r}.")
    fitted = FittedData.of(result)
    if not fitted.design.outcome.is_survival:
        raise InputError("nonlinear needs a survival model. Test the curve's coefficients by name.")
    parts = list(dict.fromkeys(coefficient.part for coefficient in result.coefficients))
    if part is not None and part not in parts:
        raise unknown("part", part, parts)
    terms, values = explicit_terms(result, fitted), values_in(fitted, 0)
    curved = _variables_of(terms, term, fitted.design.covariates)
    if penalised := [x for x in curved if terms.variables[x].label.startswith("pspline(")]:
        return _of_penalised(result, terms.variables[penalised[0]], part)
    rows, blocks = int(fitted.rows.sum()), terms.blocks(values, time=1.0)
    splines = [terms.variables[k] for k in curved if terms.variables[k].pieces]
    trees = [terms.variables[k].trees[0] for k in curved]
    bases = [tree[1] for tree in trees if tree[0] == "^" and tree[1] in trees]  # as in u + I(u^2)
    line = [
        *(x.trees[0] for x in splines),
        *bases,
        ["column", terms.variables[curved[0]].columns[0]],
    ][0]

    def matrix_with(column: Floats) -> Floats:
        changed = (column[:, None] + 0 * x if k in curved else x for k, x in enumerate(blocks))
        return terms.matrix(list(changed), rows)

    whole = terms.matrix(blocks, rows)
    straight = [matrix_with(arithmetic.evaluate(line, values)), matrix_with(np.ones(rows))]
    contrasts = [np.zeros((0, len(terms.products)))]
    for name in parts if part is None else [part]:
        places = [
            place
            for place, factors in enumerate(terms.products)
            if result.coefficients[place].part == name and {k for k, _ in factors or []} & {*curved}
        ]
        found = _beyond(whole[:, places], np.hstack([x[:, places] for x in straight]))
        if len(found) < len(places):  # or else a line is not among the shapes that it can take
            contrasts.append(np.zeros((len(found), len(terms.products))))
            contrasts[-1][:, places] = found
    if not len(contrast := np.vstack(contrasts)):
        name = terms.variables[curved[0]].columns[0]
        raise InputError(
            f"The model gives {term} no curve that could be a line. Fit a spline, as in "
            f"rcs({name}, 4), and test that. If its square is a column, test that column."
        )
    pooled = Pooled(
        result.values @ contrast.T, contrast @ result.covariances @ contrast.T, result.df_complete
    )
    label = f"{term}, nonlinear" + (f" ({part})" if part and result.has_parts else "")
    return pooled.wald_test(label, range(len(contrast)))


def _variables_of(terms: ExplicitTerms, term: str, covariates: Sequence[str]) -> list[int]:
    """The numbers and splines of that one column."""

    def loosely(text: str) -> str:
        return re.sub(r"[\s`]", "", text)

    numeric = {
        place: each
        for place, each in enumerate(terms.variables)
        if len(each.columns) == 1
        and not (each.levels or place in terms.offsets or arithmetic.has_time(each.trees[0]))
    }
    named = [x.columns[0] for x in numeric.values() if loosely(x.label) == loosely(term)]
    name = named[0] if named else term
    if found := [place for place, each in numeric.items() if each.columns == [name]]:
        return found
    if name in covariates:
        raise InputError(f"{term} is not a number in the model, so it has no curve to test.")
    raise unknown("term", term, [*covariates, *(each.label for each in numeric.values())])


def _beyond(columns: Floats, others: Floats) -> Floats:
    """A row for each combination of the columns' coefficients that the others can't stand for."""
    spread = columns.std(axis=0)
    scaled = (columns - columns.mean(axis=0)) / spread
    others = others - others.mean(axis=0)
    others = others / np.maximum(others.std(axis=0), 1e-300) * (np.ptp(others, axis=0) > 0)
    left = scaled - others @ np.linalg.lstsq(others, scaled, rcond=1e-10)[0]
    _, sizes, directions = np.linalg.svd(left, full_matrices=False)
    return np.asarray(directions[sizes > 1e-7 * len(columns) ** 0.5] * spread)


def _of_penalised(result: Estimates, spline: Variable, part: str | None) -> WaldTest:
    name = f"{spline.label}, nonlinear" + (f" ({part})" if part and result.has_parts else "")
    for extra in result.extras:
        if extra.name == name and (test := extra_test(result, extra)):
            return test
    raise InputError("Test a penalised spline for one part, as its df are its own.")
