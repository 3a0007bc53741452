"""Results as text for a terminal and as HTML for a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from ..support.errors import printable


@dataclass(frozen=True)
class Grid:
    """A table of text. The first row is the header."""

    caption: str
    rows: list[list[str]]


@dataclass(frozen=True)
class Page:
    heading: list[str]
    tables: list[Grid]
    notes: list[str]
    conclusions: list[str] = field(default_factory=list)


class Displayed(ABC):
    """What prints as a page, in a terminal and in a notebook."""

    @abstractmethod
    def _page(self) -> Page: ...

    def __repr__(self) -> str:
        return as_text(self._page())

    def _repr_html_(self) -> str:
        return as_html(self._page())


def page_of(displayed: Displayed) -> Page:
    return displayed._page()


def p_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def ratio_texts(ratio: float, low: float, high: float) -> list[str]:
    """With enough decimals that a ratio for one unit of a lab value is not 1.00 to 1.00."""
    decimals = next((places for places in range(2, 7) if high - low >= 10 ** (1 - places)), 7)
    return [
        f"{value:.{decimals}f}" if 0.01 <= value < 1e4 else f"{value:.2g}"
        for value in (ratio, low, high)
    ]


def as_text(page: Page) -> str:
    blocks = ["\n".join(page.heading), *map(_grid_text, page.tables)]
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


def _grid_text(grid: Grid) -> str:
    rows = [[printable(cell).replace("\n", "\\n") for cell in row] for row in grid.rows]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows
    ]
    return "\n".join(map(str.rstrip, [grid.caption, *lines] if grid.caption else lines))


def as_html(page: Page) -> str:
    title, *details = map(html.escape, page.heading)
    blocks = [f"<p>{'<br>'.join([f'<strong>{title}</strong>', *details])}</p>"]
    blocks += map(_grid_html, page.tables)
    blocks += (f"<p>{html.escape(line)}</p>" for line in page.conclusions)
    if page.notes:
        items = "".join(f"<li>{html.escape(note)}</li>" for note in page.notes)
        blocks.append(f"<p>Notes:</p><ul>{items}</ul>")
    # The classes keep a notebook from reading a $ in the user's text as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _grid_html(grid: Grid) -> str:
    def line(cells: list[str], tag: str) -> str:
        sides = ["left", *["right"] * (len(cells) - 1)]
        inner = "".join(
            f'<{tag} style="text-align:{side};padding:0.2em 0.6em">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{inner}</tr>"

    header, *rows = grid.rows
    caption = f"<p><em>{html.escape(grid.caption)}</em></p>" if grid.caption else ""
    body = "".join(line(row, "td") for row in rows)
    return f"{caption}<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"
