"""The patients' characteristics, as observed and after imputation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.columns import Column
from ..data.oddities import has_too_many_levels
from ..data.table import Table as DataTable
from ..data.table import column_at
from ..display.page import Entry, Table
from ..inference.pooling import Floats
from ..inference.terms import MOST_GROUPS
from ..records.completed import Completed
from ..support.errors import InputError, counted, listing
from .labels import Labels
from .paper_table import PaperTable

_MOST_CATEGORIES = 5  # of a number that is counted by its values
_STATISTICS = {"median": "median (quartiles)", "mean": "mean (SD)"}
_NUMBERS = ["n", "missing", "count", "share", "mean", "sd", "q1", "median", "q3"]
_UNKNOWN = "missing"


def characteristics(
    data: Completed,
    names: Sequence[str],
    by: str | None,
    labels: Labels,
    statistic: str,
    notes: Sequence[str] = (),
    patients: NDArray[np.bool_] | None = None,
    among: NDArray[np.bool_] | None = None,
) -> PaperTable:
    """`patients` marks the one row of each patient, `among` all the rows or those."""
    table = data.table()
    is_first = np.full(len(table.source), True) if patients is None else patients
    used = list(dict.fromkeys(names if by is None else [*names, by]))
    columns = {name: _as_observed(data, table, name).take(is_first) for name in used}
    imputed = [name for name in columns if name in data.filled_names(table)]
    completions = data.as_numbers(table, imputed) if imputed else []
    if not is_first.all():
        completions = [{name: filled[name][is_first] for name in filled} for filled in completions]
    sources: dict[str, Any] = {"observed": [{}], **({"imputed": completions} if imputed else {})}
    groups = _groups(None if by is None else columns[by])
    records = [
        {"column": name, "group": group, "source": source, **found}
        for group, code in groups.items()
        for source, filled in sources.items()
        if not (source == "imputed" and group == _UNKNOWN and by in imputed)
        for name in names
        for found in _summaries(columns[name], filled, None if by is None else columns[by], code)
    ]
    numbers = pd.DataFrame(records, columns=["column", "level", "group", "source", *_NUMBERS])
    shown = numbers.drop_duplicates(["group", "source"])
    headings = {group: _heading(group, by, labels) for group in groups}
    spans = [(headings[group], len(cells)) for group, cells in shown.groupby("group", sort=False)]
    header = [
        source.capitalize() if imputed else headings[x]
        for x, source in shown[["group", "source"]].values
    ]
    rows = [[Entry("Patients"), *(Entry(f"{n:,.0f}") for n in shown["n"])]]
    for name in names:
        rows += _rows(numbers[numbers["column"] == name], labels.name(name), statistic)
    footnotes = [f"Values are {_STATISTICS[statistic]}, or number (% of the known values)."]
    if numbers["missing"].any():
        footnotes.append("The share of missing values is of all the patients in that column.")
    if is_first.sum() < (len(is_first) if among is None else among.sum()):
        footnotes.append("A patient with several rows is described by the first.")
    if imputed:
        footnotes.append(f"Imputed values are means over {counted(data.m, 'completed data set')}.")
        if left := [
            name for name in columns if name not in imputed and columns[name].missing.any()
        ]:
            footnotes.append(f"Not imputed: {listing(map(labels.term, left), 50)}.")
    caption = "Characteristics of the patients" + ("" if by is None else f", by {labels.term(by)}")
    above = [("", 1), *spans] if imputed and by is not None else []
    content = Table(caption, ["Characteristic", *header], rows, above, footnotes=footnotes)
    made = PaperTable(content, numbers, [*table.notes, *notes])
    made.origin = data.fingerprint([*used, *data.provenance.get("columns", [])])
    return made


def _as_observed(data: Completed, table: DataTable, name: str) -> Column:
    """The table has the first data set's values of a computed column."""
    column, holes = table.column(name), column_at(data.original, table.position(name)).isna()
    return replace(column, values=np.where(holes, np.nan, column.values))


def require_statistic(statistic: object) -> str:
    if statistic not in tuple(_STATISTICS):
        raise InputError(f'statistic must be "median" or "mean", not {statistic!r}.')
    return str(statistic)


def _groups(by: Column | None) -> dict[str, float]:
    if by is None:
        return {"all": np.nan}
    if len(by.distinct) > MOST_GROUPS:
        raise InputError(f"Column {by.name!r} has too many values to make groups of. Cut it first.")
    groups = {by.show(code): code for code in by.distinct.tolist()}
    if _UNKNOWN in groups:
        groups = {repr(text): code for text, code in groups.items()}
    return groups | ({_UNKNOWN: np.nan} if by.missing.any() else {})


