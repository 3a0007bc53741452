"""From a file's columns to a frame: types, missing codes, dates and value labels."""

import contextlib
import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..support.errors import InputError, counted, listing, unknown
from . import cells, dates
from .columns import label
from .formats.labelled import Labelled

MissingCodes = Any  # one, several, or those of each column


@dataclass
class Typist:
    """`codes` gets, for each column whose labels replaced numbers, the number of each label."""

    na: MissingCodes
    date_order: str | None
    notes: list[str]
    codes: dict[str, dict[str, float]] = field(default_factory=dict)

    def from_text(self, columns: Sequence[tuple[str, list[str]]], separator: str) -> pd.DataFrame:
        self._check_names([name for name, _ in columns])
        return self._with_dates(self._typed(columns, separator))

    def from_labelled(self, source: Labelled) -> pd.DataFrame:
        frame = source.frame
        self._check_names(list(map(str, frame.columns)))
        columns = [
            self._tidied(
                frame.iloc[:, position].reset_index(drop=True), source.labels.get(name, {})
            )
            for position, name in enumerate(frame.columns)
        ]
        return self._with_dates(columns).set_axis(frame.index)

    def _check_names(self, names: list[str]) -> None:
        for name in self.na if isinstance(self.na, Mapping) else ():
            if name is not None and name not in names:
                raise unknown("column in na:", name, names)

    def _typed(self, columns: Sequence[tuple[str, list[str]]], separator: str) -> list[pd.Series]:
        columns = [(name, self._blanked(name, values)) for name, values in columns]
        marks = [cells.decimal_marks(set(values)) for _, values in columns]
        file_mark = _file_decimal_mark(separator, marks)
        return [
            cells.typed(name, values, own, file_mark, self.notes).rename(name)
            for (name, values), own in zip(columns, marks, strict=True)
        ]

    def _missing_codes(self, name: str) -> set[Any]:
        """Each as text and as a number, so that -99 finds -99.0."""
        by_column = self.na if isinstance(self.na, Mapping) else {None: self.na}
        given = (by_column.get(None), by_column.get(name))
        several = (
            own if isinstance(own, Iterable) and not isinstance(own, str) else [own]
            for own in given
        )
        texts = {label(code).strip() for own in several for code in own if code is not None}
        return {*texts, *(number for number in map(_as_number, texts) if number is not None)}

    def _blanked(self, name: str, values: list[str]) -> list[str]:
        if not (codes := self._missing_codes(name)):
            return values
        found = {cell for cell in set(values) if cell and {cell, _as_number(cell)} & codes}
        self._note_codes(name, [cell for cell in values if cell in found])
        return ["" if cell in found else cell for cell in values]

    def _note_codes(self, name: str, found: Sequence[Any]) -> None:
        if found:
            spelled = listing(dict.fromkeys(map(label, found)))
            self.notes.append(
                f"In column {name!r}, read {spelled} as missing ({counted(len(found), 'cell')})."
            )

    def _tidied(self, column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
        name = str(column.name)
        is_text = pd.api.types.infer_dtype(column) == "string"
        if is_text and not labels:
            text = ["" if pd.isna(x) else unicodedata.normalize("NFC", x).strip() for x in column]
            self._note_codes(name, [cell for cell in text if cell and cells.is_missing(cell)])
            return self._typed([(name, text)], ",")[0]
        codes = [*self._missing_codes(name), *[""] * is_text]
        if codes and (is_text or column.dtype.kind in "iuf" or column.dtype == "category"):
            is_code = column.astype(object).isin(codes)
            self._note_codes(name, [cell for cell in column[is_code] if cell != ""])
            column = column.mask(is_code) if is_code.any() else column
        return self._with_labels(name, column, labels)

    def _with_labels(self, name: str, column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
        seen = set(column.dropna().unique()) if labels else set()
        named = {code: labels[code].strip() for code in sorted(seen & labels.keys())}
        if not named:
            return column
        if len(named) < len(seen):
            spelled = listing(f"{label(code)} = {text!r}" for code, text in named.items())
            self.notes.append(
                f"Column {name!r} keeps its codes, since only some have labels ({spelled}). Give "
                "any that stand for a missing value as na."
            )
            return column
        counts = Counter(named.values())
        named = {
            c: text if counts[text] == 1 and text else f"{text} ({label(c)})"
            for c, text in named.items()
        }
        if not isinstance(next(iter(named)), str):
            self.codes[name] = {text: float(code) for code, text in named.items()}
        return pd.Series(pd.Categorical(column.map(named), list(named.values())), name=column.name)

    def _with_dates(self, columns: list[pd.Series]) -> pd.DataFrame:
        """Dates that can't be read stay text, and are an error only where a model needs them."""
        texts = {
            str(position): column
            for position, column in enumerate(columns)
            if column.dtype.kind == "O"
            and column.dtype != "category"
            and dates.looks_like_dates(column)
        }
        for group in (texts, *({key: text} for key, text in texts.items())):
            with contextlib.suppress(InputError):
                for key, parsed in (
                    dates.parse_dates(group, self.date_order).items() if group else ()
                ):
                    columns[int(key)] = parsed
                if group is texts:
                    break
        return pd.concat(columns, axis=1)


def _as_number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        number = float(text.replace(",", ".").replace("−", "-"))
        return None if math.isnan(number) else number
    return None


def _file_decimal_mark(separator: str, marks: list[set[str]]) -> str | None:
    """The mark that the unambiguous columns agree on. In a comma-separated file, else a point."""
    certain = {mark for own in marks if len(own) == 1 for mark in own}
    if len(certain) == 1:
        return certain.pop()
    return "." if separator == "," and not certain else None
