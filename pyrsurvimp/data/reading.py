"""Read a data file. Its format is told from its content, and not from its name."""

import os
import re
import unicodedata
from typing import IO, Any

import pandas as pd

from ..support import limits
from ..support.errors import Error, InputError, checks_options, unknown
from ..support.files import as_path
from .dates import ORDERS
from .formats import delimited, excel, labelled, layout, packing, r_objects
from .formats.decoding import decode
from .table import CODES_KEY, NOTES_KEY
from .typist import MissingCodes, Typist

_MARKS = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "r": rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n",
}


@checks_options
def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    na: MissingCodes = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV, xlsx or Parquet, or a file of SAS, SPSS, Stata or R.

    What was assumed or skipped is listed in ``frame.attrs["pyrsurvimp_notes"]``, and goes into the
    notes of any analysis of the frame.

    Parameters
    ----------
    path
        It may be gzipped, or an open file, or ``"-"`` for standard input.
    sheet
        A workbook's sheet, by name or by its number from 1; or a data frame of an .RData file.
    na
        Further codes for a missing value, as in ``[-99, "unk"]``, or by column ``{"age": 999}``.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates that could be read either way.
    encoding
        For text in a code page other than Windows-1252, such as ``"cp1250"``.
    """
    if date_order not in (None, *ORDERS):
        raise unknown("date_order", date_order, ORDERS)
    typist = Typist(na, date_order, notes=[])
    name = (
        "Standard input"
        if path == "-"
        else getattr(path, "name", "Input")
        if hasattr(path, "read")
        else path
    )
    try:
        frame = _frame(packing.content_of(path), path, sheet, encoding, typist)
    except OSError as error:
        raise InputError(f"Can't read {name}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    frame.attrs = {NOTES_KEY: typist.notes} | ({CODES_KEY: typist.codes} if typist.codes else {})
    return frame


def _frame(
    content: bytes, path: Any, sheet: Any, encoding: str | None, typist: Typist
) -> pd.DataFrame:
    kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, content)), "text")
    if kind == "xls":
        raise InputError("This is an old or a password-protected workbook. Save it as plain xlsx.")
    if sheet is not None and kind not in ("xlsx", "r"):
        raise InputError("Only a workbook or an .RData file has sheets. Leave sheet out.")
    if kind == "text":
        text = unicodedata.normalize("NFC", decode(content, encoding, typist.notes))
        return _from_rows(*delimited.split(text), typist)
    try:
        source = _parse(kind, content, path, sheet, encoding, typist.notes)
    except (Error, MemoryError):
        raise
    except UnicodeDecodeError:
        raise InputError("Its text is not UTF-8. Give its encoding, such as cp1252.") from None
    except Exception as error:  # each library has its own errors for a damaged file
        detail = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(
            f"The file is damaged, or is of a kind that can't be read ({detail})."
        ) from None
    if isinstance(source, list):
        return _from_rows(",", source, typist)
    limits.check_shape(*source.frame.shape)
    if source.frame.empty:
        raise InputError("The file has no data.")
    return typist.from_labelled(source)


def _parse(
    kind: str, content: bytes, path: Any, sheet: Any, encoding: str | None, notes: list[str]
) -> labelled.Labelled | list[layout.Row]:
    if kind == "xlsx":
        return excel.rows_of(content, sheet, notes)
    if kind == "parquet":
        return labelled.read_parquet(content)
    if kind == "r":
        return r_objects.read_r(content, sheet, encoding)
    is_named = not hasattr(path, "read") and path != "-"
    return labelled.read_statistical(content, kind, as_path(path) if is_named else None, encoding)


def _from_rows(separator: str, rows: list[layout.Row], typist: Typist) -> pd.DataFrame:
    columns, row_names = layout.columns_of(rows, separator, typist.notes)
    frame = typist.from_text(columns, separator)
    return frame if row_names is None else frame.set_axis(row_names)
