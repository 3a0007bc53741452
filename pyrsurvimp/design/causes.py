"""An outcome whose status column says which of several causes ended the follow-up."""

from dataclasses import replace

import numpy as np

from ..data.columns import Column, label
from ..data.table import Table
from ..formula.syntax import Apply, Constant, Name, Node
from ..formula.writing import write_value
from ..support.errors import InputError, listing
from .outcome import Outcome, outcome_of, surv_arguments
from .status import MOST_CAUSES, without_factor

_Value = int | float | str


def read_causes(
    response: Node, table: Table, censored: _Value | None, chosen: _Value | None = None
) -> tuple[Outcome, list[str]]:
    """The outcome and the causes' labels. A `chosen` cause is the event, and the others are one."""
    nodes = surv_arguments(response)
    if not isinstance(status := without_factor(nodes["event"]), Name):
        raise InputError("With several causes, name their column alone: Surv(time, cause).")
    column = table.column(status.text)
    codes = column.distinct.tolist()
    if len(codes) > MOST_CAUSES + 1 or column.kind == "date":
        raise InputError(f"Column {column.name!r} must hold at most {MOST_CAUSES} causes.")
    if censored is not None:
        advice = "If no row is censored, write censored=None."
        codes.remove(_code_of(censored, column, table, f"censored={censored!r}", advice))
    if chosen is None:
        _require_events(column, codes)
    else:
        first = _code_of(chosen, column, table, f"cause={chosen!r}", "So that cause has no events.")
        if first not in codes:
            raise InputError(f"cause and censored must differ, but both are {chosen!r}.")
        codes = [first, *(code for code in codes if code != first)]

    def is_among(codes: list[float]) -> Node:
        values = [Constant(column.show(code) if column.is_factor else code) for code in codes]
        return Apply("%in%", (status, Apply("c", tuple(values), ("",) * len(codes))), ("", ""))

    groups = [[code] for code in codes] if chosen is None else [codes[:1], codes[1:]]
    numbered = [(k + 1, codes) for k, codes in enumerate(groups) if codes]
    outcome = outcome_of(nodes | {"event": is_among(codes if chosen is None else codes[:1])}, table)
    cause = sum(k * np.isin(column.values, codes) for k, codes in numbered)
    text = " + ".join(f"{k} * ({write_value(is_among(codes), table)})" for k, codes in numbered)
    parts, texts = outcome.parts | {"cause": 1.0 * np.array(cause)}, outcome.texts | {"cause": text}
    labels = [column.show(code) for code in codes]
    return replace(outcome, parts=parts, texts=texts, competing=None), labels


def _code_of(value: _Value, column: Column, table: Table, option: str, advice: str) -> float:
    """A labelled column's value may be given by its label or by its number."""
    seen = {column.show(code): code for code in column.distinct.tolist()}
    numbers = table.codes(column.name).items()
    by_number = {label(number): seen[text] for text, number in numbers if text in seen}
    text = label(float(value) if type(value) is int else value)
    if text not in by_number | seen:
        raise InputError(
            f"No row of {column.name!r} has the value of {option}. Its values are: "
            f"{listing(seen, 13)}. {advice}"
        )
    return float((by_number | seen)[text])


def _require_events(column: Column, codes: list[float]) -> None:
    seen = [column.show(code) for code in column.distinct.tolist()]
    if empty := [level for level in column.levels if level not in seen]:
        raise InputError(
            f"The cause {listing(map(repr, empty))} of {column.name!r} has no events. Drop that "
            "level, as .cat.remove_unused_categories() does."
        )
    if len(codes) < 2:
        raise InputError(
            f"Column {column.name!r} has events of {'only one' if codes else 'no'} cause, and "
            "competing risks need two. For one, use ps.Cox."
        )
