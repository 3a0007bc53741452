"""Which rows belong to one patient."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..data.oddities import ID_NAME
from ..data.stacks import patient_columns
from ..support.errors import InputError, listing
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
        found = (name for name in design.clusters if not _overlaps(design, name).any())
        design = replace(design, patient=next(found, None))
    parts = design.outcome.parts
    if "start" in parts or (name is not None and "cause" in parts):
        return _with_later_rows(design)
    return design


def _with_later_rows(design: Design) -> Design:
    """What it means that a patient's follow-up goes on after an event."""
    outcome, index = design.outcome, design.table.source.index
    name = design.patient or _continuing_column(design)
    if name is None:
        return design
    before, after = _successive_rows(design, _codes(design, name))
    if design.patient is None and name not in patient_columns(design.table.source):
        # A guess from the values, so only the rows that join up count.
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
            'that event. For one kind of event, use ps.Cox, as in Surv(start, stop, state == "A"). '
            "If the rows are different organs, use cluster() and no id."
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
    new = [name] if name not in design.covariates else []
    return replace(
        design,
        covariates=[*design.covariates, *new],
        clusters=[*design.clusters, *new],
        groups=[*design.groups, *new],
        patient=name,
    )


def _without_copies(design: Design, name: str) -> Design:
    """If a patient's rows repeat her one outcome, as where each lists a treatment.

    Two eyes may be censored together, so it is the events that tell. The fullest row is kept.
    """
    outcome, table = design.outcome, design.table
    places, patients = np.flatnonzero(outcome.known), table.column(name).values[outcome.known]
    ends = joint_codes([patients, *(part[places] for part in outcome.parts.values())], len(places))
    is_event = outcome.parts.get("cause", outcome.parts["event"])[places] > 0
    has_more, has_copy = (
        pd.Series(key).duplicated(keep=False).to_numpy() for key in (patients, ends)
    )
    if not has_copy.any() or (has_copy & is_event).sum() < 0.9 * (has_more & is_event).sum():
        return design
    cells = pd.DataFrame({x: table.column(x).values[places] for x in (name, *design.covariates)})
    differs = cells.groupby(ends).transform("nunique") > 1
    if differs.any(axis=None):
        if not (has_copy & is_event).any():
            return design
        rows = describe_rows(table.source.index[places], differs.any(axis=1).to_numpy())
        raise InputError(
            f"The rows of a patient ({name!r}) repeat her outcome, but differ in "
            f"{listing(differs.columns[differs.any()])} in {rows}. Keep each patient's baseline "
            "row, or give each row its own start and stop."
        )
    order = np.argsort(cells.isna().to_numpy().sum(axis=1), kind="stable")
    known = outcome.known.copy()
    known[places[order][pd.Series(ends[order]).duplicated().to_numpy()]] = False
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


def last_rows(design: Design, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Of each patient whose follow-up is in several rows, the latest."""
    if design.patient is None or "start" not in design.outcome.parts:
        return among
    times = pd.Series(np.where(among, design.outcome.parts["time"], -np.inf))
    latest = times.groupby(design.table.column(design.patient).values).transform("max")
    return np.asarray(among & (times == latest))


def has_joined_rows(design: Design) -> bool:
    """Whether some row of a patient starts as another of hers stops."""
    if design.patient is None or "start" not in design.outcome.parts:
        return False
    parts = design.outcome.parts
    before, after = _successive_rows(design, _codes(design, design.patient))
    return bool((parts["start"][after] == parts["time"][before]).any())


def cluster_of(design: Design) -> str | None:
    """The column of the independent units, if they are larger than patients."""
    return next((name for name in design.clusters if name != design.patient), None)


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
        f'which biases its effect. Name the patients: ps.Cox(..., id="{found or "patient"}"), or '
        f"in a cure model add cluster({found or 'patient'})."
    ]


def _continuing_column(design: Design) -> str | None:
    """One that seems to name the patients, as the rows with the same value join up in time."""
    parts, rows, table = design.outcome.parts, design.outcome.known, design.table
    for name in patient_columns(table.source):  # whose rows may have gaps between them
        if (
            len(_successive_rows(design, _codes(design, name))[0]) > 2
            and not _overlaps(design, name).any()
        ):
            return name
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
    order = np.lexsort((design.outcome.parts.get("start", design.outcome.parts["time"]), labels))
    order = order[design.outcome.known[order]]
    is_same = labels[order[:-1]] == labels[order[1:]]
    return order[:-1][is_same], order[1:][is_same]


def _overlaps(design: Design, name: str) -> NDArray[np.bool_]:
    """The rows that start before an earlier row with the same label stops."""
    parts, (before, after) = design.outcome.parts, _successive_rows(design, _codes(design, name))
    overlaps = np.zeros(len(design.table.source), dtype=bool)
    overlaps[after] = parts["start"][after] < parts["time"][before] * (1 - 1e-8)
    return overlaps
