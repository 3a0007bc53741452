"""One analysis as a self-contained page."""

import math
from typing import Any

import numpy as np
from matplotlib import pyplot

from ..data.table import Table as DataTable
from ..diagnostics import checks
from ..diagnostics.missingness import missingness
from ..display import printing
from ..inference.fitted_data import FittedData
from ..inference.pooling import Pooled
from ..inference.routes import fit_complete_cases
from ..inference.summary import readable_table, summary_table
from ..models import part_of
from ..records.estimates import Estimates
from ..support.errors import Error, in_words
from .methods_text import MethodsText
from .page import Entry, Picture, Table, render
from .result_plots import forest_plot
from .text import result_page

_ENOUGH = 0.1  # of the standard error (White, Royston and Wood 2011)
_MOST_PANELS = 12


def as_html(result: Estimates) -> str:
    fitted, notes = FittedData.of(result), list(result.notes)
    complete = _complete_cases(result, fitted, notes) if result.imputed_cells else None
    page, text = result_page(result), MethodsText(result)
    with pyplot.ioff():
        others = {} if complete is None else {"complete cases": complete}
        forest = forest_plot([result, *others.values()], [result.provenance["method"], *others])
        return render(
            "analysis.html",
            heading=page.heading,
            tables=[
                *_coefficients(result, complete),
                *map(_table, page.tables[readable_table(result)["part"].nunique() :]),
            ],
            forest=_picture("Estimates with their 95% intervals.", forest),
            enough=_monte_carlo(result) if result.m > 1 else None,
            missing=_missing_values(fitted, notes),
            checks=_checks(fitted, notes) if result.imputed_cells else [],
            notes=list(dict.fromkeys(notes)),
            methods=text,
            provenance=result.provenance,
        )


def _complete_cases(result: Estimates, fitted: FittedData, notes: list[str]) -> Estimates | None:
    try:
        seed = result.provenance.get("bootstrap_seed")
        complete = fit_complete_cases(DataTable(fitted.imputed.original), fitted.model, seed=seed)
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


def _coefficients(result: Estimates, complete: Estimates | None) -> list[Table]:
    beside = (
        {}
        if complete is None
        else {(row.part, row.term): row for row in summary_table(complete).itertuples()}
    )
    tables = []
    for part, own in readable_table(result).groupby("part", sort=False):
        shown = part_of(result.model, part)
        header = [(shown.ratio or "estimate").capitalize(), "95% CI", "p"]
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
                shown.caption,
                ["Term", *ours, *header * bool(groups)],
                rows,
                groups,
            )
        )
    return tables


def _effect(row: Any) -> list[str]:
    if not math.isnan(row.ratio):
        point, low, high = printing.ratio_texts(row.ratio, row.ratio_low, row.ratio_high)
    else:
        point, low, high = (f"{value:#.3g}" for value in (row.estimate, row.ci_low, row.ci_high))
    return [point, f"{low} to {high}", printing.p_text(row.p_value)]


def _monte_carlo(result: Estimates) -> tuple[str, Table]:
    summary = summary_table(result)
    errors = Pooled.of(result).monte_carlo_error
    shares = errors / summary["std_error"].to_numpy()
    names = [
        f"{row.term} ({row.part})" if result.has_parts else row.term for row in summary.itertuples()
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
        found = missingness(imputed.original.iloc[:, sorted(positions)], outcomes=[])
    except Error as error:
        return {"reading": f"They could not be described. {error}", "tables": [], "pictures": []}
    notes += [
        f"In the description of the missing values: {note}"
        for note in found.notes
        if note not in notes
    ]
    page = printing.page_of(found)
    patterns = [_picture("The patterns of missing values.", found.plot())] if page.tables else []
    return {
        "reading": found.reading,
        "tables": list(map(_table, page.tables[:1])),
        "pictures": patterns,
    }


def _checks(fitted: FittedData, notes: list[str]) -> list[Picture]:
    imputed, columns = fitted.imputed, fitted.imputed.filled_names(fitted.design.table)
    if len(columns) > _MOST_PANELS:
        notes.append(f"The checks show the first {_MOST_PANELS} imputed columns.")
    shown = columns[:_MOST_PANELS]
    caption = (
        "Imputed values beside the observed ones. They may differ under MAR, but should be "
        "plausible."
    )
    pictures = [_picture(caption, checks.plot_distributions(imputed, shown))]
    if imputed.chains and (traced := [name for name in shown if name in imputed.chains.columns]):
        caption = "The chains should cross freely and have no trend, with R-hat near 1."
        pictures.append(_picture(caption, checks.plot_trace(imputed, traced)))
    return pictures
