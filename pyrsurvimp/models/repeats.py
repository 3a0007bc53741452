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
    table: Table, outcome: Outcome, covariates: Collection[str], labels: Collection[str]
) -> list[str]:
    """`labels` name patients or clusters. Start-stop rows may repeat a patient, but not an
    endpoint.
    """
    frame, rows = table.source, outcome.known
    stacks.refuse_stacked_imputations(frame)
    names = stacks.patient_columns(frame)
    patients = {name: frame[name][rows].dropna().astype(str) for name in names}
    is_repeated = all(own.duplicated().any() for own in patients.values())
    endpoints = stacks.endpoint_columns(frame)
    if is_repeated and endpoints and not set(endpoints) & {*covariates, *labels}:
        name = endpoints[0]
        kinds = list(dict.fromkeys(map(label, frame[name][rows].dropna().tolist())))
        if len(kinds) > 1 and (patients or name.upper() == "PARAMCD"):
            raise InputError(
                f"Column {name!r} shows that the rows are of several endpoints ({listing(kinds)}), "
                f"so each patient would count several times. Choose one with where, as in "
                f"""'{name} == "{kinds[0]}"'. To model them together, add strata({name}) and """
                "cluster() of the patients."
            )
    if labels or (patients and not is_repeated):
        return []
    if copies := _note_on_copies(table, outcome, covariates):
        return [Note(copies, "repeats")]
    if not patients or set(names) & set(covariates) or "start" in outcome.parts:
        return []
    name = max(patients, key=lambda own: patients[own].nunique())
    text = (
        f"Column {name!r} has {patients[name].nunique():,} values in {len(patients[name]):,} rows, "
        "and each row was taken as another patient. If it names the patients, choose one row of "
        f"each with where, or add cluster({name}) to a Cox model."
    )
    return [Note(text, "repeats")]


def joint_codes(columns: Iterable[Any], rows: int) -> Codes:
    """The same number for the rows that are alike in all these columns."""
    codes = np.zeros(rows, dtype=np.intp)
    for values in columns:
        own = pd.factorize(values, use_na_sentinel=False)[0]
        codes = pd.factorize(codes * (own.max() + 1) + own)[0]
        if codes.max() == rows - 1:
            break
    return codes


def pairs_alike(codes: Codes) -> float:
    counts = np.bincount(codes - codes.min()).astype(float)
    return float(counts @ (counts - 1) / 2)


def _note_on_copies(table: Table, outcome: Outcome, covariates: Collection[str]) -> str | None:
    """If rows agree in the outcome and the covariates more often than coarse values explain."""
    rows, size = outcome.known, int(outcome.known.sum())
    ends = joint_codes((own[rows] for own in outcome.parts.values()), size)
    if _copies_in(ends) < max(0.03 * size, 3):
        return None
    traits = joint_codes((table.column(name).values[rows] for name in covariates), size)
    alike = joint_codes([ends, traits], size)
    if _copies_in(alike) < max(0.03 * size, 3):
        return None
    advice = "and each row was taken as another patient, which makes the errors too small."
    if found := list(_naming_columns(table, rows, ends, traits, alike)):
        name, count = max(found, key=lambda own: (own[1], bool(ID_NAME.search(own[0]))))
        return (
            f"Column {name!r} has {count:,} values in {size:,} rows. Its rows repeat the same "
            f"outcome and covariates, {advice} If it names the patients, keep one row of each: "
            f"df.drop_duplicates({name!r}), or in a Cox model id={name!r}."
        )
    is_event = outcome.parts["event"][rows] == 1  # many may be censored on the same day
    pairs, tied = pairs_alike(alike[is_event]), pairs_alike(ends[is_event])
    if pairs < max(0.05 * is_event.sum(), 10, tied * max(0.5, 5 * _chance_of_match(traits))):
        return None
    return (
        f"Of {size:,} rows, {_copies_in(alike):,} repeat another's outcome and covariates, far "
        f"more than by chance, {advice} If they are the same patients, keep one row of each: "
        f"df.drop_duplicates({[*outcome.columns, *covariates]!r})."
    )


def _naming_columns(
    table: Table, rows: NDArray[np.bool_], ends: Codes, traits: Codes, alike: Codes
) -> Iterator[tuple[str, int]]:
    """The columns whose repeated values come with copied rows, and their numbers of values."""
    places = np.flatnonzero(rows)
    for position, name in enumerate(table.names):
        values = column_at(table.source, position)
        is_fraction = values.dtype.kind == "f" and (values.iloc[:_GLANCE].dropna() % 1).any()
        if is_fraction or not _brings_copies(values.iloc[places[:_GLANCE]], alike[:_GLANCE]):
            continue
        values = values.iloc[places]
        if values.isna().any() or not _brings_copies(values, alike):
            continue
        codes = pd.factorize(values.astype(str))[0]
        is_count = values.dtype.kind in "iuf" and (values == np.bincount(codes)[codes]).all()
        if is_count or codes.max() < 0.9 * alike.max():
            continue
        # A function of the time agrees in the outcome, and one of a covariate in that covariate.
        evidence = [-_copies_in(codes) * np.log(_chance_of_match(own)) for own in (ends, traits)]
        is_finer = codes.max() > ends.max() or ID_NAME.search(name)
        is_telling = evidence[1] > _BEYOND_CHANCE or (traits.max() == 0 and is_finer)
        if codes.max() >= 10 and evidence[0] > _BEYOND_CHANCE and is_telling:
            yield name, int(codes.max()) + 1


def _brings_copies(values: pd.Series, alike: Codes) -> bool:
    codes = pd.factorize(values.astype(str))[0]
    return _copies_in(joint_codes([codes, alike], len(codes))) >= 0.95 * _copies_in(codes)


def _copies_in(codes: Codes) -> int:
    return len(codes) - 1 - int(codes.max())


def _chance_of_match(codes: Codes) -> float:
    return float(np.square(np.bincount(codes) / len(codes)).sum())
