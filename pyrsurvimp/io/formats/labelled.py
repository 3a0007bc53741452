"""Parquet, and the files of SAS, SPSS and Stata."""

import functools
import importlib
import io
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...data.remarks import Remarks
from ...support import limits
from ...support.errors import InputError, SetupError
from ..read_options import ReadOptions
from . import clocks, transport


class Labelled(NamedTuple):
    """A frame, and by column the labels of its values."""

    frame: pd.DataFrame
    labels: Mapping[str, Mapping[Any, str]]


def _module(name: str, files: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise SetupError(f"{files} files need another package: pip install {package}") from None


def read_parquet(content: bytes) -> Labelled:
    file = _module("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(content))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    limits.check_bytes(sum(group.total_byte_size for group in groups), "unpacks to")
    return Labelled(file.read().to_pandas(), {})


def read_statistical(
    content: bytes, kind: str, path: Path | None, options: ReadOptions, remarks: Remarks
) -> Labelled:
    """pyreadstat makes each package's own missing codes NaN."""
    pyreadstat = _module("pyreadstat", "SAS, SPSS and Stata")
    read, encoding = getattr(pyreadstat, f"read_{kind}"), options.encoding
    if kind != "por":  # which has a character set of its own
        read = functools.partial(read, encoding=encoding)
    if kind == "xport":
        content = transport.one_member(content, options.sheet)
    with tempfile.NamedTemporaryFile() as file:
        file.write(content)
        file.flush()
        _, about = read(file.name, metadataonly=True)
        rows = about.number_rows or 0
        if kind == "xport":
            row_length = sum(about.variable_storage_width.values())
            transport.check_end(content, row_length, remarks.notes)
            rows = (len(content) - 1000 * (about.number_columns + 1)) // max(row_length, 1)
        limits.check_shape(rows, about.number_columns)
        most = min(limits.ROWS, limits.CELLS // max(about.number_columns, 1))
        frame, about = read(file.name, row_limit=most + 1, disable_datetime_conversion=True)
    if about.number_rows not in (None, len(frame)):
        raise InputError(f"The file is cut short: it has {len(frame):,} of its rows.")
    labels = dict(about.variable_value_labels)
    if kind == "sas7bdat" and path is not None:
        beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
        if catalogue := next((file for file in beside if file.is_file()), None):
            formats = pyreadstat.read_sas7bcat(str(catalogue), encoding=encoding)[1].value_labels
            labels = {name: formats.get(key, {}) for name, key in about.variable_to_label.items()}
    remarks.labels |= {name: label for name, label in about.column_names_to_labels.items() if label}
    columns = {}
    for name, column in frame.items():
        if column.dtype.kind == "O":  # these packages have no other missing text
            column = column.mask(column == "")
        is_coded = column.dropna().isin(list(labels.get(name, ()))).all()
        shown = None if is_coded else about.original_variable_types.get(name)
        columns[name] = clocks.as_shown(column, kind, shown)
    return Labelled(pd.DataFrame(columns), labels)
