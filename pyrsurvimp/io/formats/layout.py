"""Find the table in rows of text: its header, its columns and any row names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support import limits
from ...support.errors import InputError, counted
from ..cells import Cells, tidied

SAMPLE_ROWS = 200
Row = tuple[int, list[str]]  # its line number and its cells
_LAST_ROWS = 15
_STATISTIC = (
    r"(?:grand |sub)?totals?|sum|mean|average|avg|median|s\.?[de]\.?m?|iqr|variance|count|range"
    r"|(?:std?|standard)\.? ?(?:dev(?:iation)?|err(?:or)?)\.?|std|min(?:imum)?|max(?:imum)?"
)
_SUMMARY = re.compile(rf"(?:{_STATISTIC})(?:\W+(?:{_STATISTIC}|n))?[ :)]*|n ?[=:]", re.IGNORECASE)
_CLEARLY_A_SUMMARY = re.compile(r"grand|sub|tot|sum|mean|aver|avg|median|stand|std", re.IGNORECASE)


class Grid(NamedTuple):
    """A column is text, or numbers that are read already. `decimal` is their mark, if it shows."""

    names: list[str]
    columns: Sequence[Cells | pd.Series]
    separator: str = ","
    row_names: pd.Index | None = None
    decimal: str | None = None


def header_and_body(rows: list[Row], notes: list[str]) -> tuple[list[str], list[Row]]:
    start = _header_position(rows) if rows else 0
    if not (body := rows[start + 1 :]):
        raise InputError("The file needs a header and at least one row of data.")
    if start:
        notes.append(f"Skipped {counted(start, 'title line')} above the header.")
    header = rows[start][1]
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        header = ["", *header]  # R's write.table gives its row names no header
    return header, body


def grid_of(rows: list[Row], separator: str, notes: list[str]) -> Grid:
    header, body = header_and_body(rows, notes)
    while not header[-1] and not any(any(cells[len(header) - 1 :]) for _, cells in body):
        header = header[:-1]
    limits.check_shape(len(body), len(header))
    for line, cells in body:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(
                f"Line {line} has {counted(len(cells), 'value')} where the header has "
                f"{len(header)}: {separator.join(cells)[:60]!r}. Correct or remove that line."
            )
        if cells[: len(header)] == header:
            raise InputError(f"Line {line} repeats the header. Remove it.")
    _refuse_summary_rows(body)
    columns = [Cells.of([cells[k] for _, cells in body]) for k in range(len(header))]
    return named(tidied(header), columns, separator)


def may_have_odd_rows(names: list[str], columns: list[Cells | pd.Series]) -> bool:
    """Whether `grid_of` might refuse a row, or drop one whose cells are blank."""
    texts = [column for column in columns if isinstance(column, Cells)]
    filled = (np.array(column.texts, dtype=bool)[column.codes] for column in texts)
    if len(texts) == len(columns) and not np.any(list(filled), axis=0).all():
        return True
    pairs = zip(names, columns, strict=True)
    is_repeated = all(
        not name or (isinstance(column, Cells) and name in column.texts) for name, column in pairs
    )
    ends = ((column, code) for column in texts for code in set(column.codes[-_LAST_ROWS:].tolist()))
    return is_repeated or any(
        _SUMMARY.fullmatch(column.texts[code])
        and code not in column.codes[: len(column.codes) // 2]
        for column, code in ends
    )


def named(names: list[str], columns: Sequence[Cells | pd.Series], separator: str) -> Grid:
    """An unnamed column is dropped if it is empty, and the first one may hold the row names."""
    pairs = zip(names, columns, strict=True)
    kept = [
        (name, column)
        for name, column in pairs
        if name or isinstance(column, pd.Series) or column.present
    ]
    row_names = None
    if len(kept) > 1 and not kept[0][0] and (labels := _as_labels(kept[0][1])).is_unique:
        del kept[0]
        is_count = labels.dtype.kind == "i" and labels[0] in (0, 1) and (np.diff(labels) == 1).all()
        row_names = None if is_count else labels
    names = [name or f"column {k + 1}" for k, (name, _) in enumerate(kept)]
    return Grid(names, [column for _, column in kept], separator, row_names)


def _as_labels(column: Cells | pd.Series) -> pd.Index:
    if isinstance(column, pd.Series):
        return pd.Index(column.to_numpy())
    texts = np.array(column.texts, dtype=object)[column.codes].tolist()
    is_whole = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in texts)
    return pd.Index(list(map(int, texts)) if is_whole else texts)


def _header_position(rows: list[Row]) -> int:
    """The first row that is about as full as the table's rows are. Those above it are titles."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:SAMPLE_ROWS]]
    usual = sorted(filled)[len(filled) // 2]
    return next(
        position for position, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))
    )


def _refuse_summary_rows(body: list[Row]) -> None:
    """SD or Max alone may be a patient's initials or name, so it takes two of those."""
    earlier = body[: len(body) // 2]
    firsts = [(line, next(filter(None, cells))) for line, cells in body[-_LAST_ROWS:]]
    found = [
        (line, first)
        for line, first in firsts
        if _SUMMARY.fullmatch(first) and not any(first in cells for _, cells in earlier)
    ]
    words = [first for _, first in found]
    once = [(line, first) for line, first in found if words.count(first) == 1]
    is_last = bool(once) and once[-1][0] == body[-1][0]
    is_clear = any(_CLEARLY_A_SUMMARY.match(first) for _, first in once)
    if (is_clear and len(body) > _LAST_ROWS) or (is_last and (is_clear or len(once) > 1)):
        line, first = once[0]
        others = ", and the like below it" if line < body[-1][0] else ""
        raise InputError(
            f"Line {line} starts with {first!r}, so it is not a patient. Remove it{others}."
        )
