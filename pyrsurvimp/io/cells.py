"""A column of text cells, and its reading as numbers, truth values or labels."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data import missing_words
from .spreadsheets import unguarded

_TRUTH = {"true": True, "false": False}
_GROUPING = " \u00a0\u202f'’"


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+)"
    point = re.escape(decimal)
    return re.compile(
        rf"[-+−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?[Ii]nf"
    )


_NUMBERS = {".": _number_pattern(".", "," + _GROUPING), ",": _number_pattern(",", "." + _GROUPING)}


@dataclass(frozen=True)
class Cells:
    """Row k holds `texts[codes[k]]`, so that each different text is looked at once.

    A missing value is empty, and so is the last of the texts.
    """

    codes: NDArray[np.intp]
    texts: list[str]

    @classmethod
    def of(cls, values: Any) -> "Cells":
        codes, found = pd.factorize(np.asarray(values, dtype=object))
        return cls(codes, [*tidied(found.tolist()), ""])

    @property
    def present(self) -> list[str]:
        return list(filter(None, self.texts))

    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes % len(self.texts), minlength=len(self.texts))

    def among(self, words: frozenset[str]) -> set[str]:
        """The texts that are one of these words, in any letter case."""
        if (words - {""}).isdisjoint(map(str.lower, self.texts)):
            return set()
        return {text for text in self.texts if text and text.lower() in words}

    def without(self, absent: Collection[str]) -> "Cells":
        texts = ["" if text in absent else text for text in self.texts] if absent else self.texts
        return Cells(self.codes, texts)

    def spread(self, values: Any) -> pd.Series:
        """From an array with a value for each text, the column."""
        return pd.Series(values.take(self.codes), copy=False)


def tidied(texts: Iterable[str]) -> list[str]:
    stripped = list(map(str.strip, texts))
    if (joined := "".join(stripped)).isascii() and "'" not in joined:
        return stripped
    return [
        text if text in missing_words.SURE else unguarded(unicodedata.normalize("NFC", text))
        for text in stripped
    ]


def decimal_marks(present: Collection[str]) -> set[str]:
    """The decimal marks under which every cell is a number."""
    return {mark for mark, number in _NUMBERS.items() if all(map(number.fullmatch, present))}


def agreed_mark(marks: Iterable[set[str]]) -> str | None:
    """The decimal mark of the columns that leave no doubt, if they have the same."""
    certain = {mark for seen in marks if len(seen) == 1 for mark in seen}
    return certain.pop() if len(certain) == 1 else None


def as_numbers(cells: Cells, mark: str) -> pd.Series:
    spelling = str.maketrans({**dict.fromkeys(".," + _GROUPING), mark: ".", "−": "-"})
    joined = "\n".join(cells.texts).translate(spelling)
    plain = joined.split("\n")
    if not any(plain) or re.search(r"[^-+0-9\n]|[0-9]{19}", joined):
        return cells.spread(np.array([float(text) if text else math.nan for text in plain]))
    values = np.array([int(text or 0) for text in plain], dtype=np.int64)
    whole = cells.spread(pd.arrays.IntegerArray(values, np.array(plain, dtype=object) == ""))
    return whole if whole.hasnans else whole.astype(np.int64)


def as_truths(cells: Cells) -> pd.Series | None:
    if not all(text.lower() in _TRUTH for text in cells.texts if text):
        return None
    return cells.spread(pd.array([_TRUTH.get(text.lower()) for text in cells.texts], "boolean"))


def as_labels(cells: Cells) -> pd.Series:
    return cells.spread(np.array([text or math.nan for text in cells.texts], dtype=object))
