"""One analysis as a self-contained page."""

import math
from typing import Any

import numpy as np
from matplotlib import pyplot

from .. import printing
from ..analysis import fit
from ..completions import FittedData
from ..diagnostics.missingness import missingness
from ..errors import Error, in_words
from ..result import Result
from .methods_text import MethodsText
from .page import Entry, Picture, Table, render

_ENOUGH = 0.1  # of the standard error (White, Royston and Wood 2011)
_MOST_PANELS = 12


def as_html(result: Result) -> str:
    fitted, notes = FittedData.of(result), list(result.notes)
    complete = _complete_cases(result, fitted, notes) if result.imputed_cells else None
    page, text = result._page(), MethodsText(result)
    with pyplot.ioff():
        others = {} if complete is None else {"complete cases": complete}
        forest = result.plot(*others.values(), labels=[result.provenance["method"], *others])
        return render(
            "analysis.html",
            heading=page.heading,
            tables=[
                *_coefficients(result, complete),
                *map(_table, page.tables[result.summary()["part"].nunique() :]),
            ],
            forest=_picture("Estimates with their 95% intervals.", forest),
            enough=_monte_carlo(result) if result.m > 1 else None,
            missing=_missing_values(fitted, notes),
            checks=_checks(fitted, notes) if result.imputed_cells else [],
            notes=list(dict.fromkeys(notes)),
            methods=text,
            provenance=result.provenance,
        )


def _complete_cases(result: Result, fitted: FittedData, notes: list[str]) -> Result | None:
    try:
        complete = fit(
            fitted.imputed._original, fitted.model, seed=result.provenance.get("bootstrap_seed")
        )
    except Error as error:
        notes.append(f"There is no complete-case fit. {error}")
        return None
    notes += [
        f"In the complete-case fit: {note}"
        for note in complete.notes
        if note not in notes and not note.startswith("Complete cases:")
    ]
    return complete


def _picture(caption: str, figure: Any) -> Picture:
    picture = Picture.of(caption, figure)
    pyplot.close(figure)
    return picture


def _table(grid: printing.Grid) -> Table:
    return Table(grid.caption, grid.rows[0], [list(map(Entry, row)) for row in grid.rows[1:]])


def _coefficients(result: Result, complete: Result | None) -> list[Table]:
    beside = (
        {}
        if complete is None
        else {(row.part, row.term): row for row in complete.summary().itertuples()}
    )
    tables = []
    for part, own in result.summary().groupby("part", sort=False):
        header = [printing.RATIO_NAMES.get(part, "estimate").capitalize(), "95% CI", "p"]
        rows = []
        for row in own.itertuples():
            cells = [row.term, *_effect(row), *[f"{row.fmi:.2f}"] * (result.m > 1)]
            if complete is not None:
                cells += _effect(beside[part, row.term]) if (part, row.term) in beside else [""] * 3
            rows.append(list(map(Entry, cells)))
        ours = [*header, *["FMI"] * (result.m > 1)]
        groups = [("", 1), (f"Imputed ({result.n_rows:,} rows)", len(ours))]
        groups = (
            [] if complete is None else [*groups, (f"Complete cases ({complete.n_rows:,} rows)", 3)]
        )
        tables.append(
            Table(
                printing.CAPTIONS.get(part, ""),
                ["Term", *ours, *header * bool(groups)],
                rows,
                groups,
            )
        )
    return tables


def _effect(row: Any) -> list[str]:
    if row.part in printing.RATIO_NAMES:
        point, low, high = printing.ratio_texts(row.ratio, row.ratio_low, row.ratio_high)
    else:
        point, low, high = (f"{value:#.3g}" for value in (row.estimate, row.ci_low, row.ci_high))
    return [point, f"{low} to {high}", printing.p_text(row.p_value)]


def _monte_carlo(result: Result) -> tuple[str, Table]:
    summary = result.summary()
    errors = result._pooled.estimates.std(axis=0, ddof=1) / math.sqrt(result.m)
    shares = errors / summary["std_error"].to_numpy()
    names = [
        f"{row.term} ({row.part})" if summary["part"].nunique() > 1 else row.term
        for row in summary.itertuples()
    ]
    rows = [
        [
            Entry(name),
            *(Entry(f"{x:#.3g}") for x in (row.estimate, row.std_error, error)),
            Entry(f"{share:.0%}", "over" * bool(share > _ENOUGH)),
        ]
        for name, row, error, share in zip(names, summary.itertuples(), errors, shares, strict=True)
    ]
    verdict = (
        f"Yes: with m = {result.m}, every Monte Carlo error is within a tenth of its standard "
        "error."
    )
    if (shares > _ENOUGH).any():
        needed = 10 * math.ceil(result.m * (shares.max() / _ENOUGH) ** 2 / 10)
        verdict = (
            f"No: with m = {result.m}, the Monte Carlo error of "
            f"{in_words(np.array(names)[shares > _ENOUGH])} "
            f"is above a tenth of the standard error. About {needed:,} imputations would do."
        )
    return verdict, Table(
        "", ["Term", "Estimate", "Standard error", "Monte Carlo error", "Share"], rows
    )


def _missing_values(fitted: FittedData, notes: list[str]) -> dict[str, Any]:
    imputed, design = fitted.imputed, fitted.design
    names = [*design.outcome.columns, *design.covariates, *imputed.provenance.get("columns", [])]
    derived = imputed.provenance.get("derived", [])
    positions = {
        design.table.position(name) for name in names if name not in [*design.clusters, *derived]
    }
    try:
        found = missingness(imputed._original.iloc[:, sorted(positions)], outcomes=[])
    except Error as error:
        return {"reading": f"They could not be described. {error}", "tables": [], "pictures": []}
    notes += [
        f"In the description of the missing values: {note}"
        for note in found.notes
        if note not in notes
    ]
    page = found._page()
    patterns = [_picture("The patterns of missing values.", found.plot())] if page.tables else []
    return {
        "reading": found.reading,
        "tables": list(map(_table, page.tables[:1])),
        "pictures": patterns,
    }


def _checks(fitted: FittedData, notes: list[str]) -> list[Picture]:
    imputed, names = fitted.imputed, fitted.design.table.names
    columns = [names[position] for position in imputed._filled[0]]
    if len(columns) > _MOST_PANELS:
        notes.append(f"The checks show the first {_MOST_PANELS} imputed columns.")
    shown = columns[:_MOST_PANELS]
    caption = (
        "Imputed values beside the observed ones. They may differ under MAR, but should be "
        "plausible."
    )
    pictures = [_picture(caption, imputed.plot_distributions(shown))]
    if imputed._chains and (traced := [name for name in shown if name in imputed._chains.columns]):
        caption = "The chains should cross freely and have no trend, with R-hat near 1."
        pictures.append(_picture(caption, imputed.plot_trace(traced)))
    return pictures
