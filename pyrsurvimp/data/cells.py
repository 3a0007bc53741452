"""Give a column of text cells its type."""

import math
import re
import unicodedata

import pandas as pd

from ..support.errors import InputError, listing

_MISSING = {"", "na", "n/a", "nan", "null", "#n/a", "<na>", ".", "?"}
_TRUTH = {"true": True, "false": False}
_GROUPING = " \u00a0\u202f'’"


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+)"
    point = re.escape(decimal)
    return re.compile(
        rf"[-+−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?[Ii]nf"
    )


_NUMBERS = {".": _number_pattern(".", "," + _GROUPING), ",": _number_pattern(",", "." + _GROUPING)}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_marks(cells: set[str]) -> set[str]:
    """The decimal marks under which every cell of a column is a number."""
    present = [cell for cell in cells if not is_missing(cell)]
    return {mark for mark, number in _NUMBERS.items() if all(map(number.fullmatch, present))}


def typed(
    name: str, cells: list[str], marks: set[str], file_mark: str | None, notes: list[str]
) -> pd.Series:
    """`marks` are the decimal marks that suit the column; `file_mark` is the file's, if known."""
    text = pd.Series([None if is_missing(cell) else cell for cell in cells], dtype=object)
    present = list(text.dropna().unique())
    if marks and not _are_padded_codes(present):
        return _numbers(name, text, present, marks, file_mark)
    if all(cell.lower() in _TRUTH for cell in present):
        return text.str.lower().map(_TRUTH).astype("boolean")
    return _merge_spellings(name, text, notes)


def _are_padded_codes(cells: list[str]) -> bool:
    """Such as the identifiers 0017 and 0018, whose zeros must not be lost."""
    is_padded = any(len(cell) > 2 and cell[0] == "0" for cell in cells[:1000])
    return is_padded and all(cell.isdecimal() and len(cell) == len(cells[0]) for cell in cells)


def _numbers(
    name: str, text: pd.Series, present: list[str], marks: set[str], file_mark: str | None
) -> pd.Series:
    if len(marks) == 1:
        [mark] = marks
    else:
        unclear = [cell for cell in present if "." in cell or "," in cell]
        if unclear and file_mark is None:
            raise InputError(
                f"Column {name!r} has values such as {unclear[0]!r}, where the mark may be a "
                "decimal one or may set off thousands. Save the file without thousands separators "
                "and with decimal points."
            )
        mark = file_mark or "."
    spelling = str.maketrans({**dict.fromkeys(".," + _GROUPING), mark: ".", "−": "-"})
    plain = {cell: cell.translate(spelling) for cell in present}
    if present and all(re.fullmatch(r"[-+]?[0-9]{1,18}", cell) for cell in plain.values()):
        integers = pd.array([cell and int(plain[cell]) for cell in text], dtype="Int64")
        return pd.Series(integers if text.hasnans else integers.astype("int64"))
    return text.map({cell: float(number) for cell, number in plain.items()}).astype(float)


def _merge_spellings(name: str, text: pd.Series, notes: list[str]) -> pd.Series:
    """Spell labels that differ only in case, spaces or a full stop as most rows spell them."""
    commonest: dict[str, str] = {}
    changes = {}
    for cell in text.value_counts().index:
        usual = commonest.setdefault(_plain_spelling(cell), cell)
        if usual != cell:
            changes[cell] = usual
    if changes:
        merged = listing(f"{cell!r} as {usual!r}" for cell, usual in changes.items())
        notes.append(f"In column {name!r}, read {merged}.")
    return pd.Series([math.nan if cell is None else changes.get(cell, cell) for cell in text])


def _plain_spelling(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).removesuffix(".")
