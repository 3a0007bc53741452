"""Which rows belong to one patient."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import describe_rows
from ..data.oddities import ID_NAME
from ..support.errors import InputError
from .base import Design


def with_patients(design: Design, name: str | None = None) -> Design:
    """A cluster whose rows follow each other in time is a patient too."""
    table, rows = design.table, design.outcome.known
    if name is None:
        found = (own for own in design.clusters if not _overlaps(design, own).any())
        is_split = "start" in design.outcome.parts
        return replace(design, patient=next(found, None) if is_split else None)
    index = table.source.index
    if name in design.outcome.columns:
        raise InputError(f"Column {name!r} is in the outcome, so it can't be the id.")
    if (unnamed := table.column(name).missing & rows).any():
        raise InputError(
            f"The id {name!r} is missing in {describe_rows(index, unnamed)}. Fill it in, or drop "
            "those rows."
        )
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


def first_rows(design: Design) -> NDArray[np.bool_]:
    """Each patient's earliest row. Where nothing names the patients, every row is one."""
    is_first = np.ones(len(design.table.source), dtype=bool)
    if design.patient is not None:
        order = np.argsort(design.outcome.parts["time"], kind="stable")
        labels = pd.Series(design.table.column(design.patient).values[order])
        is_first[order] = ~labels.duplicated() | labels.isna()
    return is_first


def split_notes(design: Design) -> list[str]:
    """If follow-up seems to be split into rows, and nothing says whose they are."""
    parts, rows, table = design.outcome.parts, design.outcome.known, design.table
    if "start" not in parts or design.patient is not None:
        return []
    start, stop = parts["start"][rows], parts["time"][rows]
    late = int((start > start.min()).sum())

    def continues(key: NDArray[Any], order: NDArray[Any]) -> bool:
        before, after = order[:-1], order[1:]
        is_continued = (key[before] == key[after]) & (start[after] == stop[before])
        return int(is_continued.sum()) > max(late / 2, 2)

    def continues_within(key: NDArray[Any]) -> bool:
        return continues(key, np.lexsort((start, key)))

    names = [name for name in table.names if table.names.count(name) == 1]
    labels = sorted(names, key=lambda name: not ID_NAME.search(name) and "pat" not in name.lower())
    labels = [name for name in labels if name not in (*design.covariates, *design.outcome.columns)]
    codes = ((name, pd.factorize(table.series(name).astype(str))[0][rows]) for name in labels[:3])
    found = next((name for name, key in codes if continues_within(key)), None)
    values = np.nan_to_num([table.column(name).values[rows] for name in design.covariates])
    alike = np.unique(values, axis=1, return_inverse=True)[1].ravel()
    if not (found or continues(0 * start, np.arange(len(start))) or continues_within(alike)):
        return []
    return [
        "Many rows start where another stops, as when a patient's follow-up is split. They were "
        "imputed as independent, so a patient can get several values of a baseline covariate, "
        f'which biases its effect. Name the patients: ps.Cox(..., id="{found or "patient"}").'
    ]


def _overlaps(design: Design, name: str) -> NDArray[np.bool_]:
    """The rows that start before an earlier row with the same label stops."""
    parts, labels = design.outcome.parts, design.table.column(name).values
    order = np.lexsort((parts["start"], labels))
    order = order[design.outcome.known[order]]
    before, after = order[:-1], order[1:]
    gaps = parts["start"][after] - parts["time"][before]
    overlaps = np.zeros(len(labels), dtype=bool)
    overlaps[after] = (labels[before] == labels[after]) & (gaps < -1e-8 * parts["time"][before])
    return overlaps
