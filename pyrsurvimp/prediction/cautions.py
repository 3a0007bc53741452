"""Notes on curves that would be misread: of recurrent events, and of late entry."""

import numpy as np
from numpy.typing import NDArray

from ..design.base import Design
from ..design.patients import first_rows
from ..design.repeats import joint_codes
from ..inference.fitted_data import FittedData
from ..support.notes import Note

_FIRST_EVENT = "For the share who are free of any, keep each patient's rows up to her first event."
COUNT_NOTE = Note(
    "These are recurrent events, so the curve is their mean count for a patient. " + _FIRST_EVENT,
    "recurrences",
)
PREDICTED_COUNT_NOTE = Note(
    "These are recurrent events, so the model predicts their mean_count. Its survival is the "
    f"chance of none only if an event says nothing of the next. {_FIRST_EVENT}",
    "recurrences",
)
_FEW = 5  # at risk
_GROWTH = 4  # of that number, later on
_MOST_STRATA = 50


def notes_on_rows_as_patients(design: Design, rows: NDArray[np.bool_]) -> list[str]:
    """Without entry times, nothing says that a patient's rows follow one another."""
    if "start" in design.outcome.parts or first_rows(design, rows).sum() == rows.sum():
        return []
    text = (
        "Some patients have several rows, each followed from the time zero, so the curve is of "
        "rows and not of patients. For recurrent events, write Surv(start, stop, status). "
    )
    return [Note(text + _FIRST_EVENT, "recurrences")]


def notes_on_early_events(
    design: Design, rows: NDArray[np.bool_], members: NDArray[np.bool_], whose: str
) -> list[str]:
    """An event among the first few to enter lowers the curve of all who enter later."""
    parts = design.outcome.parts
    if "start" not in parts:
        return []
    start, stop = parts["start"][rows][members], parts["time"][rows][members]
    events = np.unique(stop[parts.get("cause", parts["event"])[rows][members] > 0])
    at_risk = np.searchsorted(np.sort(start), events) - np.searchsorted(np.sort(stop), events)
    most_later = np.maximum.accumulate(at_risk[::-1])[::-1]
    is_early = (at_risk <= _FEW) & (most_later >= np.maximum(_GROWTH * at_risk, 2 * _FEW))
    if not is_early.any():
        return []
    last = np.flatnonzero(is_early)[-1]
    entry, end = (design.table.as_formula(design.outcome.texts[part]) for part in ("start", "time"))
    after = f"{(events[last] + events[last + 1]) / 2:.6g}"
    text = (
        f"At the time {events[last]:g} an event came with only {at_risk[last]} at risk{whose}, "
        "before most had entered. So the whole later curve rests on it, and its band is too "
        f"narrow. Start the curve later: use pmax({entry}, {after}) as the entry, with "
        f'where="{end} > {after}".'
    )
    return [Note(text, "early_event")]


def notes_on_baselines(fitted: FittedData) -> list[str]:
    """The same, of a model's hazard in each stratum."""
    design, rows = fitted.design, fitted.rows
    if "start" not in design.outcome.parts or design.has_recurrences:
        return []
    names = design.table.names_in(" ".join(design.calls_to("strata")))
    columns = (fitted.completions[0].get(x, design.table.column(x).values)[rows] for x in names)
    strata = joint_codes(columns, int(rows.sum()))
    for code in range(min(strata.max() + 1, _MOST_STRATA)):
        if notes := notes_on_early_events(
            design, rows, strata == code, " in a stratum" if names else ""
        ):
            return notes
    return []
