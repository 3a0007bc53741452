"""A table that is ready for a paper."""

import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..data.fingerprint import Fingerprint
from ..display import documents, printing
from ..display.latex import as_latex
from ..display.page import Table
from ..io.spreadsheets import csv_text
from ..support.errors import checks_options
from ..support.files import write_together


class PaperTable(printing.Displayed):
    """A table of text, which shows in a notebook. Made by `table_one` and by `Result.table`.

    Attributes
    ----------
    notes : list of str

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> result = ps.analyze(lung, cox, m=3, seed=1)
    >>> table = result.table(labels={"wt.loss": "Weight loss (pounds)"})
    >>> table.save("table_2.docx")
    """

    # For a report: its data, and any model's heading. Earlier releases have neither.
    origin: Fingerprint | None = None
    of_model: str | None = None

    def __init__(self, content: Table, numbers: pd.DataFrame, notes: Sequence[str]) -> None:
        self._content, self._numbers = content, numbers
        self.notes = list(dict.fromkeys(notes))

    def summary(self) -> pd.DataFrame:
        """The numbers behind it, unrounded."""
        return self._numbers.copy()

    def to_frame(self) -> pd.DataFrame:
        """Its cells, as text."""
        table = self._content
        above = [text for text, span in table.groups for _ in range(span)] or [""] * len(
            table.header
        )
        names = [": ".join(filter(None, texts)) for texts in zip(above, table.header, strict=True)]
        return pd.DataFrame(table.cells[1:], columns=names)

    @checks_options
    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write it as the name's ending says: ``.csv``, ``.html``, ``.tex`` or ``.docx``."""
        file = documents.checked_path(path, documents.TABLES, force=force)
        if (suffix := documents.suffix_of(file)) in documents.DOCUMENTS:
            documents.write_document(file, "", [self._content], force=force)
        else:
            text = as_latex(self._content) if suffix == ".tex" else csv_text(self.to_frame())
            write_together({file: text}, force=force)

    def _page(self) -> printing.Page:
        table = self._content
        lines = [" ".join(table.footnotes)] if table.footnotes else []
        bare = replace(table, caption="", footnotes=[])
        return printing.Page([table.caption], [bare], self.notes, lines)


def content_of(table: PaperTable) -> Table:
    return table._content
