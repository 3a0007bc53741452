"""Cells such as <0.8, which say only that a value lies beyond a detection limit."""

import math
import numbers
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..support.errors import InputError, listing

_CELL = re.compile(r"\s*(?:([<>≤≥])\s*(=?)\s*)?([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*")
_THOUSANDS = re.compile(r"(?<![\d,])[1-9]\d{0,2},\d{3}(?!\d)")


class DetectionLimitError(InputError):
    """Raised wherever such a column is read as it stands. Imputing reads it again by `split`."""

    column = ""

    @classmethod
    def of(cls, name: str, entries: list[str], rows: str) -> "DetectionLimitError":
        error = cls(
            f"Column {name!r} holds numbers, but also {listing(map(repr, entries), 5)} in {rows}. "
            "Only method compatible can take values beyond a detection limit, in analyze "
            "or impute with a survival model: it draws each beyond its limit. To set them to "
            "missing, or to the limit, would bias the analysis. If they are categories, make the "
            "column a Categorical."
        )
        error.column = name
        return error


def is_limit(cell: object) -> bool:
    return isinstance(cell, str) and bool((found := _CELL.fullmatch(cell)) and found[1])


def limit_entries(cells: list[object]) -> list[str]:
    """The limits among some distinct cells, if all the others are numbers."""
    texts = [cell for cell in cells if not isinstance(cell, numbers.Real)]
    if not all(isinstance(text, str) and _CELL.fullmatch(text) for text in texts):
        return []
    commas = [text for text in map(str, texts) if "," in text]
    is_unclear = all(map(_THOUSANDS.search, commas)) or any("." in str(text) for text in texts)
    return [] if commas and is_unclear else [str(text) for text in texts if is_limit(text)]


def split(series: pd.Series) -> tuple[pd.Series, NDArray[np.float64]]:
    """The numbers, with a hole at each limit, and each cell's lowest and highest possible value."""
    codes, cells = pd.factorize(series.astype(object))
    readings = np.array([*map(_reading, cells), (math.nan, -math.inf, math.inf)])[codes]
    return pd.Series(readings[:, 0], series.index, name=series.name), readings[:, 1:]


def _reading(cell: object) -> tuple[float, float, float]:
    found = _CELL.fullmatch(str(cell))
    assert found is not None
    number = float(found[3].replace(",", "."))
    if not found[1]:
        return number, -math.inf, math.inf
    side = -math.inf if found[1] in "<≤" else math.inf
    limit = number if found[2] or found[1] in "≤≥" else math.nextafter(number, side)
    return math.nan, min(limit, side), max(limit, side)
