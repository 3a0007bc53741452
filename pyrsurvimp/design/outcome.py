"""The left-hand side of a survival formula, evaluated and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import bridge
from ..data.columns import describe_rows, label
from ..data.oddities import code_notes, missing_word_notes
from ..data.table import Table
from ..formula.syntax import Apply, Name, Node
from ..formula.writing import match_arguments, write_value
from ..support.errors import InputError, listing
from ..support.notes import Note
from .follow_up_dates import is_calendar_date, read_dates
from .status import (
    MOST_CAUSES,
    Competing,
    competing_causes,
    status_expression,
    unclear_event,
    without_factor,
)

_NO_WEIGHT = 1e-12


@dataclass(frozen=True)
class Outcome:
    """`parts` holds time and event (0/1) for every row of the data, and perhaps start (for delayed
    entry), cause (numbered from 1, or 0) and weight. Those that differ between the data sets have a
    row for each in `by_set`.
    """

    parts: dict[str, NDArray[np.float64]]
    columns: list[str]
    known: NDArray[np.bool_]
    notes: list[str]
    texts: dict[str, str]  # each part as R text
    competing: Competing | None = None
    by_set: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)

    @property
    def is_survival(self) -> bool:
        return bool(self.parts)

    @property
    def surv_arguments(self) -> str:
        return ", ".join(
            self.texts[part] for part in ("start", "time", "event") if part in self.texts
        )

    def in_script(self, table: Table) -> tuple[str, dict[str, Any]]:
        """As the R package reads it: Surv(...), and the options that say the rest."""
        texts, options = dict(self.texts), dict[str, Any]()
        name, *others = table.names_in(texts.get("cause", texts["event"]))
        status, is_censored = table.column(name), self.parts["event"] == 0
        if "cause" in texts:
            texts["event"], is_censored = table.symbol(name), self.parts["cause"] == 0
        elif self.competing is not None:
            is_censored &= self.competing.numbers == 0
        codes = np.unique(status.values[is_censored & self.known]).tolist()
        is_usual = codes == [0] or (len(codes) < 2 and "cause" not in texts and not self.competing)
        if not (others or is_usual or len(status.distinct) > MOST_CAUSES + ("cause" in texts)):
            options["censored"] = [table.value_for_r(name, code) for code in codes] or np.nan
        if "weight" in texts:
            options["weights"] = texts["weight"]
        return f"Surv({replace(self, texts=texts).surv_arguments})", options

    def events(self, rows: NDArray[np.bool_]) -> int:
        """On average over the data sets."""
        return round(float((self.each("event") * self.is_counted)[:, rows].sum(axis=1).mean()))

    def each(self, part: str) -> NDArray[np.float64]:
        """With one row, or with a row for each data set."""
        return np.atleast_2d(self.by_set.get(part, self.parts[part]))

    @property
    def is_counted(self) -> NDArray[np.bool_]:
        """As `each`: whether a row's weight is positive."""
        return self.each("weight") > 0 if "weight" in self.parts else self.known[None]

    def for_r(self, rows: NDArray[np.bool_], number: int | None = None) -> bridge.Frame:
        """Of the data set with this number, if they differ."""
        if number is None:
            self.require_same_in_each("This")
        parts = self.parts | {name: each[number] for name, each in self.by_set.items()}
        if "weight" in self.by_set:  # a row of no weight keeps its place, and counts for nothing
            is_counted = parts["weight"] > 0
            parts |= {name: parts[name] * is_counted for name in parts.keys() & {"event", "cause"}}
            parts["weight"] = np.maximum(parts["weight"], _NO_WEIGHT)
        return bridge.Frame({name: v[rows] for name, v in parts.items()}, int(rows.sum()))

    def require_same_in_each(self, what: str) -> None:
        if self.by_set:
            raise InputError(
                f"{what} can't take weights that differ between the imputed data sets."
            )


def no_outcome(table: Table) -> Outcome:
    """Where there is no survival outcome, every row takes part."""
    return Outcome({}, [], np.ones(len(table.source), dtype=bool), [], {})


def read_outcome(response: Node, table: Table) -> Outcome:
    return outcome_of(surv_arguments(response), table)


