"""The description of the missing values, laid out for reading."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..display import printing
from ..display.page import Table
from ..support.errors import counted, listing

_WIDTH, _MOST_PATTERNS = 100, 12
_MODELS = {"baseline": "baseline covariates", "earlier": "earlier outcomes"}


def missingness_page(
    counts: pd.DataFrame,
    patterns: pd.DataFrame,
    regressions: pd.DataFrame,
    correlations: pd.DataFrame,
    little: Any,
    notes: list[str],
    reading: list[str],
) -> printing.Page:
    """From the tables of a `Missingness`."""
    incomplete = list(patterns.columns[1:])
    heading = [
        f"Missing values: {counted(int(counts['n'].iloc[0]), 'row')}, {len(incomplete):,} of "
        f"{counted(counts['column'].nunique(), 'column')} incomplete"
    ]
    if not incomplete:
        return printing.Page(heading, [], notes, reading)
    tables = [_counts(counts[counts["column"].isin(incomplete)]), _patterns(patterns)]
    lines = []
    twins: dict[bytes, list[str]] = {}
    for name in incomplete:
        twins.setdefault(patterns.iloc[:, 1:][name].to_numpy().tobytes(), []).append(name)
    repeats = [name for _, *others in twins.values() for name in others]
    lines += [
        f"Missing in just the same rows as {first}, which stands for them: {listing(others, 20)}."
        for first, *others in twins.values()
        if others
    ]
    regressions = regressions[~regressions["column"].isin(repeats)]
    for model, rows in regressions.groupby("model", sort=False):
        has_contrast = rows["status"] != "no contrast"
        if has_contrast.any():
            tables.append(_odds_ratios(_MODELS[model], rows[has_contrast]))
        if names := list(rows["column"][~has_contrast]):
            lines.append(
                f"Not regressed on the {_MODELS[model]}, as where those are known they are always "
                f"or never missing: {listing(names, 20)}."
            )
    if (regressions["status"] == "separated").any():
        lines.append(
            '"separated": the term predicts missingness perfectly, so it has no odds ratio.'
        )
    if (regressions["status"] == "undetermined").any():
        lines.append('"undetermined": beside such a term, nothing is left to estimate this from.')
    if (correlations := correlations.drop(columns=repeats, errors="ignore")).size:
        rows = [
            [name, *(f"{r:.2f}" for r in values)] for name, *values in correlations.itertuples()
        ]
        tables.append(Table.of("Correlations with being missing", [["", *correlations], *rows]))
    if little:
        p_value = printing.p_text(little.p_value)
        lines.append(
            f"Little's test of MCAR: chi-squared {little.statistic:.1f} on {little.df} df, "
            f"p {'' if p_value[0] == '<' else '= '}{p_value}."
        )
    pieces = [piece for table in tables for piece in _within_width(table)]
    return printing.Page(heading, pieces, notes, [*lines, *reading])


def _counts(counts: pd.DataFrame) -> Table:
    sizes = counts.drop_duplicates("group")
    rows = [
        [name, *(f"{row.missing:,} ({_percent(row.share)})" for row in rows.itertuples())]
        for name, rows in counts.groupby("column", sort=False)
    ]
    header = [["", *sizes["group"]], ["rows", *(f"{n:,}" for n in sizes["n"])]]
    return Table.of("Missing values by column", header + rows)


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _patterns(patterns: pd.DataFrame) -> Table:
    rows = [[f"{value:,}" for value in row] for row in patterns.to_numpy()[:_MOST_PATTERNS]]
    caption = "Patterns (1 = observed)"
    if len(rows) < len(patterns):
        caption += f": the commonest {len(rows)} of {len(patterns):,}"
    return Table.of(caption, [["rows", *patterns.columns[1:]], *rows])


def _odds_ratios(predictors: str, rows: pd.DataFrame) -> Table:
    cells = {(row.term, row.column): _odds_ratio(row) for row in rows.itertuples()}
    sizes = rows.drop_duplicates("column")
    body = [
        [term, *(cells.get((term, column), "") for column in sizes["column"])]
        for term in rows["term"].unique()
    ]
    totals = ["N (missing)", *(f"{row.n:,} ({row.missing:,})" for row in sizes.itertuples())]
    caption = f"Odds ratios of being missing, by {predictors} (95% CI)"
    return Table.of(caption, [["", *sizes["column"]], *body, totals])


def _odds_ratio(row: Any) -> str:
    if row.status != "ok":
        return str(row.status)
    return "{} ({} to {})".format(*printing.ratio_texts(row.odds_ratio, row.ci_low, row.ci_high))


def _within_width(table: Table) -> Iterator[Table]:
    """A wide table in pieces, each with the first column."""
    labels, *columns = zip(*table.cells, strict=True)
    while columns:
        room, piece = _WIDTH - max(map(len, labels)), list[tuple[str, ...]]()
        while columns and ((room := room - 2 - max(map(len, columns[0]))) >= 0 or not piece):
            piece.append(columns.pop(0))
        yield Table.of(
            table.caption, [list(r) for r in zip(labels, *piece, strict=True) if any(r[1:])]
        )
        table = Table("", [], [])
