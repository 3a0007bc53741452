"""Read a data file. Its format is told from its content, and not from its name."""

import re
from typing import IO, Any

import pandas as pd

from ..data.remarks import Remarks
from ..support import limits
from ..support.errors import Error, InputError
from ..support.files import as_path
from . import typed_files
from .formats import labelled, packing, r_objects, text_file, workbooks
from .formats.labelled import Labelled
from .formats.layout import Grid
from .read_options import ReadOptions
from .typist import Typist

_MARKS = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x09[\x00\x02\x04][\x04\x06]\x00",
    "parquet": rb"PAR1[\x00-\x1f]",
    "sav": rb"\$FL[23]",
    "por": rb"(?s:.{,90}SPSS PORT FILE|.{400,480}SPSSPORT)",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "r": rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n",
}
_OTHER_KINDS = {
    "a SAS CPORT file, which only SAS opens": rb"\*\*COMPRESSED\*\*|LIB CONTROL",
    "a catalogue of SAS formats, without their data": rb"\x00{12}\xc2\xea\x81\x63",
    "a PDF document": rb"%PDF-",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b",
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    "an Arrow file": rb"ARROW1",
    "an SQLite database": rb"SQLite format",
    "an HDF5 file": rb"\x89HDF",
    "an R file in a machine's own byte order": rb"RDB[23]\n|B\n[\x02\x03]\x00\x00\x00",
    "only a pointer to a file in Git LFS": rb"version \S+git-lfs",
}


def read_file(path: Any, options: ReadOptions) -> pd.DataFrame:
    name = getattr(path, "name", "Input") if hasattr(path, "read") else path
    name, remarks = "Standard input" if name == "-" else name, Remarks()
    try:
        with packing.opened(path) as file:
            frame = _frame(file, path, options, remarks)
    except OSError as error:
        raise InputError(f"Can't read {name}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    frame.attrs = remarks.as_attrs()
    return frame


def _frame(file: IO[bytes], path: Any, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    head = file.read(512)
    file.seek(0)
    kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, head)), "text")
    if other := next((kind for kind, mark in _OTHER_KINDS.items() if re.match(mark, head)), None):
        raise InputError(f"This is {other}. Export the table as CSV, or as another of our formats.")
    if options.sheet is not None and kind not in ("workbook", "r", "xport"):
        raise InputError("Only a workbook, a transport file or an R file has sheets. Leave it out.")
    source: Grid | Labelled
    if kind == "text":
        source = text_file.grid_of(file, options, remarks.notes)
    else:
        source = _from_library(kind, file.read(), path, options, remarks)
    if isinstance(source, Grid):
        frame = Typist(options, remarks).frame(source)
        limits.check_shape(*frame.shape)
        return frame
    limits.check_shape(*source.frame.shape)
    if source.frame.empty:
        raise InputError("The file has no data.")
    return typed_files.frame_of(source, options, remarks)


def _from_library(
    kind: str, content: bytes, path: Any, options: ReadOptions, remarks: Remarks
) -> Grid | Labelled:
    try:
        if kind == "workbook":
            return workbooks.grid_of(content, options.sheet, remarks)
        if kind == "parquet":
            return labelled.read_parquet(content)
        if kind == "r":
            return r_objects.read_r(content, options.sheet, options.encoding, remarks)
        beside = None if hasattr(path, "read") or path == "-" else as_path(path)
        return labelled.read_statistical(content, kind, beside, options, remarks)
    except (Error, MemoryError):
        raise
    except UnicodeDecodeError:
        raise InputError("Its text is not UTF-8. Give its encoding, such as cp1252.") from None
    except Exception as error:  # each library has its own errors, which don't say whose fault it is
        raise InputError(
            f"The file can't be read ({type(error).__name__}: {str(error)[:200]}). It may be cut "
            "short, or use a feature that the reader lacks. If its own program opens it, export it "
            "from there as CSV."
        ) from None
