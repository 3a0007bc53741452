"""Delimited text: its separator, its comments, and its rows of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...support.errors import InputError, counted
from ..cells import decimal_marks
from .layout import SAMPLE_ROWS, Row

_SEPARATORS = ",;\t|"


class Dialect(NamedTuple):
    """`skipped` counts the lines above the table, of which `comments` start with #."""

    separator: str
    width: int
    skipped: int
    comments: int


def lines_of(text: str) -> Iterator[str]:
    return io.StringIO(text, newline=None)


def sniff(sample: str) -> Dialect:
    lines = list(itertools.islice(lines_of(sample), 10 * SAMPLE_ROWS))
    declared = re.match(r'"?sep=([^"\r\n])', sample, re.IGNORECASE)
    skipped = int(bool(declared))
    top = list(itertools.takewhile(lambda line: line[0] in "#\n", lines[skipped:]))
    body = lines[skipped + len(top) :]
    separator = declared[1] if declared else _separator(body or top)
    width = max(_fit(body, separator)[1], 1)
    while top and top[-1] == "\n":
        top.pop()
    if top and _is_header(top[-1], body, separator):
        top.pop()
    return Dialect(separator, width, skipped + len(top), len(top) - top.count("\n"))


def _separator(lines: list[str]) -> str:
    """A space separates only if it cuts every row alike, and clearly better than the others."""
    best = max(_SEPARATORS, key=lambda separator: _fit(lines, separator))
    rows = _sample(lines, " ")
    if len(rows) < 2 or len(rows[0]) < 2:
        return best
    widths = {len(cells) for cells in rows[1:]}
    is_even = widths in ({len(rows[0])}, {len(rows[0]) + 1})
    count, width = _fit(lines, best)
    are_numbers = all(decimal_marks(cells[:1]) for cells in rows[1:])  # as in "1,5 2,5"
    is_better = best not in lines[0] and (
        are_numbers or 2 * count < len(rows) or width < len(rows[0])
    )
    return " " if is_even and is_better and _has_number(rows[1:]) else best


def _is_header(last_comment: str, body: list[str], separator: str) -> bool:
    """As "#,age" is, unless the line below it is the header."""
    header, rows = _sample([last_comment], separator), _sample(body, separator)
    if not (header and rows) or len(header[0]) != len(rows[0]):
        return False
    return _has_number(rows[:1]) or not _has_number(rows[1:])


def _has_number(rows: list[list[str]]) -> bool:
    return any(decimal_marks([cell]) for cells in rows for cell in cells)


def _sample(lines: Iterable[str], separator: str) -> list[list[str]]:
    rows = []
    with contextlib.suppress(csv.Error):  # a wrong separator can make a cell too long to read
        for cells in itertools.islice(filter(any, _reader(lines, separator)), SAMPLE_ROWS):
            rows.append(cells)
    return rows


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many of the first rows this separator cuts alike, and into how many cells."""
    widths = Counter(map(len, _sample(lines, separator)))
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))


def _reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    if separator == " ":  # R's write.table puts a backslash before a quote
        lines = (re.sub(r'\\"(?! |$)|\\"(?=.*")', '""', line.strip()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def rows_of(lines: Iterable[str], dialect: Dialect, notes: list[str]) -> Iterator[Row]:
    """The rows that are not empty. Every line is in one of them, or in a note."""
    taken: list[str] = []

    def recorded() -> Iterator[str]:
        for line in itertools.chain(itertools.islice(lines, dialect.skipped, None), ["\n"]):
            taken.append(line)
            yield line

    number, comments = dialect.skipped + 1, dialect.comments
    try:
        for raw in _reader(recorded(), dialect.separator):
            if len(taken) > 1:
                _check_quotes(taken, number, dialect, notes)
            cells = [cell.strip() for cell in raw]
            is_below = number > dialect.skipped + 1
            if is_below and taken[0].startswith("#") and len(cells) < dialect.width:
                comments += 1
            elif any(cells):
                yield number, cells
            number += len(taken)
            taken.clear()
    except csv.Error:
        raise _stray_quote(number) from None
    notes += comment_notes(comments)


def comment_notes(count: int) -> list[str]:
    return [f"Skipped {counted(count, 'comment line')}, marked by #."] if count > 0 else []


def _check_quotes(lines: list[str], number: int, dialect: Dialect, notes: list[str]) -> None:
    """A value may run over several lines, but so does all that follows a stray quote."""
    separator = dialect.separator
    tight = (re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) for line in lines)
    try:
        list(_reader(tight, separator, strict=True))
    except csv.Error:
        raise _stray_quote(number) from None
    if dialect.width > 1 and all(line.count(separator) == dialect.width - 1 for line in lines):
        notes.append(
            f"Lines {number} to {number + len(lines) - 1} were read as one row, as a quoted value "
            "runs over them. They look like rows of their own. If they are, remove those quotes."
        )


def _stray_quote(line: int) -> InputError:
    return InputError(
        f"Line {line} opens a quote that is not closed where a value ends, so the rows below it "
        "would be lost. Remove that quote, or close it."
    )
