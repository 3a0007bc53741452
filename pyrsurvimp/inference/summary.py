"""The pooled coefficients as tables, and the test of a term."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..records.estimates import Estimates
from ..support.errors import InputError, listing, unknown
from .penalised_terms import extra_test
from .pooling import Pooled, WaldTest, margin_of_error


def summary_table(result: Estimates, level: float = 0.95) -> pd.DataFrame:
    return pd.DataFrame(summary_columns(result, level))


def readable_table(result: Estimates) -> pd.DataFrame:
    """Without the coefficients of a penalised spline, which its tests stand for."""
    return summary_table(result)[~_is_penalised(result)]


def _is_penalised(result: Estimates) -> NDArray[np.bool_]:
    tested = tuple(extra.name for extra in result.extras if extra.kind == "chi_square")
    terms = [
        f"{x.whole_term} ({x.part})" if result.has_parts else x.whole_term
        for x in result.coefficients
    ]
    return np.array([term in tested for term in terms], dtype=bool)


def _names_a_whole_term(result: Estimates, terms: Sequence[str]) -> bool:
    return not set(terms) <= {coefficient.name for coefficient in result.coefficients}


def summary_columns(result: Estimates, level: float = 0.95) -> dict[str, Any]:
    from scipy import special

    pooled, model = Pooled.of(result), result.model
    parts = [coefficient.part for coefficient in result.coefficients]
    estimate, df, std_error = pooled.estimate, pooled.df, np.sqrt(np.diag(pooled.total))
    distance, margin = -np.abs(estimate / std_error), margin_of_error(std_error, df, level)
    p_value = 2 * np.where(np.isinf(df), special.ndtr(distance), special.stdtr(df, distance))
    low, high = estimate - margin, estimate + margin
    unpooled_fmi = np.nan if result.imputed_cells else 0.0
    has_ratio = [model is None or model.part(part).ratio is not None for part in parts]
    with np.errstate(over="ignore"):
        ratio, ratio_low, ratio_high = np.where(has_ratio, np.exp([estimate, low, high]), np.nan)
    return {
        "part": parts,
        "term": [coefficient.name for coefficient in result.coefficients],
        "estimate": estimate,
        "std_error": std_error,
        "df": df,
        "p_value": p_value,
        "ci_low": low,
        "ci_high": high,
        "ratio": ratio,
        "ratio_low": ratio_low,
        "ratio_high": ratio_high,
        "fmi": pooled.fmi if result.m > 1 else unpooled_fmi,
    }


def covariance_table(result: Estimates) -> pd.DataFrame:
    labels = pd.Index([coefficient.name for coefficient in result.coefficients], name="term")
    if result.has_parts:
        parts = [coefficient.part for coefficient in result.coefficients]
        labels = pd.MultiIndex.from_arrays([parts, labels], names=["part", "term"])
    return pd.DataFrame(Pooled.of(result).total, index=labels, columns=labels)


def wald_test(result: Estimates, term: str | Sequence[str], part: str | None) -> WaldTest:
    terms: list[Any] = list(term) if isinstance(term, list | tuple) else [term]
    if not terms:
        raise InputError("Name a term to test.")
    parts = list(dict.fromkeys(coefficient.part for coefficient in result.coefficients))
    if part is not None and part not in parts:
        raise unknown("part", part, parts)
    for extra in result.extras if len(terms) == 1 else ():
        name = f"{terms[0]} ({part})" if part and result.has_parts else terms[0]
        if _loosely(extra.name) == _loosely(name) and (test := extra_test(result, extra)):
            return test
    positions = sorted(
        {position for name in terms for position in positions_of(result, name, part)}
    )
    if _is_penalised(result)[positions].any() and _names_a_whole_term(result, terms):
        raise InputError("Test a penalised spline alone, and for one part, as its df are its own.")
    label = listing(terms)
    if result.has_parts:
        tested = dict.fromkeys(result.coefficients[position].part for position in positions)
        label += f" ({' and '.join(tested)})"
    return Pooled.of(result).wald_test(label, positions)


def positions_of(result: Estimates, term: object, part: str | None = None) -> list[int]:
    in_part = {i: each for i, each in enumerate(result.coefficients) if part in (None, each.part)}
    whole_terms = {i: coefficient.whole_term for i, coefficient in in_part.items()}
    names = {i: coefficient.name for i, coefficient in in_part.items()}
    for spell in (_reordered, _loosely):
        for labels in (whole_terms, names):
            if found := [i for i, label in labels.items() if spell(label) == spell(term)]:
                return found
    kind = "term" if part is None else f"term of the {part}:"
    raise unknown(kind, term, [*whole_terms.values(), *names.values()])


def _reordered(term: object) -> str:
    """A term without regard to the order within an interaction."""
    return ":".join(sorted(str(term).split(":")))


def _loosely(term: object) -> str:
    """Nor to spaces and quotes."""
    return _reordered(re.sub(r"[\s`'\"]", "", str(term)))


def coefficient_names(result: Estimates) -> list[str]:
    """As they stand in a sentence."""
    return [f"{c.name} ({c.part})" if result.has_parts else c.name for c in result.coefficients]
