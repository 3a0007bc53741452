"""A text file as a grid. pandas parses a regular one, and any other is read row by row."""

import codecs
import contextlib
import io
import itertools
import warnings
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd

from ...data import missing_words
from ...support import limits
from ...support.errors import InputError
from .. import cells
from ..cells import Cells
from ..read_options import ReadOptions
from . import decoding, delimited, layout
from .delimited import Dialect
from .layout import Grid

_PIECE = 2**20
_MISSING = sorted(
    {f(word) for word in missing_words.PLAIN for f in (str, str.upper, str.title)} | {"NaN"}
)
# In these shapes a number's digits are zeros, and its exponent's letter is an e.
_SHAPES = bytes(48 if k in b"0123456789" else 101 if k in b"eE" else 32 for k in range(256))


@dataclass
class _Survey:
    separators: int = 0
    has_quotes: bool = False
    is_utf8: bool = True
    has_long_numbers: bool = False  # which pandas's quick parser would round wrongly


def grid_of(file: IO[bytes], options: ReadOptions, notes: list[str]) -> Grid:
    head, dialect, survey = _surveyed(file, options.encoding)
    if options.encoding or not survey.is_utf8:
        file = io.BytesIO(decoding.decode(file.read(), options.encoding, notes).encode())
        head, dialect, survey = _surveyed(file, "utf-8")
    if (grid := _by_pandas(file, head, dialect, survey, options, notes)) is not None:
        return grid
    file.seek(0)
    lines = delimited.lines_of(file.read().decode().lstrip("\ufeff"))
    return layout.grid_of(list(delimited.rows_of(lines, dialect, notes)), dialect.separator, notes)


def _surveyed(file: IO[bytes], encoding: str | None) -> tuple[bytes, Dialect, _Survey]:
    """One pass that keeps nothing, so that a file past a limit is never loaded."""
    head = piece = file.read(_PIECE)
    dialect = delimited.sniff(decoding.first_text(head, encoding))
    survey, decoder = _Survey(), codecs.getincrementaldecoder("utf-8")()
    ending, lines, before = b"\n" if b"\n" in head else b"\r", 0, b""
    while piece:
        codes = np.frombuffer(piece, np.uint8)
        lines += int(np.count_nonzero(codes == ending[0]))
        survey.separators += int(np.count_nonzero(codes == dialect.separator.encode()[0]))
        full = lines if dialect.width == 1 else survey.separators // (dialect.width - 1)
        limits.check_shape(min(lines, full) - 1 - dialect.skipped, dialect.width)
        survey.has_quotes |= b'"' in piece
        survey.is_utf8 &= b"\x00" not in piece and b"\x1a" not in piece
        try:
            decoder.decode(piece, final=len(piece) < _PIECE)
        except UnicodeDecodeError:
            survey.is_utf8 = False
        if not survey.has_long_numbers:
            survey.has_long_numbers = _has_long_numbers(before + piece, dialect.separator)
        before, piece = piece[-20:], file.read(_PIECE)
    file.seek(0)
    return head, dialect, survey


def _has_long_numbers(piece: bytes, separator: str) -> bool:
    shapes = piece.translate(_SHAPES, b"." if separator == "," else b".,")
    codes = np.frombuffer(shapes, np.uint8)
    if ((codes[1:] == ord("e")) & (codes[:-1] == ord("0"))).any():
        return True
    is_run = codes == ord("0")
    for step in (1, 2, 4, 8):  # so 16 digits in a row
        is_run = is_run[step:] & is_run[:-step]
    return bool(is_run.any())


