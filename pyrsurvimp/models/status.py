"""Which value of a status column is the event."""

import re

from ..data.table import Table, as_r_prints
from ..errors import InputError, listing
from .syntax import Apply, Constant, Name, Node

_EVENT = {"yes", "y", "true", "t", "dead", "died", "death", "deceased", "event"}
_NO_EVENT = {"no", "n", "false", "f", "alive", "living", "censored", "no event"}
_NAMED_FOR_NO_EVENT = re.compile(r"cnsr|cens|alive", re.IGNORECASE)


def status_expression(node: Node, table: Table, notes: list[str]) -> Node:
    """A column of labels becomes a comparison, if its event is plain."""
    if not isinstance(node, Name):
        return node
    column, name = table.column(node.text), as_r_prints(node.text)
    is_reversed = bool(_NAMED_FOR_NO_EVENT.match(node.text))
    if not column.is_factor:
        if is_reversed and set(column.distinct) <= {0, 1}:
            notes.append(
                f"{name} = 1 was taken as the event. If 1 means censored, write "
                f"Surv(..., {name} == 0)."
            )
        return node
    levels = [column.show(code) for code in column.distinct.tolist()]
    event = _event_among(levels, table.codes(node.text))
    if event is None or is_reversed:
        raise InputError(
            f"It is unclear which value of {node.text!r} ({listing(levels)}) is the event. "
            f'Say so with a comparison: Surv(..., {name} == "{column.levels[-1]}")'
        )
    notes.append(f"{name} = {event!r} was taken as the event.")
    return Apply("==", (node, Constant(event)), ("", ""))


def _event_among(levels: list[str], codes: dict[str, float]) -> str | None:
    words = {level: level.strip().casefold() for level in levels}
    events = [level for level in levels if words[level] in _EVENT]
    if len(events) == 1 and all(
        words[level] in _NO_EVENT for level in levels if level != events[0]
    ):
        return events[0]
    numbers = {
        codes.get(level, {"0": 0, "1": 1, "2": 2}.get(words[level], -1)): level for level in levels
    }
    if len(levels) == 2 and set(numbers) in ({0, 1}, {1, 2}):
        higher = numbers[max(numbers)]
        return None if words[higher] in _NO_EVENT else higher
    return None
