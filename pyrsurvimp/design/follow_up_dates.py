"""Follow-up that is given as dates."""

import pandas as pd

from ..data import dates
from ..data.oddities import are_padded_codes
from ..data.table import Table
from ..formula.syntax import Apply, Name, Node
from ..support.errors import InputError, listing


def read_dates(times: list[Node], table: Table, notes: list[str]) -> None:
    """Take the columns of the times as dates where they are text, or numbers such as 20210305.

    A registry's 0012, which elsewhere would be a code, is a number here.
    """
    names = list(dict.fromkeys(name for node in times for name in _names(node)))
    texts = {}
    for name in names:
        column = table.column(name)
        if column.is_factor and are_padded_codes(column.levels) and len(column.levels[0]) < 6:
            table.replace(name, pd.to_numeric(table.series(name).astype(object)))
        elif column.is_factor and dates.looks_like_dates(text := table.series(name).astype(object)):
            texts[name] = text
        elif (
            len(names) > 1
            and column.kind == "number"
            and (compact := _compact_dates(table, name)) is not None
        ):
            table.replace(name, compact)
            notes.append(f"The numbers in column {name!r} were read as dates: year, month, day.")
    for name, parsed in dates.parse_dates(texts).items() if texts else ():
        table.replace(name, parsed)
    zoned = [name for name in names if getattr(table.series(name).dtype, "tz", None)]
    for name in zoned if len(zoned) < len(names) else ():
        # Beside a date without a zone, it is the local calendar that counts.
        table.replace(name, table.series(name).dt.tz_localize(None))
    is_date = [is_calendar_date(Name(name), table) for name in names]
    if (
        sum(is_date) == 1
        and len(names) > 1
        and all(table.column(name).kind in ("date", "number") for name in names)
    ):
        raise InputError(
            f"Of {listing(names)}, only {names[is_date.index(True)]} holds dates. Give both "
            "ends of the follow-up as dates, or both as numbers."
        )


def is_calendar_date(node: Node, table: Table) -> bool:
    if not isinstance(node, Name) or table.column(node.text).kind != "date":
        return False
    return bool(table.series(node.text).dtype.kind != "m")  # "m" is a duration


def _names(node: Node) -> list[str]:
    if isinstance(node, Apply):
        return [name for part in node.arguments for name in _names(part)]
    return [node.text] if isinstance(node, Name) else []


def _compact_dates(table: Table, name: str) -> pd.Series | None:
    column = table.column(name)
    values = column.distinct
    if len(values) == 0 or values[0] < 19_000_101 or values[-1] > 21_001_231 or (values % 1).any():
        return None
    digits = pd.Series(column.values).map("{:.0f}".format, na_action="ignore")
    parsed = pd.to_datetime(digits, format="%Y%m%d", errors="coerce")
    return parsed if parsed.notna().sum() == digits.notna().sum() else None
