"""The public reader."""

import os
from collections.abc import Iterable
from typing import IO, Any

import pandas as pd

from ..exchange import predictor_file, saving
from ..io.read_options import MissingCodes, ReadOptions
from ..io.reading import read_file
from ..records.completed import Completed
from ..support.errors import checks_options
from .imputations import Imputations
from .predictor import Predictor
from .result import Result, as_result


@checks_options
def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    na: MissingCodes = None,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    numbers: Iterable[str] | None = None,
    tidy: bool = True,
    where: str | None = None,
) -> pd.DataFrame:
    """Read delimited text, a workbook, Parquet, or a file of SAS, SPSS, Stata or R.

    What was assumed or skipped is listed in ``frame.attrs["pyrsurvimp_notes"]``, and goes into the
    notes of an analysis of the frame. The columns' labels are in ``attrs["pyrsurvimp_labels"]``.

    Parameters
    ----------
    path
        It may be compressed, or an open file, or ``"-"`` for standard input.
    sheet
        A workbook's sheet, by name or by its number from 1; or a data set of a file with several.
    na
        Further codes or labels for a missing value, as in ``[-99, "unk"]``, or by column
        ``{"age": 999}``.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates that could be read either way.
    encoding
        For text in a code page other than Windows-1252, such as ``"cp1250"``.
    decimal
        ``"."`` or ``","``, for numbers such as 1.200 that could be read either way.
    numbers
        Columns to read as numbers, although the file has them as text or with leading zeros.
    tidy
        In text files and workbooks, merge the spellings of a label, and take words such as
        "Not reported" as missing.
    where
        Keep only the rows that meet a condition, as in ``'PARAMCD == "OS"'``.

    Examples
    --------
    >>> ps.datasets.load("lung").to_csv("lung.csv", sep=";", decimal=",", index=False)
    >>> len(ps.read("lung.csv", where="sex == 2"))
    90
    """
    frame = read_file(path, ReadOptions(sheet, na, date_order, encoding, decimal, numbers, tidy))
    if where is None:
        return frame
    from ..formula.conditions import rows_where

    return rows_where(frame, where)


def load(folder: str | os.PathLike[str]) -> Result | Imputations | Predictor:
    """The `Result` or the `Imputations` in a folder, or the `Predictor` in a file.

    It starts no R, and runs no code.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> result.save("runs/lung")
    >>> ps.load("runs/lung").m
    3
    """
    if saving.is_other_file(folder):
        return Predictor._of(predictor_file.load(folder))
    record = saving.load(folder)
    if isinstance(record, Completed):
        return Imputations._of(record)
    data = record.data
    return as_result(
        record, None if data is None or data.is_complete_case else Imputations._of(data)
    )
