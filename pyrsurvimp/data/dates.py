"""Dates written as text."""

import contextlib
import datetime
import re
from collections.abc import Mapping

import pandas as pd

from ..support.errors import InputError
from .columns import describe_rows

ORDERS = ("dmy", "mdy", "ymd")
_DATE = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{1,4})"
    r"|([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)"
    r"|(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4}))"
    r"(?:[T :]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(z|[-+]\d\d:?\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_ISO = re.compile(r"(?:1[89]|2[01])\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:k]: number for number, name in enumerate(_NAMES.split(), 1) for k in (3, 4, 9)}
Moments = dict[str, datetime.datetime]


def looks_like_dates(text: pd.Series) -> bool:
    sample = text[:200] if text[:200].notna().all() else text.dropna()[:200]
    return 2 * sum(isinstance(x, str) and bool(_DATE.fullmatch(x.strip())) for x in sample) > len(
        sample
    )


def readable_dates(columns: Mapping[int, pd.Series], order: str | None) -> dict[int, pd.Series]:
    """Dates that can't be read stay text, and are an error only where a model needs them."""
    texts = {
        str(key): column
        for key, column in columns.items()
        if column.dtype.kind == "O" and column.dtype != "category" and looks_like_dates(column)
    }
    found: dict[str, pd.Series] = {}
    for group in (texts, *({key: text} for key, text in texts.items())):
        if group.keys() - found.keys():
            with contextlib.suppress(InputError):
                found |= parse_dates(group, order)
    return {int(key): column for key, column in found.items()}


def parse_dates(columns: Mapping[str, pd.Series], order: str | None = None) -> dict[str, pd.Series]:
    """The columns share one order of day and month, which any of them may show."""
    coded = {name: pd.factorize(text.astype(object)) for name, text in columns.items()}
    cells = {cell: name for name, (_, texts) in coded.items() for cell in texts.tolist()}
    if all(map(_ISO.fullmatch, cells)):  # which pandas reads much faster
        with contextlib.suppress(ValueError):
            return {name: pd.to_datetime(text, format="ISO8601") for name, text in columns.items()}
    readings = {tried: _read(cells, tried) for tried in ([order] if order else ORDERS)}
    best = max(readings.values(), key=len)
    if unread := [cell for cell in cells if cell not in best]:
        text = columns[cells[unread[0]]]
        raise InputError(
            f"Column {cells[unread[0]]!r} holds dates, but {unread[0]!r}, in "
            f"{describe_rows(text.index, text.isin(unread[:1]).to_numpy())}, is not one in the "
            "order that the others have. Correct it, or set it to missing."
        )
    whole = [moments for moments in readings.values() if len(moments) == len(cells)]
    # 05/03/21 could be of 2005, but a day read as a year spreads the dates over thirty.
    if whole[1:] and whole[-1] is readings.get("ymd") and _span(whole[-1]) > 2 * _span(whole[0]):
        whole.pop()
    if unclear := [cell for cell in cells if whole[0][cell] != whole[-1][cell]]:
        raise InputError(
            f"Column {cells[unclear[0]]!r} has dates such as {unclear[0]!r}, where the day and the "
            "month are ambiguous. Give their order: --date-order dmy or mdy, or "
            'ps.read(path, date_order="dmy"). In a frame, use pd.to_datetime.'
        )
    return {
        name: pd.Series(
            pd.to_datetime([*map(whole[0].get, texts), None]).take(codes), columns[name].index
        )
        for name, (codes, texts) in coded.items()
    }


def _span(moments: Moments) -> datetime.timedelta:
    return max(moments.values()) - min(moments.values())


def _read(cells: Mapping[str, str], order: str) -> Moments:
    moments = {}
    for cell in cells:
        try:
            if found := _DATE.fullmatch(cell.strip()):
                moments[cell] = _moment(found.groups(), order)
        except (ValueError, KeyError):
            continue
    return moments


def _moment(parts: tuple[str, ...], order: str) -> datetime.datetime:
    if parts[0]:
        day, month, year = parts[:3] if len(parts[0]) <= 2 else parts[2::-1]
    elif parts[3]:
        month, day, year = parts[3:6]
    else:
        fields = dict(zip("ymd" if len(parts[6]) == 4 else order, parts[6:9], strict=True))
        day, month, year = (fields[letter] for letter in "dmy")
    if len(year) not in (2, 4) or not 1700 < (number := _year(year)) < 2260:
        raise ValueError
    hour, minute, second, half, zone = parts[9:]
    hours = int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    month_number = int(month) if month.isdigit() else _MONTHS[month.lower()]
    moment = datetime.datetime(number, month_number, int(day), hours, int(minute or 0))
    offset = datetime.datetime.strptime(zone.upper(), "%z").utcoffset() if zone else None
    return (
        moment + datetime.timedelta(seconds=float(second or 0)) - (offset or datetime.timedelta())
    )


def _year(digits: str) -> int:
    """Two digits are of 1969 to 2068, as in POSIX."""
    return int(digits) + (0 if len(digits) == 4 else 1900 if int(digits) > 68 else 2000)
