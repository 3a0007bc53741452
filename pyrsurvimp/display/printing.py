"""Results as text for a terminal and as HTML for a notebook."""

import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from ..support.errors import printable
from .page import Table, render


@dataclass(frozen=True)
class Page:
    heading: list[str]
    tables: list[Table]
    notes: list[str]
    conclusions: list[str] = field(default_factory=list)


class Displayed(ABC):
    """What prints as a page, in a terminal and in a notebook."""

    @abstractmethod
    def _page(self) -> Page: ...

    def __repr__(self) -> str:
        return as_text(self._page())

    def _repr_html_(self) -> str:
        return render("notebook.html", page=self._page())


def page_of(displayed: Displayed) -> Page:
    return displayed._page()


def p_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def p_clause(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def ratio_texts(ratio: float, low: float, high: float) -> list[str]:
    """With enough decimals that a ratio for one unit of a lab value is not 1.00 to 1.00."""
    decimals = next((places for places in range(2, 7) if high - low >= 10 ** (1 - places)), 7)
    return [
        f"{value:.{decimals}f}" if 0.01 <= value < 1e4 else f"{value:.2g}"
        for value in (ratio, low, high)
    ]


def as_text(page: Page) -> str:
    blocks = ["\n".join(page.heading), *map(_table_text, page.tables)]
    if page.conclusions:
        lines = (textwrap.fill(line, 88, subsequent_indent="  ") for line in page.conclusions)
        blocks.append("\n".join(lines))
    if page.notes:
        blocks.append("\n".join(["Notes:", *map(note_text, page.notes)]))
    return printable("\n\n".join(blocks))


def note_text(note: str) -> str:
    return textwrap.fill(
        printable(note), 88, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


def _table_text(table: Table) -> str:
    above = [text if k == span - 1 else "" for text, span in table.groups for k in range(span)]
    cells = [above, *table.cells] if above else table.cells
    rows = [[printable(cell).replace("\n", "\\n") for cell in row] for row in cells]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([name.ljust(first), *map(str.rjust, rest, others)]) for name, *rest in rows]
    return "\n".join(map(str.rstrip, [table.caption, *lines] if table.caption else lines))
