"""Which rows belong to one patient."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..data.oddities import ID_NAME
from ..support.errors import InputError
from ..support.notes import Note
from .base import Design
from .repeats import joint_codes

Places = NDArray[np.intp]
_MOST_GUESSES = 10


def with_patients(design: Design, name: str | None = None) -> Design:
    """A cluster whose rows follow each other in time is a patient too."""
    if name is not None:
        design = _named_patients(design, name)
    elif "start" in design.outcome.parts:
        found = (own for own in design.clusters if not _overlaps(design, own).any())
        design = replace(design, patient=next(found, None))
    return _with_later_rows(design) if "start" in design.outcome.parts else design


def _with_later_rows(design: Design) -> Design:
    """What it means that a patient's follow-up goes on after an event."""
    outcome, index = design.outcome, design.table.source.index
    name = design.patient or _continuing_column(design)
    if name is None:
        return design
    before, after = _successive_rows(design, _codes(design, name))
    if design.patient is None:  # a guess, so only the rows that join up count
        is_joined = outcome.parts["start"][after] == outcome.parts["time"][before]
        before, after = before[is_joined], after[is_joined]
    follows_event = outcome.parts.get("cause", outcome.parts["event"])[before] > 0
    if outcome.competing and outcome.competing.numbers[before].any():  # so it ended nothing
        design = replace(design, outcome=replace(outcome, competing=None))
    if not follows_event.any():
        return design
    if "cause" in outcome.parts:
        rows = describe_rows(index, np.isin(np.arange(len(index)), after[follows_event]))
        raise InputError(
            f"By {name!r}, {rows} go on after a patient's first event. That is a multi-state "
            "history, and competing risks end at the first event. Keep each patient's rows up to "
            'that event. For one kind of event, use ps.Cox, as in Surv(start, stop, state == "A").'
        )
    if design.patient is not None:
        return replace(design, has_recurrences=True)
    text = (
        f"By {name!r}, some patients have several events, and each row was taken as another "
        "patient. So the errors may be too small, and a curve is not of survival. Name the "
        f'patients: id="{name}".'
    )
    return replace(design, notes=[*design.notes, Note(text, "repeats")])


def _named_patients(design: Design, name: str) -> Design:
    table, rows = design.table, design.outcome.known
    index = table.source.index
    if name in design.outcome.columns:
        raise InputError(f"Column {name!r} is in the outcome, so it can't be the id.")
    if (unnamed := table.column(name).missing & rows).any():
        raise InputError(
            f"The id {name!r} is missing in {describe_rows(index, unnamed)}. Fill it in, or drop "
            "those rows."
        )
    design = _without_copies(design, name)
    if "start" in design.outcome.parts and (overlaps := _overlaps(design, name)).any():
        raise InputError(
            f"The intervals of a patient overlap: {describe_rows(index, overlaps)} began before "
            f"another row of the same {name!r} ended. Correct the times. If the rows are different "
            "people or organs, use cluster() in the formula, and no id."
        )
    new = [name] * (name not in design.covariates)
    return replace(
        design,
        covariates=[*design.covariates, *new],
        clusters=[*design.clusters, *new],
        groups=[*design.groups, *new],
        patient=name,
    )


def _without_copies(design: Design, name: str) -> Design:
    """If every patient's rows are the same to the model, as where each lists a treatment."""
    outcome, table = design.outcome, design.table
    places, patients = np.flatnonzero(outcome.known), table.column(name).values[outcome.known]
    is_copy = pd.Series(patients).duplicated().to_numpy()
    columns = [*outcome.parts.values(), *(table.column(x).values for x in design.covariates)]
    alike = joint_codes([patients, *(own[places] for own in columns)], len(places))
    if not is_copy.any() or alike.max() + 1 > np.sum(~is_copy):
        return design
    known = outcome.known.copy()
    known[places[is_copy]] = False
    rows = describe_rows(table.source.index, known != outcome.known)
    note = Note(f"Dropped {rows} that only repeat another of the same {name!r}.", "copies")
    return replace(design, outcome=replace(outcome, known=known), notes=[*design.notes, note])


