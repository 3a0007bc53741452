"""Cut delimited text into rows of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from ...support import limits
from ...support.errors import InputError
from .layout import SAMPLE_ROWS, Row

_SEPARATORS = ",;\t|"
_SAMPLE_LENGTH = 2**20


def split(text: str) -> tuple[str, list[Row]]:
    """The separator, and the rows that are not empty."""
    limits.check_shape(max(text.count("\n"), text.count("\r")) - 1, 0)
    declared = re.match(r'"?sep=(.)"?[^\r\n]*', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = text[:_SAMPLE_LENGTH]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _fit(sample, s))
    width = max(_fit(sample, separator)[1], 1)
    limits.check_shape(text.count(separator) // width, width)
    return separator, list(_rows(text, separator))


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
    widths: Counter[int] = Counter()
    with contextlib.suppress(InputError):  # a wrong separator can make a cell too long to read
        widths.update(len(c) for _, c in itertools.islice(_rows(text, separator), SAMPLE_ROWS))
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))