def _by_pandas(
    file: IO[bytes],
    head: bytes,
    dialect: Dialect,
    survey: _Survey,
    options: ReadOptions,
    notes: list[str],
) -> Grid | None:
    """None unless each line is a whole row, so that the result is that of reading row by row."""
    separator, lines = (
        dialect.separator,
        head.splitlines(keepends=True)[:-1][: 5 * layout.SAMPLE_ROWS],
    )
    if not separator.isascii() or (separator == " " and survey.has_quotes):
        return None
    try:
        texts = delimited.lines_of(b"".join(lines).decode().lstrip("\ufeff"))
        rows = list(itertools.islice(delimited.rows_of(texts, dialect, []), layout.SAMPLE_ROWS))
        own_notes = delimited.comment_notes(dialect.comments)
        header, sample = layout.header_and_body(rows, own_notes)
    except InputError:
        return None
    header = header + [""] * (len(sample[0][1]) - len(header))
    if any(len(cells) != len(header) for _, cells in sample) or len(header) < 2:
        return None
    seen = [
        [cell for cell in set(column) if cell.lower() not in missing_words.PLAIN]
        for column in zip(*(cells for _, cells in sample), strict=True)
    ]
    marks = list(map(cells.decimal_marks, seen))
    mark = options.decimal or cells.agreed_mark(marks)
    usable = mark or ("." if separator == "," else None)
    usable = None if usable == separator else usable
    is_text = [(usable or ".") not in seen for seen in marks]
    top = b"".join(lines[: sample[0][0] - 1])

    def parsed(kinds: dict[int, type], chosen: list[int] | None = None) -> pd.DataFrame:
        file.seek(len(top))
        return pd.read_csv(
            file,
            sep=separator,
            header=None,
            usecols=chosen,
            dtype=kinds,
            decimal=usable or ".",
            na_values=_MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            dtype_backend="numpy_nullable",
            float_precision="round_trip" if survey.has_long_numbers else "high",
        )

    frame = None
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of mixed types, and such a column is read again
        frame = parsed({k: object for k in range(len(header)) if is_text[k]})
        names = cells.tidied(header)
        again = [
            k
            for k, name in enumerate(names[: frame.shape[1]])
            if not (is_text[k] or _is_settled(frame[k], seen[k], usable, name, options))
        ]
        if again:
            frame[again] = parsed(dict.fromkeys(again, object), again)
    body_separators = survey.separators - top.count(separator.encode())
    if frame is None or frame.shape[1] != len(header):
        return None
    if not _is_regular(frame, separator, body_separators, survey.has_quotes):
        return None
    columns = [_released(frame.pop(k)) for k in range(len(header))]
    if layout.may_have_odd_rows(names, columns):
        return None
    notes += own_notes
    return layout.named(names, columns, separator)._replace(decimal=mark)


def _is_settled(
    column: pd.Series, seen: list[str], mark: str | None, name: str, options: ReadOptions
) -> bool:
    """Whether pandas's numbers stand, with no need of the cells' text."""
    if str(column.dtype) not in ("Int64", "Float64") or column.isna().all():
        return False
    codes = [code for code in options.missing_codes(name) if isinstance(code, float)]
    if codes and column.isin(codes).any():
        return False
    if not name and (column.dtype.kind == "f" or column.hasnans or column.min() < 0):
        return False  # row names, unless they are counts, are text
    if column.dtype.kind == "f":
        return mark is not None
    lengths = set(map(len, seen)) or {18}
    may_be_padded = (
        len(lengths) == 1 and min(lengths) > 2 and column.min() < 10 ** (min(lengths) - 1)
    )
    return not may_be_padded and max(-int(column.min()), int(column.max())) < 10**18


def _is_regular(frame: pd.DataFrame, separator: str, separators: int, has_quotes: bool) -> bool:
    """pandas refuses a long row but fills a short one, which the count of separators shows."""
    is_empty = np.ones(len(frame), dtype=bool)
    for _, column in frame.items():
        if is_empty.any():
            is_empty &= column.isna().to_numpy()
        if has_quotes and column.dtype == object:
            joined = "".join(column.dropna().tolist())
            if "\n" in joined or "\r" in joined:
                return False
            separators -= joined.count(separator)
    return separators == len(frame) * (frame.shape[1] - 1) and not is_empty.any()


def _released(column: pd.Series) -> pd.Series | Cells:
    if column.dtype == object:
        return Cells.of(column)
    if column.dtype.kind == "f":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan), copy=False)
    return column if column.hasnans else column.astype(np.int64)
