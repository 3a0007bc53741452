"""Notice a model that would count a patient once for each of her rows."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data import stacks
from ..data.columns import label
from ..data.oddities import ID_NAME
from ..data.table import Table, column_at
from ..support.errors import InputError, listing
from ..support.notes import Note
from .outcome import Outcome

Codes = NDArray[np.intp]
_BEYOND_CHANCE = np.log(1e6)
_GLANCE = 2000  # rows, which rule out most columns


def notes_on_repeats(
    table: Table,
    outcome: Outcome,
    covariates: Collection[str],
    clusters: Collection[str] = (),
    *,
    has_id: bool = False,
) -> list[str]:
    """Start-stop rows may repeat a patient, but not an endpoint."""
    frame, rows = table.source, outcome.known
    stacks.refuse_stacked_imputations(frame)
    names = stacks.patient_columns(frame)
    patients = {name: frame[name][rows].dropna().astype(str) for name in names}
    is_repeated = all(ids.duplicated().any() for ids in patients.values())
    endpoints = stacks.endpoint_columns(frame)
    if is_repeated and endpoints and not set(endpoints) & set(covariates):
        name = endpoints[0]
        kinds = list(dict.fromkeys(map(label, frame[name][rows].dropna().tolist())))
        if len(kinds) > 1 and (patients or name.upper() == "PARAMCD"):
            raise InputError(
                f"Column {name!r} shows that the rows are of several endpoints ({listing(kinds)}), "
                f"so each patient would count several times. Choose one with where, as in "
                f"""'{name} == "{kinds[0]}"'. To model them together, add strata({name}) and """
                "cluster() of the patients."
            )
    if not has_id and (copies := note_on_copies(table, outcome, covariates, clusters)):
        return [Note(copies, "repeats")]
    if has_id or clusters or set(names) & set(covariates) or "start" in outcome.parts:
        return []
    advice = "choose one row of each with where, or add cluster({}) to a Cox model"
    return notes_on_named_repeats(frame[names][rows], advice)


def notes_on_named_repeats(frame: pd.DataFrame, advice: str) -> list[str]:
    """If every column that is named for the patients repeats. `advice` takes its name."""
    patients = {name: frame[name].dropna().astype(str) for name in stacks.patient_columns(frame)}
    if not (patients and all(ids.duplicated().any() for ids in patients.values())):
        return []
    name = max(patients, key=lambda name: patients[name].nunique())
    text = (
        f"Column {name!r} has {patients[name].nunique():,} values in {len(patients[name]):,} rows, "
        f"and each row was taken as another patient. If it names the patients, "
        f"{advice.format(name)}."
    )
    return [Note(text, "repeats")]


def joint_codes(columns: Iterable[Any], rows: int) -> Codes:
    """The same number for the rows that are alike in all these columns."""
    codes = np.zeros(rows, dtype=np.intp)
    for values in columns:
        added = pd.factorize(values, use_na_sentinel=False)[0]
        codes = pd.factorize(codes * (added.max() + 1) + added)[0]
        if codes.max() == rows - 1:
            break
    return codes


def pairs_alike(codes: Codes) -> float:
    counts = np.bincount(codes - codes.min()).astype(float)
    return float(counts @ (counts - 1) / 2)


def note_on_copies(
    table: Table, outcome: Outcome, covariates: Collection[str], clusters: Collection[str] = ()
) -> str | None:
    """If rows have the same outcome more often than its coarse values explain."""
    rows, size = outcome.known, int(outcome.known.sum())
    ends = joint_codes((part[rows] for part in outcome.parts.values()), size)
    if _copies_in(ends) < max(0.03 * size, 3):
        return None
    columns = [table.column(name).values[rows] for name in covariates if name not in clusters]
    traits = joint_codes(columns, size)
    alike = joint_codes([ends, traits], size)
    fault = "and each row was taken as another patient, which makes the errors too small."
    if found := dict(_naming_columns(table, rows, ends, traits, alike)):
        name = max(found, key=lambda name: (found[name].max(), bool(ID_NAME.search(name))))
        if name in clusters:
            return None
        advice = (
            f"keep one row of each: df.drop_duplicates({name!r}), or in a Cox model id={name!r}"
        )
        if joint_codes([found[name], alike], size).max() > 1.05 * found[name].max():
            advice = "keep each one's baseline row, or give each row its own start and stop"
        return (
            f"Column {name!r} has {found[name].max() + 1:,} values in {size:,} rows. Its rows "
            f"repeat the same outcome, {fault} If it names the patients, {advice}."
        )
    # Many may be censored on the same day.
    is_event = outcome.parts["event"][rows] == 1 if "event" in outcome.parts else ends >= 0
    pairs, tied = pairs_alike(alike[is_event]), pairs_alike(ends[is_event])
    if pairs < max(0.05 * is_event.sum(), 10, tied * max(0.5, 5 * _chance_of_match(traits))):
        return None
    return (
        f"Of {size:,} rows, {_copies_in(alike):,} repeat another's outcome and covariates, far "
        f"more than by chance, {fault} If they are the same patients, keep one row of each: "
        f"df.drop_duplicates({[*outcome.columns, *covariates]!r})."
    )


def is_tabulated(columns: Iterable[Any], rows: int) -> bool:
    """Whether no two rows are alike, although so few values are in use that some should be."""
    codes, pairs = [joint_codes([values], rows) for values in columns], rows * (rows - 1) / 2
    codes = [column for column in codes if _copies_in(column)]  # the others only number the rows
    expected = pairs * np.prod([pairs_alike(column) / pairs for column in codes])
    return bool(codes) and expected >= 1.5 and _copies_in(joint_codes(codes, rows)) == 0


def _naming_columns(
    table: Table, rows: NDArray[np.bool_], ends: Codes, traits: Codes, alike: Codes
) -> Iterator[tuple[str, Codes]]:
    """The columns whose repeated values come with a repeated outcome, and their codes."""
    places = np.flatnonzero(rows)
    for position, name in enumerate(table.names):
        values = column_at(table.source, position)
        is_fraction = values.dtype.kind == "f" and (values.iloc[:_GLANCE].dropna() % 1).any()
        if is_fraction or not _brings_copies(values.iloc[places[:_GLANCE]], ends[:_GLANCE]):
            continue
        values = values.iloc[places]
        if values.isna().any() or not _brings_copies(values, ends):
            continue
        codes = _codes_of(values)
        copies, firsts = _copies_in(codes), np.unique(codes, return_index=True)[1]
        if codes.max() < 10 or copies < max(0.03 * len(codes), 3) or codes.max() < 0.9 * ends.max():
            continue
        # A function of the time brings the same outcome too, but it is no finer than that, and it
        # does not bring the same covariates. Nor is the cell of a table of counts a patient.
        evidence = [-copies * np.log(_chance_of_match(key)) for key in (ends, traits)]
        brings_traits = evidence[1] > _BEYOND_CHANCE and _brings_copies(values, alike)
        is_telling = brings_traits or codes.max() > ends.max() or ID_NAME.search(name)
        is_count = values.dtype.kind in "iuf" and (values == np.bincount(codes)[codes]).all()
        is_cell = is_count or is_tabulated([ends[firsts], traits[firsts]], len(firsts))
        if evidence[0] > _BEYOND_CHANCE and is_telling and not is_cell:
            yield name, codes


def _brings_copies(values: pd.Series, others: Codes) -> bool:
    """Whether rows with the same value differ in the `others` twenty times less than by chance."""
    codes = _codes_of(values)
    pairs, agreeing = pairs_alike(codes), pairs_alike(joint_codes([codes, others], len(codes)))
    return pairs - agreeing <= 0.05 * (1 - _chance_of_match(others)) * pairs


def _codes_of(values: pd.Series) -> Codes:
    comparable = values if values.dtype.kind in "biuf" else values.astype(str)
    return np.asarray(pd.factorize(comparable, use_na_sentinel=False)[0])


def _copies_in(codes: Codes) -> int:
    return len(codes) - 1 - int(codes.max())


def _chance_of_match(codes: Codes) -> float:
    return float(np.square(np.bincount(codes) / len(codes)).sum())
