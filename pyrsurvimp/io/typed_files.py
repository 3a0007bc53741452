"""The columns of a file that says their types. It is believed: only its user can overrule it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..data import dates
from ..data.columns import label
from ..data.remarks import Remarks
from ..support.errors import counted, listing
from .cells import Cells
from .formats.labelled import Labelled
from .formats.layout import Grid
from .read_options import ReadOptions
from .typist import Typist


def frame_of(source: Labelled, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    names = list(map(str, source.frame.columns))
    options.check_names(names)
    columns = {}
    for position, name in enumerate(names):
        column = source.frame.iloc[:, position].reset_index(drop=True)
        labels = source.labels.get(name, {})
        column = _without_codes(name, column, labels, options.missing_codes(name), remarks)
        is_text = column.dtype.kind == "O" and pd.api.types.infer_dtype(column) == "string"
        if is_text and options.is_numbers(name):
            typist = Typist(ReadOptions(numbers=name, decimal=options.decimal), remarks)
            column = typist.frame(Grid([name], [Cells.of(column)]))[name]
        elif is_text:
            remarks.texts.append(name)
        columns[position] = _with_labels(name, column, labels, remarks)
    if options.date_order:
        columns |= dates.readable_dates(columns, options.date_order)
    frame = pd.DataFrame(columns)
    frame.index, frame.columns = source.frame.index, source.frame.columns
    return frame


def _without_codes(
    name: str, column: pd.Series, labels: Mapping[Any, str], codes: set[Any], remarks: Remarks
) -> pd.Series:
    """A code may be given by its value or by its label."""
    if not codes or column.dtype.kind == "b":
        return column
    codes = codes | {code for code, text in labels.items() if text.strip() in codes}
    cells = column.astype(object if column.dtype.kind in "iuf" else str)
    if not (is_code := cells.isin(codes) & column.notna()).any():
        return column
    found = column[is_code].unique()
    spelled = listing(labels.get(code) or label(code) or "blank text" for code in found)
    remarks.note_on(name, f"read {spelled} as missing ({counted(int(is_code.sum()), 'cell')}).")
    is_factor = column.dtype == "category"
    return column.cat.remove_categories(list(found)) if is_factor else column.mask(is_code)


def _with_labels(
    name: str, column: pd.Series, labels: Mapping[Any, str], remarks: Remarks
) -> pd.Series:
    seen = set(column.dropna().unique()) if labels else set()
    named = {code: labels[code].strip() for code in sorted(seen & labels.keys())}
    if not named:
        return column
    if len(named) < len(seen):
        spelled = listing(f"{label(code)} = {text!r}" for code, text in named.items())
        remarks.note_on(
            name,
            f"the codes were kept, since only some have labels ({spelled}). Give any that stand "
            "for a missing value as na.",
        )
        return column
    counts = Counter(named.values())
    named = {c: x if counts[x] == 1 and x else f"{x} ({label(c)})" for c, x in named.items()}
    if not isinstance(next(iter(named)), str):
        remarks.codes[name] = {text: float(code) for code, text in named.items()}
    return pd.Series(pd.Categorical(column.map(named), list(named.values())))
