"""The columns that an analysis uses, under generated names.

R computes without the user's names or labels. Column 3 is `x3_` and its second level is `x3_l2_`,
so no name can collide with another or be run as code, and R's output is translated in one pass.
In a message, `x0_l5_` is the fifth row.
"""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..support import limits
from ..support.errors import Error, InputError, unknown
from ..support.lazy import OnDemand
from ..support.notes import kind_of, reworded
from .columns import Column, encode, from_polars, label
from .remarks import ABOUT_A_COLUMN, KEYS, Remarks, about

GENERATED = re.compile(r"x(\d+)_(?:l(\d+)_)?")
_QUOTED_OR_BARE = re.compile(rf"'x(\d+)_'|{GENERATED.pattern}")
_SYNTACTIC = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?|\.\..*"
)


def require_frame(data: object) -> pd.DataFrame:
    if type(data).__module__.startswith("polars.") and hasattr(data, "lazy"):
        data = from_polars(data)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a pandas or polars DataFrame, not {type(data).__name__}. "
            "ps.read(path) reads a file."
        )
    if len(data) == 0:
        raise InputError("The data has no rows.")
    limits.check_shape(*data.shape)
    return data


def column_at(frame: pd.DataFrame, position: int) -> pd.Series:
    """As ``frame.iloc[:, position]``, which takes three times as long."""
    label = frame.columns[position]
    is_plain = isinstance(label, str) and frame.columns.is_unique
    return frame[label] if is_plain else frame.iloc[:, position]


def as_r_prints(name: str) -> str:
    return name if _SYNTACTIC.fullmatch(name) else f"`{name}`"


class Table:
    """Encodes a frame's columns as they are asked for. The frame itself is never changed."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.source = require_frame(frame)
        self.names = [str(name) for name in self.source.columns.tolist()]
        self.remarks = Remarks.of(self.source)
        self.notes = [note for note in self.remarks.notes if not note.startswith(ABOUT_A_COLUMN)]
        self._columns: dict[str, Column] = {}
        self.in_each_set: dict[int, Callable[[], NDArray[np.float64]]] = {}  # of assigned columns

    def position(self, name: str) -> int:
        if name not in self.names:
            name = self._in_the_files_case(name)
        if self.names.count(name) > 1:
            raise InputError(f"The data has more than one column named {name!r}. Rename one.")
        for note in self.remarks.notes:  # which matter once the column is used
            if note.startswith(about(name)) and note not in self.notes:
                self.notes.append(note)
        return self.names.index(name)

    def _in_the_files_case(self, name: str) -> str:
        """SAS and spreadsheets change the case of a header, so a file's names match in any case."""
        matches = [other for other in self.names if other.casefold() == name.casefold()]
        if len(matches) != 1 or KEYS["notes"] not in self.source.attrs:
            sheets = [note for note in self.notes if kind_of(note) == "sheet"]
            raise InputError(" ".join([str(unknown("column", name, self.names)), *sheets]))
        self.notes.append(f"{name!r} was taken to be the file's column {matches[0]!r}.")
        return matches[0]

    def series(self, name: str) -> pd.Series:
        return column_at(self.source, self.position(name))

    def column(self, name: str) -> Column:
        if name not in self._columns:
            series = self.series(name)
            cell, fault = self.remarks.faults.get(self._own_name(name), ("", ""))
            if fault and series.dtype != "category" and series.astype(object).isin([cell]).any():
                raise InputError(fault)
            self._columns[name] = encode(series, name)
        return self._columns[name]

    def replace(self, name: str, series: pd.Series) -> None:
        """Read a column in another way."""
        for spelling in (name, self._own_name(name)):
            self._columns[spelling] = encode(series, spelling)

    def with_column(self, name: str, series: pd.Series) -> "Table":
        """A table of a new frame, in which this column is replaced or added."""
        frame = self.source.copy()
        if name in self.names:
            frame.isetitem(self.position(name), series)
        else:
            frame[name] = series.array
        table = Table(frame)
        table.notes = self.notes
        return table

    def codes(self, name: str) -> dict[str, float]:
        """The number behind each of a column's value labels."""
        return dict(self.remarks.codes.get(self._own_name(name), {}))

    def is_stored_as_text(self, name: str) -> bool:
        return self._own_name(name) in self.remarks.texts

    def _own_name(self, name: str) -> str:
        return self.names[self.position(name)]

    def symbol(self, name: str) -> str:
        return f"x{self.position(name) + 1}_"

    def level_symbol(self, name: str, level: str) -> str:
        levels = self.column(name).levels
        if level not in levels:
            by_code = {label(code): text for text, code in self.codes(name).items()}
            level = by_code.get(level, level)
        if level not in levels:
            raise unknown(f"level of column {name!r}:", level, levels)
        return f"{self.symbol(name)}l{levels.index(level) + 1}_"

    def value_for_r(self, name: str, code: float) -> float | str:
        """One of a column's `values`: a number, or a level as R text."""
        return f'"{self.symbol(name)}l{code:.0f}_"' if self.column(name).is_factor else code

    def names_in(self, r_text: str) -> list[str]:
        """The columns that some generated R text mentions, in order."""
        found = (self.names[int(number) - 1] for number, _ in GENERATED.findall(r_text))
        return list(dict.fromkeys(found))

    def for_r(
        self,
        names: Iterable[str],
        rows: NDArray[np.bool_],
        filled: Mapping[str, NDArray[np.float64]] | None = None,
    ) -> bridge.Frame:
        """These columns and rows as an R data frame, with `filled` in place of their own values."""
        columns = {self.symbol(name): (name, self.column(name)) for name in names}

        def vector(symbol: str) -> Any:
            name, column = columns[symbol]
            values = (filled or {}).get(name, column.values)[rows]
            if column.is_factor:
                levels = [f"{symbol}l{code + 1}_" for code in range(len(column.levels))]
                return bridge.Factor(values, levels, column.kind == "ordered")
            return bridge.Logical(values) if column.kind == "logical" else values

        vectors, count = OnDemand(columns, vector), int(rows.sum())
        is_small = count * len(columns) < limits.KEPT_CELLS
        return bridge.Frame(dict(vectors) if is_small else vectors, count, is_small)

    def translate(self, r_text: str) -> str:
        """R's text with the user's own names and labels."""

        def original(match: re.Match[str]) -> str:
            number, level = int(match[1] or match[2]), int(match[3] or 0)
            if number == 0 and 1 <= level <= len(self.source):
                return str(self.source.index[level - 1])
            if not 1 <= number <= len(self.names):
                return match[0]
            name = self.names[number - 1]
            if level:
                return self.column(name).levels[level - 1]
            return repr(name) if match[1] else as_r_prints(name)

        return reworded(r_text, _QUOTED_OR_BARE.sub(original, r_text))

    def as_formula(self, r_text: str) -> str:
        """Like `translate`, with names and labels escaped so that R can parse the text again."""

        def original(match: re.Match[str]) -> str:
            name = self.names[int(match[1]) - 1]
            if match[2]:
                return re.sub(r'["\\]', r"\\\g<0>", self.translate(match[0]))
            is_bare = _SYNTACTIC.fullmatch(name) and not RESERVED.fullmatch(name)
            return name if is_bare else "`" + re.sub(r"[`\\]", r"\\\g<0>", name) + "`"

        return GENERATED.sub(original, r_text)

    @contextlib.contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            if not error.has_generated_names:
                raise
            raise type(error)(self.translate(str(error))) from None
