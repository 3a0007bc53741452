"""The types of a text file's or a sheet's columns, which the file does not say."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from ..data import dates, missing_words
from ..data.detection import is_limit
from ..data.oddities import are_padded_codes
from ..data.remarks import Remarks
from ..data.spellings import usual_spellings
from ..support.errors import InputError, counted, listing
from . import cells
from .cells import Cells
from .formats.layout import Grid
from .read_options import ReadOptions, as_number


@dataclass(frozen=True)
class Typist:
    options: ReadOptions
    remarks: Remarks

    def frame(self, grid: Grid) -> pd.DataFrame:
        self.options.check_names(grid.names)
        columns = dict(enumerate(grid.columns))
        texts = {
            k: self._blanked(grid.names[k], column)
            for k, column in columns.items()
            if isinstance(column, Cells)
        }
        marks = {k: cells.decimal_marks(column.present) for k, column in texts.items()}
        seen = [*marks.values(), set(grid.decimal or "")]
        file_mark = self.options.decimal or cells.agreed_mark(seen)
        if grid.separator == "," and all(len(signs) != 1 for signs in seen):
            file_mark = file_mark or "."
        for k, column in texts.items():
            columns[k] = self._typed(grid.names[k], column, marks[k], file_mark)
        columns |= dates.readable_dates({k: columns[k] for k in texts}, self.options.date_order)
        frame = pd.DataFrame(columns)
        frame.columns = grid.names
        return frame if grid.row_names is None else frame.set_axis(grid.row_names)

    def _blanked(self, name: str, column: Cells) -> Cells:
        column = column.without(column.among(missing_words.PLAIN))
        codes = self.options.missing_codes(name)
        found = (
            {x for x in column.present if x in codes or as_number(x) in codes} if codes else set()
        )
        if self.options.tidy:
            found |= column.among(missing_words.SURE)
            if likely := column.among(missing_words.LIKELY) - found:
                rest = [x for x in column.without(found | likely).present if not is_limit(x)]
                is_measured = cells.decimal_marks(rest) or dates.looks_like_dates(pd.Series(rest))
                found |= likely if len(rest) > 1 and is_measured else set()
        if found:
            counts = [
                pair for pair in zip(column.texts, column.counts(), strict=True) if pair[0] in found
            ]
            spelled = listing(dict.fromkeys(text for text, _ in counts))
            total = counted(sum(count for _, count in counts), "cell")
            self.remarks.note_on(name, f"read {spelled} as missing ({total}).")
        return column.without(found)

    def _typed(self, name: str, column: Cells, marks: set[str], file_mark: str | None) -> pd.Series:
        is_wanted = self.options.is_numbers(name)
        if marks and (is_wanted or not are_padded_codes(column.present)):
            mark = next(iter(marks)) if len(marks) == 1 else file_mark
            unclear = (
                None if mark else next((x for x in column.texts if "." in x or "," in x), None)
            )
            if unclear is None:
                return cells.as_numbers(column, mark or ".")
            self.remarks.faults[name] = [
                unclear,
                f"Column {name!r} has values such as {unclear!r}, where the mark may be a decimal "
                "one or may set off thousands. Name the file's decimal mark: --decimal . or "
                'ps.read(path, decimal=".").',
            ]
            return cells.as_labels(column)
        if is_wanted:
            odd = [
                text for text in column.present if not cells.decimal_marks([text])
            ] or column.present
            raise InputError(
                f"Column {name!r} can't be read as numbers, as it has "
                f"{listing(map(repr, odd), 5)}. Give any that stand for a missing value as na."
            )
        truths = cells.as_truths(column)
        return cells.as_labels(self._merged(name, column)) if truths is None else truths

    def _merged(self, name: str, column: Cells) -> Cells:
        if not self.options.tidy or len(column.texts) > 1000:
            return column
        counts: Counter[str] = Counter()
        for text, count in zip(column.texts, column.counts().tolist(), strict=True):
            counts[text] += count
        del counts[""]
        if changes := usual_spellings(counts):
            merged = listing(f"{text!r} as {usual!r}" for text, usual in changes.items())
            self.remarks.note_on(name, f"read {merged}. To keep them apart, turn tidy off.")
        return Cells(column.codes, [changes.get(text, text) for text in column.texts])