def outcome_of(nodes: dict[str, Node], table: Table) -> Outcome:
    notes: list[str] = []
    is_bare = isinstance(without_factor(nodes["event"]), Name)  # so all else in it is censoring
    nodes["event"] = status_expression(nodes["event"], table, notes)
    read_dates([node for part, node in nodes.items() if part != "event"], table, notes)
    texts = {part: write_value(node, table) for part, node in nodes.items()}
    if not all(map(table.names_in, texts.values())):
        raise InputError("Each argument of Surv() must use a column of the data.")
    columns = table.names_in(" ".join(texts.values()))
    parts, own_notes = _evaluate(texts, columns, table)
    notes += own_notes
    for name in table.names_in(texts["time"]):
        notes += code_notes(table.column(name)) if table.column(name).kind == "number" else []
    for name in table.names_in(texts["event"]):
        notes += missing_word_notes(table.column(name))
    spelled = {part: table.translate(text) for part, text in texts.items()}

    known = ~np.any([np.isnan(values) for values in parts.values()], axis=0)
    if not known.any():
        raise InputError(f"No row has an outcome: {listing(columns)} are never all observed.")
    if not known.all():
        rows = describe_rows(table.source.index, ~known)
        notes.append(Note(f"Dropped {rows} without an outcome ({listing(columns)}).", "no_outcome"))
    _check_times(parts, nodes, spelled, table)
    if _is_coded_from_one(parts["event"], spelled["event"]):
        notes.append(
            f"{spelled['event']} is coded 1/2: 2 was taken as the event and 1 as censored."
        )
        parts["event"], texts["event"] = parts["event"] - 1, f"{texts['event']} - 1"
    if not parts["event"][known].any():
        raise InputError(
            f"There are no events: {spelled['event']} marks every row as censored. "
            "Check which value stands for the event."
        )
    if parts["event"][known].all() and (parts["event"][~known] == 0).sum() > 1:
        raise InputError(
            f"The time {spelled['time']} is missing for every censored patient, so only those with "
            "an event would be left. If another column has their follow-up, combine the two, as in "
            "Surv(ifelse(dead, days_to_death, days_to_last_follow_up), dead)."
        )
    if any(table.column(name).kind == "date" for name in columns):
        notes.append("Dates and durations in the outcome are counted in days.")
    competing = None if is_bare else competing_causes(table, texts["event"], parts["event"] == 1)
    return Outcome(parts, columns, known, notes, texts, competing)


def _evaluate(
    texts: dict[str, str], columns: list[str], table: Table
) -> tuple[dict[str, Any], list[str]]:
    numbers = {table.symbol(c): table.column(c) for c in columns if not table.column(c).is_factor}
    if all(text in numbers for text in texts.values()):  # bare columns leave R nothing to do
        return {part: numbers[text].values for part, text in texts.items()}, []
    everyone = np.ones(len(table.source), dtype=bool)
    with table.translating_errors():
        reply = bridge.call("evaluate_outcome", parts=texts, data=table.for_r(columns, everyone))
    parts = {part: np.asarray(values, dtype=float) for part, values in reply.value.items()}
    return parts, [table.translate(note) for note in reply.notes]


def surv_arguments(response: Node) -> dict[str, Node]:
    if not (isinstance(response, Apply) and response.function == "Surv"):
        raise InputError("The formula must start with the outcome: Surv(time, status) ~ ...")
    given = match_arguments(response, ("time", "time2", "event"))
    if len(given) == 3:
        return {"start": given["time"], "time": given["time2"], "event": given["event"]}
    if len(given) == 1:
        raise InputError("Surv() needs a time and a status: Surv(time, status).")
    return {"time": given["time"], "event": given.get("event") or given["time2"]}


def _check_times(
    parts: dict[str, Any], nodes: dict[str, Node], spelled: dict[str, str], table: Table
) -> None:
    def refuse(rows: NDArray[np.bool_], fault: str, cure: str) -> None:
        if rows.any():
            raise InputError(f"{fault} in {describe_rows(table.source.index, rows)}. {cure}")

    for part in [part for part in ("start", "time") if part in parts]:
        node, name = nodes[part], spelled[part]
        if "start" not in parts and is_calendar_date(node, table):
            raise InputError(f"{name} is a date. Write the time as a difference: exit - entry.")
        refuse(np.isinf(parts[part]), f"The time {name} is infinite", "Correct it.")
        refuse(parts[part] < 0, f"The time {name} is negative", "Correct it, or drop those rows.")
    if "start" in parts:
        refuse(
            parts["start"] >= parts["time"],
            f"The entry time {spelled['start']} is not before {spelled['time']}",
            "Correct it, or drop those rows.",
        )


def _is_coded_from_one(status: NDArray[np.float64], name: str) -> bool:
    values = np.unique(status[~np.isnan(status)]).tolist()
    if set(values) <= {0, 1} or set(values) <= {1, 2}:
        return 2 in values
    raise unclear_event(name, name, list(map(label, values)), is_text=False)
