"""Results as text for a terminal and as HTML for a notebook."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .errors import counted, listing, printable

RATIO_NAMES = {"hazard": "hazard ratio", "latency": "hazard ratio", "incidence": "odds ratio"}
CAPTIONS = {
    "incidence": "Incidence: the odds of being uncured",
    "latency": "Latency: the hazard among the uncured",
    "fixed": "Fixed effects",
}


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


def heading(
    provenance: Mapping[str, Any], rows: int | None, events: int | None, cells: Mapping[str, int]
) -> list[str]:
    if rows is None:
        return [f"Pooled from {provenance['m']} fits"]
    lines = []
    if "model" in provenance:
        lines.append(f"{provenance['model']} model: {' '.join(provenance['formula'].split())}")
    if "incidence" in provenance:
        lines[-1] += f"; incidence ~ {' '.join(provenance['incidence'].split())}"
    if "id" in provenance:
        lines[-1] += f"; id = {provenance['id']}"
    counts = [counted(rows, "row"), counted(sum(cells.values()), "imputed cell")]
    if events is not None:
        counts.insert(1, counted(events, "event"))
    by_column = listing(f"{name} {count:,}" for name, count in cells.items())
    lines.append(", ".join(counts) + (f" ({by_column})" if cells else ""))
    steps = [f"Method: {provenance['method']}"]
    if cells:
        steps.append(counted(provenance["m"], "imputation"))
        if provenance["seed"] is not None:
            steps.append(f"seed {provenance['seed']}")
    lines.append(", ".join(steps))
    if "bootstrap_seed" in provenance:
        samples = f"{provenance['resamples']:,} bootstrap samples"
        lines.append(f"Standard errors from {samples}, seed {provenance['bootstrap_seed']}")
    return lines


def coefficient_tables(summary: pd.DataFrame) -> list[Grid]:
    return [_part_table(part, rows) for part, rows in summary.groupby("part", sort=False)]


def _part_table(part: str, summary: pd.DataFrame) -> Grid:
    columns = {
        "term": list(summary["term"]),
        "estimate": [f"{value:#.4g}" for value in summary["estimate"]],
        "std. error": [f"{value:#.3g}" for value in summary["std_error"]],
    }
    if part in RATIO_NAMES:
        triples = summary[["ratio", "ratio_low", "ratio_high"]].to_numpy()
        ratios = [ratio_texts(*triple) for triple in triples]
        columns[RATIO_NAMES[part]] = [ratio for ratio, _, _ in ratios]
        columns["95% CI"] = [f"{low} to {high}" for _, low, high in ratios]
    else:
        limits = summary[["ci_low", "ci_high"]].to_numpy()
        columns["95% CI"] = [f"{low:#.4g} to {high:#.4g}" for low, high in limits]
    columns["p"] = list(map(p_text, summary["p_value"]))
    if (summary["fmi"] > 0).any():
        columns["fmi"] = [f"{value:.2f}" for value in summary["fmi"]]
    rows = map(list, zip(*columns.values(), strict=True))
    return Grid(CAPTIONS.get(part, ""), [list(columns), *rows])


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
