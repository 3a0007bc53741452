"""A table that is ready for a paper."""

import os
from collections.abc import Sequence

import pandas as pd

from ..data.spreadsheets import csv_text
from ..display import documents, printing
from ..display.latex import as_latex
from ..display.page import Table, render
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
        names = [": ".join(filter(None, own)) for own in zip(above, table.header, strict=True)]
        rows = [["  " * (entry.mark == "sub") + entry.text for entry in row] for row in table.rows]
        return pd.DataFrame(rows, columns=names)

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
        above = [text if k == span - 1 else "" for text, span in table.groups for k in range(span)]
        rows = [*[above] * bool(above), table.header, *self.to_frame().to_numpy().tolist()]
        lines = [" ".join(table.footnotes)] * bool(table.footnotes)
        return printing.Page([table.caption], [printing.Grid("", rows)], self.notes, lines)

    def _repr_html_(self) -> str:
        return render("notebook.html", content=self._content, notes=self.notes)


def content_of(table: PaperTable) -> Table:
    return table._content
