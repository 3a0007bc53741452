"""A numeric covariate's effect along its values, or along time."""

from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..design.time_effects import time_expression
from ..imputation.compatibility import term_meanings
from ..inference.dependent_columns import knowledge_of, parts_of, with_parts
from ..inference.fitted_data import FittedData
from ..inference.pooling import margin_of_error, pool_separately
from ..records.estimates import Estimates
from ..support.errors import InputError, unknown
from .pooled import checked_times

_POINTS = 100


def effect(result: Estimates, column: str, at: Any, reference: Any, level: float) -> pd.DataFrame:
    fitted = FittedData.of(result)
    design, table = fitted.design, fitted.design.table
    source = table.column(column).take(fitted.rows)
    written = {
        label: _in_parts(fitted, label, source.name) for label in term_meanings(design)["label"]
    }
    terms = [label for label, text in written.items() if table.names_in(text) == [source.name]]
    terms = [term for term in terms if term not in design.calls_to("offset")]
    if source.name not in with_parts(fitted, design.covariates):
        raise unknown("column of the model:", source.name, design.covariates)
    if source.is_factor or not terms or any("factor(" in x or "relevel(" in x for x in terms):
        raise InputError(
            f"An effect's curve needs a number with a term of its own, not {column!r}."
        )
    seen = _once_a_patient(fitted, source.values)
    is_binary = len(source.distinct) == 2
    default = source.distinct[0] if is_binary else np.median(seen)
    [origin] = _numbers("reference", default if reference is None else reference, most=1)
    arguments: dict[str, Any] = {"name": table.symbol(column), "reference": origin}
    arguments["terms"] = [written[term] for term in terms]
    if set(terms) & set(design.calls_to("tt")):
        outcome = design.outcome.parts
        events = outcome["time"][fitted.rows & (outcome["event"] == 1)]
        across, points = "time", np.linspace(events.min(), events.max(), 3 * _POINTS)
        points = points if at is None else checked_times(at)
        value = origin + (np.ptp(source.distinct) if is_binary else 1)
        arguments |= {
            "values": value,
            "times": points,
            "tt": time_expression(result.provenance["tt"]),
        }
        contrast = f"{source.name} = {value:.4g} against {origin:.4g}"
    else:
        grid = np.linspace(np.quantile(seen, 0.01), np.quantile(seen, 0.99), _POINTS)
        across, points = "value", grid if at is None else _numbers("at", at)
        arguments["values"], contrast = points, f"Against {source.name} = {origin:.4g}"
    if across == "value":
        knowledge_of(fitted).require_within_bounds(source.name, np.r_[points, origin])
    observed = table.for_r([source.name], design.outcome.known)
    with table.translating_errors():
        blocks = bridge.call("effect_columns", observed=observed, **arguments).value
    by_term = dict(zip(map(table.translate, terms), blocks, strict=True))
    curves = pd.concat(_pooled(result, by_term, across, points, level), ignore_index=True)
    curves.attrs["contrast"] = contrast
    return curves


def _once_a_patient(fitted: FittedData, values: Any) -> Any:
    """The observed values, without those that only a split of the follow-up repeats."""
    design, cells = fitted.design, pd.DataFrame({"value": values})
    if design.patient is not None:
        cells["patient"] = design.table.column(design.patient).values[fitted.rows]
        cells = cells.drop_duplicates()
    return cells["value"].dropna().to_numpy()


def _in_parts(fitted: FittedData, term: str, name: str) -> str:
    """A term, with the rule of each column that is derived from the one named alone."""
    table, knowledge = fitted.design.table, knowledge_of(fitted)
    for used in table.names_in(term):
        reached = with_parts(fitted, [used])
        if used == name or [x for x in reached if not parts_of(fitted, x)] != [name]:
            continue
        if used in fitted.imputed.recipes:
            raise InputError(
                f"Column {used!r} was assigned from {name}, so it is part of that effect. Write it "
                "in the formula, or in derived."
            )
        if used in knowledge.derived:
            rule = _in_parts(fitted, knowledge.expression(used, table), name)
            term = term.replace(table.symbol(used), f"I(0 + ({rule}))")
    return term


def _pooled(
    result: Estimates, blocks: dict[str, Any], across: str, points: Any, level: float
) -> list[pd.DataFrame]:
    """A table for each part that has the terms."""
    weights: dict[str, Any] = {}
    for part in dict.fromkeys(x.part for x in result.coefficients):
        for term, block in blocks.items():
            places = [
                k
                for k, c in enumerate(result.coefficients)
                if (c.part, c.whole_term) == (part, term)
            ]
            if places and (len(places) != block.shape[1] or not np.isfinite(block).all()):
                raise InputError(f"{term} is undefined at those values, or was partly left out.")
            if places:
                shape = len(points), len(result.coefficients)
                weights.setdefault(part, np.zeros(shape))[:, places] = block
    tables = []
    for part, rows in weights.items():
        variances = np.einsum("ij,mjk,ik->mi", rows, result.covariances, rows)
        estimate, error, df = pool_separately(result.values @ rows.T, variances, result.df_complete)
        margin = margin_of_error(error, df, level)
        limits = np.array([estimate, estimate - margin, estimate + margin])
        assert result.model is not None
        ratios = np.exp(limits) if result.model.part(part).ratio else limits * np.nan
        names = ["estimate", "ci_low", "ci_high", "ratio", "ratio_low", "ratio_high"]
        columns = dict(zip(names, [*limits, *ratios], strict=True))
        tables.append(pd.DataFrame({"part": part, across: points, **columns}))
    if not tables:
        raise InputError(f"{next(iter(blocks))} was left out of the fit, so it has no effect.")
    return tables


def _numbers(option: str, given: Any, most: int = 10_000) -> Any:
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([])
    if values.ndim != 1 or not 0 < len(values) <= most or not np.isfinite(values).all():
        raise InputError(
            f"{option} must be {'numbers' if most > 1 else 'a number'}, not {given!r}."
        )
    return values
