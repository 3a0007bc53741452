"""Signs that a column has a rule which the user did not declare."""

import itertools
import json
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..data.columns import Column
from ..data.table import as_r_prints
from ..design.base import Design
from ..design.knowledge import Knowledge
from ..support.errors import InputError

_ROWS_COMPARED = 200
_MOST_GROUPS = 10
_MOST_OTHER_COLUMNS = 100
_ADVICE = "with method compatible"


def hints(design: Design, columns: list[str], knowledge: Knowledge) -> list[str]:
    table, rows = design.table, design.outcome.known
    used = [table.column(name).take(rows) for name in columns if name not in design.clusters]
    undeclared = [
        column
        for column in used
        if column.missing.any()
        and column.name not in (*knowledge.derived, *knowledge.applies, *knowledge.limits)
    ]
    groups = [
        other for other in (*used, *_others(design, columns)) if len(other.distinct) <= _MOST_GROUPS
    ]
    blanks = (_blank_group(column, groups) for column in undeclared)
    numbers = [column for column in used if column.kind in ("number", "logical")]
    return [*filter(None, blanks), *_computed_columns(undeclared, numbers, knowledge)]


def _others(design: Design, columns: list[str]) -> Iterator[Column]:
    skipped = {*columns, *design.outcome.columns, "_mi_miss"}  # which is Stata's mark of the holes
    for name in [name for name in design.table.names if name not in skipped][:_MOST_OTHER_COLUMNS]:
        try:
            if design.table.series(name).iloc[:1000].nunique() <= _MOST_GROUPS:
                yield design.table.column(name).take(design.outcome.known)
        except (InputError, TypeError):  # a column that no analysis could use
            continue


def _blank_group(column: Column, groups: list[Column]) -> str | None:
    for group in groups:
        blank = [v for v in group.distinct.tolist() if column.missing[group.values == v].all()]
        if len(blank) != 1 or len(group.distinct) < 2:
            continue
        is_member = group.values == blank[0]
        elsewhere = column.missing[~is_member & ~group.missing].mean()
        if (
            is_member.sum() < 5
            or elsewhere > 0.6
            or column.missing.mean() ** is_member.sum() > 1e-6
        ):
            continue
        value = group.show(blank[0])
        value = json.dumps(value, ensure_ascii=False) if group.is_factor else value.upper()
        rule = {column.name: f"{as_r_prints(group.name)} != {value}"}
        if len(group.distinct) == 2 and group.kind == "number":
            [other] = set(group.distinct.tolist()) - {blank[0]}
            rule = {column.name: f"{as_r_prints(group.name)} == {group.show(other)}"}
        return (
            f"Column {column.name!r} is blank in every row where {group.name} is {value}, and was "
            f"imputed there. If it does not apply to those rows, write applies={_spelled(rule)}, "
            f"{_ADVICE}."
        )
    return None


def _computed_columns(
    incomplete: list[Column], numbers: list[Column], knowledge: Knowledge
) -> Iterator[str]:
    explained = set(knowledge.derived)
    pairs = itertools.product(
        ("{0}^2", "{0}^3", "{0} * {1}", "{0} / {1}^2", "{0} / {1}"), incomplete
    )
    for form, column in pairs:
        if column.kind != "number" or column.name in explained:
            continue
        parts = [other for other in numbers if other is not column and other.name not in explained]
        for found in _matches(form, column, parts):
            if any(part.missing.any() for part in found):
                text = form.format(*(as_r_prints(part.name) for part in found))
                explained.add(column.name)
                yield (
                    f"Column {column.name!r} equals {text}, but was imputed apart from it, which "
                    f"biases their effects. Write derived={_spelled({column.name: text})}, "
                    f"{_ADVICE}."
                )
                break


def _matches(form: str, column: Column, parts: list[Column]) -> Iterator[list[Column]]:
    """The parts for which the form gives the column, up to rounding."""
    seen = np.flatnonzero(~column.missing)
    rows = seen[:: max(len(seen) // _ROWS_COMPARED, 1)]
    stored, values = column.values[rows], np.array([part.values[rows] for part in parts])

    def is_close(guesses: NDArray[np.float64]) -> NDArray[np.bool_]:
        is_compared = ~np.isnan(guesses)
        squares = np.where(is_compared, (guesses - stored) ** 2, 0).sum(axis=-1)
        count = is_compared.sum(axis=-1)
        return np.asarray((count >= 15) & (squares < count * 0.02**2 * stored.var()))

    if not parts:
        return
    with np.errstate(all="ignore"):
        is_copy = is_close(values)
        if "{1}" not in form:
            powers = values ** int(form[-1])
            yield from ([parts[k]] for k in np.flatnonzero(is_close(powers) & ~is_copy))
            return
        factors = values ** (1 if "*" in form else -2 if "^" in form else -1)
        # A few rows rule out nearly every pair.
        gaps = np.abs(values[:, None, :5] * factors[None, :, :5] - stored[:5])
        possible = np.argwhere(
            ~(gaps > 0.2 * stored.std()).any(axis=2) & ~is_copy & ~is_copy[:, None]
        )
        found = [(a, b) for a, b in possible if a != b and is_close(values[a] * factors[b])]
    yield from ([parts[a], parts[b]] for a, b in found)


def _spelled(rule: dict[str, str]) -> str:
    return json.dumps(rule, ensure_ascii=False)
