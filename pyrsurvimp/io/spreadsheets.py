"""CSV in which no text is a live formula when a spreadsheet opens it."""

import re
from typing import Any

import pandas as pd

# Levels such as + and -- are harmless, as are numbers. Whatever looks guarded is guarded again.
_LIVE = re.compile(r"'*\s*(?:[=@]|[-+](?![-+]*\Z|[\d.]+(?:[eE][-+]?\d+)?\Z))|'*[\t\r]")


def csv_text(frame: pd.DataFrame, **options: Any) -> str:
    """An apostrophe goes before such text, and `ps.read` takes it off."""
    safe = frame.set_axis([_guarded(name) for name in frame.columns], axis=1)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_guarded))
    return str(safe.to_csv(index=False, **options))


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _LIVE.match(cell) else cell


def _guarded(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _LIVE.match(value) else value
