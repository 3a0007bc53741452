"""The parts of a report that check the imputation."""

import math

import numpy as np

from ..diagnostics import checks
from ..diagnostics.missingness import missingness
from ..display import printing
from ..display.documents import picture
from ..display.page import Block, Entry, Paragraph, Picture, Table
from ..inference.fitted_data import FittedData
from ..inference.misfit import misfit_table
from ..inference.pooling import Pooled
from ..inference.summary import coefficient_names, summary_table
from ..records.estimates import Estimates
from ..support.errors import Error, in_words

_ENOUGH = 0.1  # of the standard error (White, Royston and Wood 2011)
_MOST_PANELS = 12


def monte_carlo(result: Estimates) -> list[Block]:
    summary = summary_table(result)
    errors = Pooled.of(result).monte_carlo_error
    shares = errors / summary["std_error"].to_numpy()
    names = coefficient_names(result)
    rows = [
        [
            Entry(name),
            *(Entry(f"{x:#.3g}") for x in (row.estimate, row.std_error, error)),
            Entry(f"{share:.0%}", "over" if share > _ENOUGH else ""),
            Entry(f"{row.fmi:.2f}"),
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
    header = ["Term", "Estimate", "Standard error", "Monte Carlo error", "Share", "FMI"]
    key = [
        "The Monte Carlo error is how far another seed would move the estimate.",
        "FMI is the fraction of missing information.",
    ]
    return [Paragraph([verdict]), Table("", header, rows, footnotes=key)]


def misfit(result: Estimates) -> list[Block]:
    table, names = misfit_table(result), coefficient_names(result)
    shares = table["bias"].abs() / summary_table(result)["std_error"]
    rows = [
        [
            Entry(name),
            Entry(f"{row.bias:+#.2g}"),
            Entry(f"{row.std_error:#.2g}"),
            Entry(f"{share:.0%}"),
            Entry("Yes" if row.is_flagged else "No", "over" if row.is_flagged else ""),
        ]
        for name, row, share in zip(names, table.itertuples(), shares, strict=True)
    ]
    verdict = "No bias that is both beyond chance and large enough to matter was found."
    if flagged := np.array(names)[table["is_flagged"]].tolist():
        verdict = f"Its misfit may bias {in_words(flagged)}. The notes say what to try."
    key = [
        "The observed values were drawn again as if they were missing, and the errors were "
        "weighted to stand for the missing values. The bias is on the coefficient's scale.",
        "The share is of the coefficient's standard error. A bias is flagged if that is over a "
        "half, and the bias is beyond chance.",
    ]
    header = ["Term", "Estimated bias", "Its standard error", "Share", "Flagged"]
    return [Paragraph([verdict]), Table("", header, rows, footnotes=key)]


def missing_values(fitted: FittedData, notes: list[str]) -> list[Block]:
    imputed, design = fitted.imputed, fitted.design
    names = [*design.outcome.columns, *design.covariates, *imputed.provenance.get("columns", [])]
    derived = imputed.provenance.get("derived", [])
    positions = {
        design.table.position(name) for name in names if name not in [*design.clusters, *derived]
    }
    try:
        found = missingness(imputed.original.iloc[:, sorted(positions)], outcomes=[])
    except Error as error:
        return [Paragraph([f"They could not be described. {error}"])]
    notes += [
        f"In the description of the missing values: {note}"
        for note in found.notes
        if note not in notes
    ]
    page = printing.page_of(found)
    patterns = [picture("The patterns of missing values.", found.plot())] if page.tables else []
    return [Paragraph([found.reading]), *page.tables[:1], *patterns]


def imputed_values(fitted: FittedData, notes: list[str]) -> list[Picture]:
    imputed, columns = fitted.imputed, fitted.imputed.filled_names(fitted.design.table)
    of_score = imputed.provenance.get("weighting", {}).get("columns", {}).values()
    columns = [name for name in columns if name not in of_score]
    if len(columns) > _MOST_PANELS:
        notes.append(f"The checks show the first {_MOST_PANELS} imputed columns.")
    shown = columns[:_MOST_PANELS]
    caption = "Imputed values beside the observed ones. They may differ, but should be plausible."
    pictures = [picture(caption, checks.plot_distributions(imputed, shown))]
    if imputed.chains and (traced := [name for name in shown if name in imputed.chains.columns]):
        caption = "The chains should cross freely and have no trend, with R-hat near 1."
        pictures.append(picture(caption, checks.plot_trace(imputed, traced)))
    return pictures