def first_rows(design: Design, among: NDArray[np.bool_] | None = None) -> NDArray[np.bool_]:
    """Each patient's earliest row. Where nothing names the patients, every row is one."""
    is_first = np.ones(len(design.table.source), dtype=bool) if among is None else among.copy()
    if design.patient is not None:
        order = np.argsort(design.outcome.parts["time"], kind="stable")
        order = order[is_first[order]]
        labels = pd.Series(design.table.column(design.patient).values[order])
        is_first[order] = ~labels.duplicated() | labels.isna()
    return is_first


def split_notes(design: Design) -> list[str]:
    """If follow-up seems to be split into rows, and nothing says whose they are."""
    if "start" not in design.outcome.parts or design.patient is not None:
        return []
    size, found = len(design.table.source), _continuing_column(design)
    alike = joint_codes((design.table.column(name).values for name in design.covariates), size)
    order = np.flatnonzero(design.outcome.known)
    others = (order[:-1], order[1:]), _successive_rows(design, alike)
    if not (found or any(_are_joined(design, *rows) for rows in others)):
        return []
    return [
        "Many rows start where another stops, as when a patient's follow-up is split. They were "
        "imputed as independent, so a patient can get several values of a baseline covariate, "
        f'which biases its effect. Name the patients: ps.Cox(..., id="{found or "patient"}").'
    ]


def _continuing_column(design: Design) -> str | None:
    """One that seems to name the patients, as the rows with the same value join up in time."""
    parts, rows, table = design.outcome.parts, design.outcome.known, design.table
    late = parts["start"][rows & (parts["start"] > parts["start"][rows].min())]
    if np.isin(late, parts["time"][rows]).sum() <= max(len(late) / 2, 2):
        return None
    used = (*design.covariates, *design.outcome.columns)
    names = [name for name in table.names if table.names.count(name) == 1 and name not in used]
    names.sort(key=lambda name: not ID_NAME.search(name) and "pat" not in name.lower())

    def joins_up(name: str) -> bool:
        before, after = _successive_rows(design, _codes(design, name))
        has_overlaps = (parts["start"][after] < parts["time"][before]).sum() > len(after) / 20
        return not has_overlaps and _are_joined(design, before, after)

    return next(filter(joins_up, names[:_MOST_GUESSES]), None)


def _are_joined(design: Design, before: Places, after: Places) -> bool:
    """Whether most of the rows that start late are among `after`, and start as `before` stop."""
    start, rows = design.outcome.parts["start"], design.outcome.known
    late = int((start[rows] > start[rows].min()).sum())
    return int((start[after] == design.outcome.parts["time"][before]).sum()) > max(late / 2, 2)


def _codes(design: Design, name: str) -> Places:
    """A row without a value is on its own."""
    series = design.table.series(name)
    codes = pd.factorize(series if series.dtype.kind in "iuf" else series.astype(str))[0]
    return np.where(series.isna(), -1 - np.arange(len(codes)), codes)


def _successive_rows(design: Design, labels: Places) -> tuple[Places, Places]:
    """Each pair of rows with the same label that follow one another."""
    order = np.lexsort((design.outcome.parts["start"], labels))
    order = order[design.outcome.known[order]]
    is_same = labels[order[:-1]] == labels[order[1:]]
    return order[:-1][is_same], order[1:][is_same]


def _overlaps(design: Design, name: str) -> NDArray[np.bool_]:
    """The rows that start before an earlier row with the same label stops."""
    parts, (before, after) = design.outcome.parts, _successive_rows(design, _codes(design, name))
    overlaps = np.zeros(len(design.table.source), dtype=bool)
    overlaps[after] = parts["start"][after] < parts["time"][before] * (1 - 1e-8)
    return overlaps
