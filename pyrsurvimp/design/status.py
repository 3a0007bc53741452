"""Which value of a status column is the event."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..data.table import Table, as_r_prints
from ..formula.syntax import Apply, Constant, Name, Node
from ..support.errors import InputError, listing

_EVENT = {"yes", "y", "true", "t", "dead", "died", "death", "deceased", "event"}
_NO_EVENT = {"no", "n", "false", "f", "alive", "living", "censored", "no event"}
_NAMED_FOR_NO_EVENT = re.compile(
    r"(?i:^(cens|alive)|cnsr|censor|[\W_](cens|alive)($|[\W_\d]))|[a-z](Cens|Alive)"
)
_CAUSE_NAME = re.compile("cause|reason|type", re.IGNORECASE)
MOST_CAUSES = 12
SEVERAL_CAUSES = "To model each of several causes, use ps.CompetingRisks or ps.FineGray."


class Competing(NamedTuple):
    """Events that the model treats as censoring. `numbers` is k for the kth label, or else 0."""

    column: str
    labels: list[str]
    numbers: NDArray[np.float64]


def without_factor(node: Node) -> Node:
    is_wrapped = isinstance(node, Apply) and node.function in ("factor", "as.factor")
    return node.arguments[0] if isinstance(node, Apply) and is_wrapped and node.arguments else node


def status_expression(node: Node, table: Table, notes: list[str]) -> Node:
    """A column of labels becomes a comparison, if its event is plain."""
    if (inner := without_factor(node)) is not node and isinstance(inner, Name):
        if len(table.column(inner.text).distinct) > 2:
            raise InputError(
                f"factor({as_r_prints(inner.text)}) makes an outcome with several causes. "
                f"{SEVERAL_CAUSES} For one, compare the column with its value."
            )
        node = inner
    if not isinstance(node, Name):
        return node
    column, name = table.column(node.text), as_r_prints(node.text)
    is_reversed = bool(_NAMED_FOR_NO_EVENT.search(node.text))
    if not column.is_factor:
        if "cnsr" in node.text.lower():
            raise InputError(
                f"{name} is named as ADaM's censoring flag, which is 0 for an event. As a status "
                f"it would invert the outcome. Write Surv(..., {name} == 0), or if it is coded "
                "otherwise, compare it with the event's value."
            )
        if is_reversed and set(column.distinct) <= {0, 1}:
            notes.append(
                f"{name} = 1 was taken as the event. If 1 means censored, write "
                f"Surv(..., {name} == 0)."
            )
        return node
    levels = [column.show(code) for code in column.distinct.tolist()]
    event = _event_among(levels, table.codes(node.text))
    if event is None or is_reversed:
        raise unclear_event(repr(node.text), name, levels, is_text=True)
    notes.append(f"{name} = {event!r} was taken as the event.")
    return Apply("==", (node, Constant(event)), ("", ""))


def unclear_event(subject: str, name: str, values: list[str], *, is_text: bool) -> InputError:
    """It proposes no value, as a wrong one would give a wrong answer without a word."""
    value = '"VALUE"' if is_text else "VALUE"
    advice = f"Say so with a comparison: Surv(..., {name} == {value})."
    if len(values) > 2:
        advice += f" If one stands for an unknown outcome, give it as na. {SEVERAL_CAUSES}"
    return InputError(
        f"It is unclear which value of {subject} ({listing(values)}) is the event. {advice}"
    )


def competing_causes(table: Table, event: str, is_event: NDArray[np.bool_]) -> Competing | None:
    """The other events in the status column, if the R text `event` picks some of its values."""
    names = table.names_in(event)
    few = [name for name in names if len(table.column(name).distinct) <= MOST_CAUSES]
    if len(names) != 1 or not few:
        return None
    column = table.column(few[0])
    others = np.unique(column.values[~is_event & ~column.missing]).tolist()
    # A lone other value is the censoring, unless the column's name says otherwise.
    if len(others) < (1 if _CAUSE_NAME.search(column.name) else 2):
        return None
    codes = table.codes(column.name)

    def is_censoring(value: float) -> bool:
        text = column.show(value)
        return codes.get(text) == 0 or text.strip().casefold() in {"0", "none", *_NO_EVENT}

    # Where it is unclear which is the censoring, to model that too does no harm.
    causes = [value for value in others if not is_censoring(value)]
    numbers = (column.values[:, None] == causes) @ np.arange(1.0, len(causes) + 1)
    return Competing(column.name, list(map(column.show, causes)), numbers) if causes else None


def _event_among(levels: list[str], codes: dict[str, float]) -> str | None:
    # A registry may write the code before the word, as in 1:DECEASED.
    words = {level: re.sub(r"^\d+:", "", level.strip().casefold()) for level in levels}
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
