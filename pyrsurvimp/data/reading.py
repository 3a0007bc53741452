"""Read a data file."""

import os
import unicodedata
from pathlib import Path

import pandas as pd

from ..errors import InputError, checks_options
from . import cells, delimited
from .decoding import decode
from .spreadsheets import unguarded

NOTES_KEY = "pyrsurvimp_notes"


@checks_options
def read(path: str | os.PathLike[str], *, encoding: str | None = None) -> pd.DataFrame:
    """Read a delimited text file, such as CSV or TSV.

    The separator, the decimal mark, title lines and a Unicode encoding are found from the file.
    What was assumed or skipped is listed in ``frame.attrs["pyrsurvimp_notes"]``, and goes into the
    notes of any analysis of the frame.

    Parameters
    ----------
    encoding
        For a file in a code page other than Windows-1252, such as ``"cp1250"``.
    """
    notes: list[str] = []
    try:
        text = decode(Path(path).read_bytes(), encoding, notes)
        frame = _frame(*delimited.split(unicodedata.normalize("NFC", text), notes), notes)
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    frame.attrs[NOTES_KEY] = notes
    return frame


def _frame(
    separator: str, header: list[str], rows: list[list[str]], notes: list[str]
) -> pd.DataFrame:
    columns = [
        (unguarded(name) or f"column {position + 1}", values)
        for position, name in enumerate(header)
        if any(values := [unguarded(row[position]) for row in rows]) or name
    ]
    marks = [cells.decimal_marks(set(values)) for _, values in columns]
    file_mark = _file_decimal_mark(separator, marks)
    typed = [
        cells.typed(name, values, own, file_mark, notes).rename(name)
        for (name, values), own in zip(columns, marks, strict=True)
    ]
    return pd.concat(typed, axis=1)


def _file_decimal_mark(separator: str, marks: list[set[str]]) -> str | None:
    """The mark that the unambiguous columns agree on. In a comma-separated file, else a point."""
    certain = {mark for own in marks if len(own) == 1 for mark in own}
    if len(certain) == 1:
        return certain.pop()
    return "." if separator == "," and not certain else None
