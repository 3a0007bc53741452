"""A fitted model as one rule of prediction, which holds no patient's row."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..data.columns import describe_rows
from ..design.patients import cluster_of, first_rows
from ..design.repeats import joint_codes
from ..families import require_survival
from ..families.base import SurvivalModel
from ..formula.arithmetic import Values
from ..inference.explicit_terms import values_in
from ..inference.fitted_data import FittedData
from ..inference.pooling import Floats, interval_factors
from ..inference.terms import Terms
from ..records.estimates import Estimates
from ..support.errors import InputError
from .completions import DRAWS, Completions, covariate_model
from .covariate_model import CovariateModel
from .inputs import Columns, Inputs, Patients
from .links import CLOGLOG, Link
from .margins import cuts_between
from .pooled_coefficients import pooled_coefficients
from .risk_forms import Coefficients, Linked, Request

CENTILES = (0.16, 0.5, 0.84)
OfRows = Callable[[Coefficients, Columns, int, bool], Linked]  # the last says if they are draws
_MOST_CELLS = 400_000  # of rows by draws by times, at once
_STEPS_OF_DRAWS = 60


@dataclass
class PooledModel:
    """`pooling` has the number of fits and their df. Follow-up ran from `start` to `end`.

    `for_holes` adds the model of the `covariates`. `for_validation` adds the `cuts`, which are the
    `CENTILES` of each cause's `prognostic_index`, and what imputing other data needs: each part's
    `terms` with their columns, the `auxiliary` columns and the `cluster`.
    """

    model: SurvivalModel
    inputs: Inputs
    coefficients: Coefficients
    causes: list[str]
    pooling: list[float]
    has_recurrences: bool
    start: float
    end: float
    covariates: CovariateModel | None = None
    cuts: list[list[float]] = field(default_factory=list)
    terms: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    auxiliary: list[str] = field(default_factory=list)
    cluster: str | None = None

    @classmethod
    def of(cls, result: Estimates, fitted: FittedData, others: Iterable[str] = ()) -> "PooledModel":
        """The `others` are further columns that a new patient's missing values rest on."""
        model, design = require_survival(fitted.model), fitted.design
        return cls(
            model,
            Inputs.of(fitted, others),
            pooled_coefficients(result, fitted),
            model.causes(design),
            [result.m, result.df_complete],
            design.has_recurrences,
            float(design.outcome.parts.get("start", 0 * fitted.rows)[fitted.rows].min()),
            float(design.outcome.parts["time"][fitted.rows].max()),
        )

    def for_holes(self, fitted: FittedData, is_wanted: bool = True) -> "PooledModel":
        if is_wanted and self.covariates is None and self.inputs.columns:
            self.covariates = covariate_model(fitted, self.inputs, self.coefficients.terms)
        return self

    def for_validation(self, fitted: FittedData) -> "PooledModel":
        design, table = fitted.design, fitted.design.table
        firsts = first_rows(design, fitted.rows)[fitted.rows]
        each = (values_in(fitted, number) for number in range(len(fitted.completions)))
        indices = np.vstack([self.prognostic_index(x, len(firsts))[firsts] for x in each])
        weights = design.outcome.parts.get("weight", np.ones(len(fitted.rows)))[fitted.rows]
        weights = np.tile(weights[firsts], len(fitted.completions))
        self.cuts = [cuts_between(x, weights, CENTILES).tolist() for x in indices.T]
        for part, formula in design.formulas.items():
            found = Terms.of(formula)
            texts = [*found.effects, *found.design]
            self.terms[part] = {table.as_formula(text): table.names_in(text) for text in texts}
        self.auxiliary = list(fitted.imputed.provenance.get("auxiliary", []))
        self.cluster = cluster_of(design)
        return self

    @property
    def is_proportional(self) -> bool:
        """Whether two patients of a stratum have the same hazard ratio at every time."""
        found = self.coefficients
        if found.form == "log_time":
            return found.distribution in ("weibull", "exponential")
        return (
            found.form == "hazards" and len(found.parts) == 1 and not found.terms.changes_with_time
        )

    def linear_predictors(self, values: Values, rows: int) -> dict[str, Floats]:
        """By part. An effect that changes with time is taken at the median time of the events."""
        found = self.coefficients
        times = [each.time for baselines in found.baselines for each in baselines]
        time = np.median(np.concatenate(times)) if found.terms.changes_with_time else math.nan
        x, offset = found.columns(values, rows, time)
        named = [part for part, _ in found.names if self.model.part(part).is_effect]
        parts = dict.fromkeys([*named, *found.parts])
        return {part: x @ (found.values * found.is_of(part)) + offset for part in parts}

    def prognostic_index(self, values: Values, rows: int) -> Floats:
        """A column for each cause, which rises with its risk."""
        each = np.column_stack(list(self.linear_predictors(values, rows).values()))
        if self.coefficients.form == "mixture":
            return np.asarray(each.sum(axis=1, keepdims=True))
        return -each if self.coefficients.form == "log_time" else each

    def risks(
        self, patients: Patients, times: Floats, *, is_by_cause: bool, level: Any = None
    ) -> Floats:
        """The complementary log-log by row, cause and time; with a `level`, its limits too."""
        request = Request(times, is_by_cause, level is not None)

        def of_rows(found: Coefficients, values: Columns, rows: int, are_draws: bool) -> Linked:
            asked = request._replace(most_steps=_STEPS_OF_DRAWS) if are_draws else request
            return found.risks(values, rows, asked)

        return self.averaged(patients, of_rows, CLOGLOG, level, len(times))

    def _with_margins(self, of_rows: OfRows, level: Any) -> Callable[[Columns, int, bool], Linked]:
        """In place of the variance it gives half the width of the interval."""
        m, df_complete = self.pooling
        shares = np.linspace(0, 0.99, 100)  # of the variance, that the imputations add
        factors = (
            0 * shares if level is None else interval_factors(shares, int(m), df_complete, level)
        )
        between = self.coefficients.between_imputations() if m > 1 and level is not None else None

        def with_margins(values: Columns, rows: int, are_draws: bool) -> Linked:
            estimate, variance = of_rows(self.coefficients, values, rows, are_draws)
            if between is None:
                return estimate, factors[0] * np.sqrt(variance)
            share = np.nan_to_num(of_rows(between, values, rows, are_draws)[1] / variance)
            return estimate, np.interp(share, shares, factors) * np.sqrt(variance)

        return with_margins

    def averaged(
        self,
        patients: Patients,
        of_rows: OfRows,
        link: Link,
        level: Any = None,
        width: int = 1,
    ) -> Floats:
        """The estimate on the `link`'s scale, and its limits if there is a `level`.

        A patient with holes gets the mean over her completions, on the original scale.
        """
        count, with_margins = len(patients.labels), self._with_margins(of_rows, level)
        has_holes = self.inputs.holes(patients.columns, count).any(axis=1)
        lacking = (np.isnan(x) & has_holes for x in patients.columns.values())
        patterns = joint_codes(filter(np.any, lacking), count)
        order = np.argsort(patterns, kind="stable")
        pieces = []
        for group in np.split(order, np.flatnonzero(np.diff(patterns[order])) + 1):
            is_drawn = bool(has_holes[group[0]])
            size = max(_MOST_CELLS // (width * DRAWS if is_drawn else width + 10), 1)
            for start in range(0, len(group), size):
                some = patients.take(group[start : start + size])
                with np.errstate(all="ignore"):
                    if is_drawn:
                        pieces.append(self._over_draws(some, with_margins, link, level))
                        continue
                    estimate, margin = with_margins(some.columns, len(some.labels), False)
                limits = [] if level is None else [estimate - margin, estimate + margin]
                pieces.append(np.array([estimate, *limits]))
        found = np.concatenate(pieces, axis=1)[:, np.argsort(order)]
        if (is_undefined := np.isnan(found[0]).any(axis=(1, 2))).any():
            raise self._undefined(patients, is_undefined)
        return np.asarray(found)

    def _over_draws(self, patients: Patients, with_margins: Any, link: Link, level: Any) -> Floats:
        assert self.covariates is not None
        count, drawn = len(patients.labels), Completions(self.covariates, self.inputs, patients)
        estimate, margin = (
            x.reshape(count, DRAWS, *x.shape[1:])
            for x in with_margins(drawn.columns, count * DRAWS, True)
        )
        is_kept = ~np.isnan(estimate).any(axis=(2, 3))
        is_possible = is_kept & drawn.are_possible().reshape(count, DRAWS)
        is_kept = np.where(is_possible.any(axis=1, keepdims=True), is_possible, is_kept)
        shares = (is_kept / is_kept.sum(axis=1, keepdims=True))[:, :, None, None]
        estimate, margin = np.where(shares > 0, estimate, 0), np.where(shares > 0, margin, 0)
        mean = link.forth((shares * link.back(estimate)).sum(axis=1))
        if level is None:
            return np.array([mean])
        low, high = _limits_of_mixture(estimate, margin, shares, level)
        return np.array([mean, np.minimum(low, mean), np.maximum(high, mean)])

    def _undefined(self, patients: Patients, rows: Any) -> InputError:
        terms, columns = self.coefficients.terms, patients.columns
        for variable in [*terms.variables, *filter(None, [terms.strata])]:
            is_given = ~np.any([np.isnan(columns[name]) for name in variable.columns], axis=0)
            if (
                faulty := rows & is_given & np.isnan(variable.block(columns, 1.0)).any(axis=1)
            ).any():
                where = describe_rows(patients.labels, faulty)
                if variable.levels:
                    return InputError(
                        f"{variable.label} has a level that the model has not seen in {where} of "
                        f"the new data. Its levels are: {', '.join(list(variable.levels)[:12])}."
                    )
                return InputError(
                    f"{variable.label} is infinite or undefined in {where}. Correct those values."
                )
        where = describe_rows(patients.labels, rows)
        return InputError(f"The model's terms are undefined in {where}. Correct those values.")

    def require_followed(self, patients: Patients, times: Floats) -> None:
        """Where a patient's stratum is missing, every stratum must be followed for so long."""
        found = self.coefficients
        if not found.baselines:
            return
        ends = np.min([[each.end for each in baselines] for baselines in found.baselines], axis=0)
        strata = np.unique(found.terms.stratum(patients.columns, len(patients.labels)))
        if times.max() > (end := (ends if strata[0] < 0 else ends[strata]).min()):
            where = " in a row's stratum" if len(ends) > 1 else ""
            raise InputError(
                f"The time {times.max():g} is beyond the follow-up, which ends at {end:.7g}"
                f"{where}. Choose earlier times."
            )


def _limits_of_mixture(means: Floats, margins: Floats, shares: Floats, level: float) -> Floats:
    """The quantiles, by bisection, of what the draws and the model's own error give together."""
    from scipy.special import ndtr, ndtri

    factor = ndtri((1 + level) / 2)
    is_certain = np.isinf(means).all(axis=1, where=shares > 0)
    means, errors = np.clip(means, -40, 40), np.maximum(margins / factor, 1e-9)
    found = []
    for side in (-factor, factor):
        limits = means + side * errors
        low = limits.min(axis=1, where=shares > 0, initial=np.inf)
        high = limits.max(axis=1, where=shares > 0, initial=-np.inf)
        for _ in range(12):
            middle = (low + high) / 2
            is_below = (shares * ndtr((middle[:, None] - means) / errors)).sum(axis=1) < ndtr(side)
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        found.append(np.where(is_certain, np.sign(low) * np.inf, (low + high) / 2))
    return np.array(found)
