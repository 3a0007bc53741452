"""Find the table in delimited text: its separator, its header and its rows."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from ..errors import InputError, counted

_SEPARATORS = ",;\t|"
_SAMPLE_ROWS = 200
Row = tuple[int, list[str]]  # its line number and its cells


def split(text: str, notes: list[str]) -> tuple[str, list[str], list[list[str]]]:
    """The separator, the column names and the rows of cells."""
    declared = re.match(r'"?sep=(.)"?[^\r\n]*', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(text, s))
    rows = list(_rows(text, separator))
    if len(rows) < 2:
        raise InputError("The file needs a header and at least one row of data.")
    start = _header_position(rows)
    if start:
        notes.append(f"Skipped {counted(start, 'title line')} above the header.")
    header, body = rows[start][1], rows[start + 1 :]
    if body and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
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
    return separator, header, [cells[: len(header)] for _, cells in body]


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            if any(cells := [cell.strip() for cell in raw]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} can't be read: {error}.") from None


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many of the first rows this separator cuts alike, and into how many cells."""
    widths = Counter(len(c) for _, c in itertools.islice(_rows(text, separator), _SAMPLE_ROWS))
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))


def _header_position(rows: list[Row]) -> int:
    """The first row that is about as full as the table's rows are. Those above it are titles."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:_SAMPLE_ROWS]]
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
