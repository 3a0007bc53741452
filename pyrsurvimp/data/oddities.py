"""Signs that a column does not hold what it seems to."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..support import limits
from ..support.errors import InputError, counted, listing
from . import missing_words
from .columns import Column, describe_rows, label
from .detection import DetectionLimitError, is_limit, limit_entries
from .spellings import has_genotypes

ID_NAME = re.compile(r"(?i:(^|[\W_])(pat|subj|usubj)?id$)|[a-z]I[Dd]$")
_CODE_NAME = re.compile(r"(?i)(id|cd|code|site|centre|center)$|^site")
_CODE = re.compile(r"-?(9+|9+[78]|88+|77+)(\.9+)?|-1")
_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~]=?\s*[-\d.,]+|-?[\d.,]*[.,]\d+|#[A-Z/0]+[!?]")
_NUMBER = {
    mark: re.compile(rf"\s*[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?\s*") for mark in ".,"
}


def code_notes(column: Column) -> list[str]:
    """A value such as 999 or -99 that lies far from the rest."""
    values, found = column.distinct, list[float]()
    while len(values) > 2 and _CODE.fullmatch(label(values[0])) and values[0] < 0:
        found, values = [*found, values[0]], values[1:]
    while len(values) > 2 and _CODE.fullmatch(label(values[-1])):
        found, values = [*found, values[-1]], values[:-1]

    def is_far(code: float) -> bool:
        gap = max(code - values[-1], values[0] - code)
        share = 0.25 if abs(code) > 9 and np.sum(column.values == code) > 1 else 1
        is_impossible = code < 0 <= values[0] and (code != -1 or len(values) > 10)
        return bool(gap > max(share * np.ptp(values), 3) or is_impossible)

    if not (codes := sorted(filter(is_far, found))):
        return []
    return [
        f"Column {column.name!r} has {listing(map(label, codes))} in "
        f"{np.isin(column.values, codes).sum():,} of its rows, far from the others "
        f"({values[0]:g} to {values[-1]:g}). If that is a missing value's code, give it as na."
    ]


def missing_word_notes(column: Column) -> list[str]:
    seen = tuple(column.show(code) for code in column.distinct.tolist() if column.is_factor)
    if not (words := missing_words.among(seen)):
        return []
    rows = np.isin(column.values, [column.levels.index(word) + 1 for word in words]).sum()
    return [
        f"Column {column.name!r} has {listing(map(repr, words))} in {counted(rows, 'row')}, which "
        "was taken as a value like any other. If it means that the value is missing, that can "
        "bias the analysis: give it as na when you read the file, or set it to missing."
    ]


def digit_notes(column: Column, *, is_stored_as_text: bool) -> list[str] | None:
    """None unless a file had good reason to keep these numbers as text."""
    if not all(map(_NUMBER["."].fullmatch, column.levels)):
        return None
    is_padded = any(re.match(r"0\d", level) for level in column.levels)
    if not (is_stored_as_text or is_padded):
        return None
    if _CODE_NAME.search(column.name) or not (is_padded or len(column.levels) > 10):
        return []
    return [
        f"Column {column.name!r} holds numbers as text, so it was taken as categories. For one "
        f'slope, read it as numbers: ps.read(path, numbers=["{column.name}"]), or --numbers.'
    ]


def is_identifier(column: Column) -> bool:
    """Of numbers: the rows counted off, or all different under a name such as patient_id."""
    values = column.values[~column.missing]
    if column.kind != "number" or len(values) <= 10 or (values % 1).any():
        return False
    if ID_NAME.search(column.name):
        return len(column.distinct) == len(values)
    return bool((np.diff(values) == 1).all())


def check_numbers_as_text(column: Column, index: pd.Index) -> list[str]:
    """Refuse a column of numbers that a few entries have made text. A few levels get a note."""
    counts = np.bincount(
        np.nan_to_num(column.values).astype(int), minlength=len(column.levels) + 1
    )[1:]
    readings = (
        np.array([bool(number.fullmatch(x)) for x in column.levels]) for number in _NUMBER.values()
    )
    is_number = max(readings, key=lambda texts: int(counts[texts].sum()))
    limits = limit_entries(list(column.levels))

    def rows_with(entries: list[str]) -> str:
        codes = [column.levels.index(level) + 1 for level in entries]
        return describe_rows(index, np.isin(column.values, codes))

    if limits and is_number.sum() > 10:  # however many are beyond the limit
        raise DetectionLimitError.of(column.name, limits, rows_with(limits))
    if is_number.sum() < 2 or 2 * counts[is_number].sum() < counts.sum():
        return []
    is_many, odd = is_number.sum() > 10, [column.levels[k] for k in np.flatnonzero(~is_number)]
    if not odd and is_many:
        raise InputError(
            f"Column {column.name!r} holds numbers as text. Convert it with pd.to_numeric or "
            "ps.read's option numbers, or make it a Categorical if they are labels."
        )
    if limits:
        raise DetectionLimitError.of(column.name, limits, rows_with(limits))
    odd = [level for level in odd if not is_limit(level)] or odd
    entries = listing(map(repr, odd), 5)
    fault = f"Column {column.name!r} holds numbers, but also {entries} in {rows_with(odd)}"
    if any(map(is_limit, odd)):
        raise InputError(f"{fault}. Write its numbers with a point, and no comma for thousands.")
    if is_many or any(map(_NEARLY_A_NUMBER.fullmatch, odd)) or any(map(is_limit, column.levels)):
        raise InputError(f"{fault}. Correct those entries, or give them as na.")
    return [f"{fault}, so it is taken as categories."] if odd else []


def spelling_notes(column: Column) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for level in column.levels:
        spellings.setdefault(" ".join(level.casefold().split()), []).append(level)
    if has_genotypes(column.levels):
        return []
    alike = [" and ".join(map(repr, texts)) for texts in spellings.values() if len(texts) > 1]
    note = (
        f"Column {column.name!r} has levels that differ only in case or spaces: {listing(alike)}."
    )
    return [note] if alike else []


def are_padded_codes(present: Sequence[str]) -> bool:
    """Such as the identifiers 0017 and 0018, whose zeros must not be lost."""
    is_even = all(cell.isdecimal() and len(cell) == len(present[0]) > 2 for cell in present)
    return is_even and any(cell[0] == "0" for cell in present)


def has_too_many_levels(column: Column) -> bool:
    count = len(column.distinct)
    return count > limits.LEVELS or (count > 10 and 2 * count > int(np.sum(~column.missing)))
