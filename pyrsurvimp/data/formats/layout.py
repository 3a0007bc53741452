"""Find the table in rows of text: its header, its columns and any row names."""

import re

import pandas as pd

from ...support.errors import InputError, counted
from ..spreadsheets import unguarded

SAMPLE_ROWS = 200
Row = tuple[int, list[str]]  # its line number and its cells


def columns_of(
    rows: list[Row], separator: str, notes: list[str]
) -> tuple[list[tuple[str, list[str]]], pd.Index | None]:
    """Each column's name and cells, and the row names unless they only count the rows."""
    if len(rows) < 2:
        raise InputError("The file needs a header and at least one row of data.")
    start = _header_position(rows)
    if start:
        notes.append(f"Skipped {counted(start, 'title line')} above the header.")
    header, body = rows[start][1], rows[start + 1 :]
    if not body:
        raise InputError("The file needs a header and at least one row of data.")
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        header = ["", *header]  # R's write.table gives its row names no header
    while not header[-1] and not any(any(cells[len(header) - 1 :]) for _, cells in body):
        header = header[:-1]
    for line, cells in body:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(
                f"Line {line} has {counted(len(cells), 'value')} where the header has "
                f"{len(header)}: {separator.join(cells)[:60]!r}. Correct or remove that line."
            )
        if cells[: len(header)] == header:
            raise InputError(f"Line {line} repeats the header. Remove it.")
    _refuse_summary_row(body)
    columns = [
        (unguarded(name), [unguarded(cells[position]) for _, cells in body])
        for position, name in enumerate(header)
    ]
    columns = [(name, cells) for name, cells in columns if name or any(cells)]
    row_names = None
    if len(columns) > 1 and not columns[0][0] and len(set(columns[0][1])) == len(body):
        row_names = _row_names(columns.pop(0)[1])
    return [
        (name or f"column {k + 1}", cells) for k, (name, cells) in enumerate(columns)
    ], row_names


def _row_names(cells: list[str]) -> pd.Index | None:
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) for cell in cells):
        return pd.Index(cells)
    numbers = list(map(int, cells))
    is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return None if is_count else pd.Index(numbers)


def _header_position(rows: list[Row]) -> int:
    """The first row that is about as full as the table's rows are. Those above it are titles."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:SAMPLE_ROWS]]
    usual = sorted(filled)[len(filled) // 2]
    return next(
        position for position, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))
    )


def _refuse_summary_row(body: list[Row]) -> None:
    for line, cells in body[-1:]:
        first = next(filter(None, cells))
        is_summary = re.fullmatch(r"((grand )?totals?|sum|mean|average):?", first, re.IGNORECASE)
        if is_summary and not any(first in earlier for _, earlier in body[: len(body) // 2]):
            raise InputError(
                f"Line {line} starts with {first!r}, so it is not a patient. Remove it."
            )