def _heading(group: str, by: str | None, labels: Labels) -> str:
    """A bare code says nothing without its column."""
    if by is None:
        return "All"
    if group == _UNKNOWN:
        return f"{labels.term(by)} unknown"
    return group if any(map(str.isalpha, group)) else f"{labels.term(by)} {group}"


def _summaries(
    column: Column, completions: Sequence[Any], by: Column | None, code: float
) -> Iterator[dict[str, Any]]:
    """For each level, or once for a number: the means over the data sets."""
    if column.kind == "date" or (column.is_factor and has_too_many_levels(column)):
        raise InputError(f"Column {column.name!r} holds dates or free text. Leave it out.")
    samples = []
    for filled in completions:
        values = filled.get(column.name, column.values)
        keys = None if by is None else filled.get(by.name, by.values)
        is_member = True if keys is None else (keys == code) | (np.isnan(keys) & np.isnan(code))
        samples.append(values[np.broadcast_to(is_member, values.shape)])
    known = [values[~np.isnan(values)] for values in samples]
    size = np.mean(list(map(len, samples)))
    counts = {"n": size, "missing": size - np.mean(list(map(len, known)))}
    is_counted = column.is_factor or (
        len(column.distinct) <= _MOST_CATEGORIES
        and all(
            np.isin(filled.get(column.name, []), column.distinct).all() for filled in completions
        )
    )
    if not is_counted:
        each = [_description(values) for values in known if len(values)] or [[np.nan] * 5]
        yield {"level": "", **counts, **dict(zip(_NUMBERS[4:], np.mean(each, axis=0), strict=True))}
        return
    for value in column.distinct.tolist():
        count = np.mean([(values == value).sum() for values in known])
        share = count / (size - counts["missing"]) if size > counts["missing"] else np.nan
        yield {"level": column.show(value), **counts, "count": count, "share": share}


def _description(values: Floats) -> list[float]:
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return [values.mean(), spread, *np.quantile(values, [0.25, 0.5, 0.75])]


def _rows(numbers: pd.DataFrame, label: str, statistic: str) -> list[list[Entry]]:
    first = numbers.drop_duplicates(["group", "source"])
    decimals = _decimals(numbers, statistic)
    texts = (_number(row, statistic, decimals) for row in first.itertuples())
    rows = [[Entry(label), *map(Entry, texts)]]
    for level, counts in numbers[numbers["count"].notna()].groupby("level", sort=False):
        rows.append([Entry(level, "sub"), *map(_count, counts["count"], counts["share"])])
    if first["missing"].any():
        shares = first["missing"] / first["n"]
        rows.append([Entry("Missing", "sub"), *map(_count, first["missing"], shares)])
    return rows


def _decimals(numbers: pd.DataFrame, statistic: str) -> tuple[int, int]:
    """For a value: three digits of its size, and at least one of its spread and of a small positive
    quartile, unless the quartiles are exact with fewer. A standard deviation has at least two.
    """

    def needed(size: float, digits: int) -> int:
        return max(0, digits - 1 - int(np.floor(np.log10(size)))) if size > 0 else 0

    spread = numbers["sd"].mean()
    places = max(needed(numbers["q3"].abs().mean(), 3), needed(spread, 1))
    if statistic == "median":
        places = max(places, needed((numbers["q3"] - numbers["q1"]).mean(), 1))
        places = max(places, min(needed(numbers["q1"].min(), 1), places + 4))
        shown = numbers[["q1", "median", "q3"]].dropna().to_numpy(float)
        exact = (k for k in range(places) if np.allclose(shown, shown.round(k), 1e-12, 0))
        places = next(exact, places)
    return places, max(places, needed(spread, 2))


def _count(count: float, share: float) -> Entry:
    return Entry(f"{count:,.0f}" + (f" ({share:.0%})" if share > 0 else ""))


def _number(row: Any, statistic: str, decimals: tuple[int, int]) -> str:
    def shown(value: float, places: int = decimals[0]) -> str:
        """With no comma in four digits, which may be a year."""
        comma = "," if abs(value) >= 10_000 else ""
        return "–" if np.isnan(value) else f"{round(value, places) + 0:{comma}.{places}f}"

    if np.isnan(row.mean):
        return "" if row.level else "–"
    if statistic == "median":
        return f"{shown(row.median)} ({shown(row.q1)} to {shown(row.q3)})"
    return f"{shown(row.mean)} ({shown(row.sd, decimals[1])})"
