"""The sections of a report that check the missing values, the imputation and the hazards."""

import math
from dataclasses import replace

import numpy as np

from ..diagnostics import checks
from ..diagnostics.missingness import Missingness, missingness, relabelled
from ..display import printing
from ..display.documents import picture
from ..display.page import Block, Entry, Paragraph, Table
from ..families import require_survival
from ..inference.misfit import is_checked, misfit_table
from ..inference.pooling import Pooled
from ..inference.summary import summary_table
from ..prediction import quality
from ..support import references
from ..support.errors import Error, in_words
from ..support.notes import kind_of
from .curve_plots import schoenfeld_plots
from .labels import labels_in_order
from .main_sections import MOST_TERMS
from .setting import Section, Setting

_ENOUGH = 0.1  # of the standard error (White, Royston and Wood 2011)
_MOST_PANELS = 12
_MISSING = "Missing values"


def monte_carlo(setting: Setting) -> Section:
    result, section = setting.result, Section("Were there enough imputations?")
    if result.m == 1 or not result.coefficients:
        return section
    summary, errors = summary_table(result), Pooled.of(result).monte_carlo_error
    shares, names = (
        errors / summary["std_error"].to_numpy(),
        labels_in_order(result, setting.labels),
    )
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
    header = ["Term", "Coefficient", "Standard error", "Monte Carlo error", "Share", "FMI"]
    key = [
        "The Monte Carlo error is how far another seed would move the coefficient, and the share "
        "is of the standard error.",
        "FMI is the fraction of missing information.",
    ]
    table = Table("The Monte Carlo error of each coefficient", header, rows, footnotes=key)
    return replace(section, blocks=[Paragraph([verdict]), table])


def misfit(setting: Setting) -> Section:
    result, section = setting.result, Section("Does the imputation fit the observed values?")
    if not is_checked(result):
        return section
    if (table := setting.optional("check of the misfit", lambda: misfit_table(result))) is None:
        return section
    names = labels_in_order(result, setting.labels)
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
    caption = "The bias that the imputation's misfit implies for each coefficient"
    section.blocks += [Paragraph([verdict]), Table(caption, header, rows, footnotes=key)]
    section.methods.append(
        "The imputation was checked by drawing the observed values again, and estimating the "
        "bias that its errors implied for each coefficient."
    )
    return section


def missing_values(setting: Setting) -> Section:
    """Of every column that the analysis or one of the report's parts used."""
    imputed, design = setting.fitted.imputed, setting.fitted.design
    table, derived = design.table, imputed.provenance.get("derived", [])
    names = [
        x for x in setting.columns if x in table.names and x not in (*design.clusters, *derived)
    ]
    names += [
        part for x in derived if x in setting.columns for part in imputed.parts_of_assigned(x) or ()
    ]
    frame = imputed.original.iloc[:, sorted(set(map(table.position, names)))]
    labels = [setting.labels.name(str(name)) for name in frame.columns]
    if not frame.isna().any(axis=None):
        rows = "In the rows that were analysed, no" if _has_dropped_rows(setting) else "No"
        return Section(_MISSING, [Paragraph([f"{rows} value of {in_words(labels)} is missing."])])
    try:
        found = relabelled(missingness(frame, outcomes=[]), setting.labels.name)
    except Error as error:
        return Section(_MISSING, [Paragraph([f"They could not be described. {error}"])])
    return _described(found, printing.page_of(found).tables[:1], [found.reading], setting)


def _has_dropped_rows(setting: Setting) -> bool:
    return any(kind_of(note) == "no_outcome" for note in setting.result.notes)


def given_missing_values(found: Missingness, setting: Setting) -> Section:
    setting.require_same_data("description of the missing values", found.origin)
    found = relabelled(found, setting.labels.name)
    page = printing.page_of(found)
    lines = [found.reading, *(line for line in page.conclusions if line not in found.reading)]
    return _described(found, page.tables, lines, setting)


def _described(
    found: Missingness, tables: list[Table], lines: list[str], setting: Setting
) -> Section:
    blocks: list[Block] = [Paragraph([" ".join(lines)]), *tables]
    if tables:
        blocks.append(picture("The patterns of missing values.", found.plot()))
    ways = (
        ["logistic regressions of each column's being missing"] if len(found.regressions()) else []
    )
    if found.little is not None:
        ways.append(f"Little's test {setting.cite(references.LITTLE)}")
    methods = (
        [f"What the missing values depended on was examined by {in_words(ways)}."] if ways else []
    )
    return Section(_MISSING, blocks, methods, found.notes)


def imputed_values(setting: Setting) -> Section:
    imputed, section = setting.fitted.imputed, Section("Checks of the imputation")
    if not setting.result.imputed_cells:
        return section
    of_score = imputed.provenance.get("weighting", {}).get("columns", {}).values()
    columns = [x for x in imputed.filled_names(setting.fitted.design.table) if x not in of_score]
    if len(columns) > _MOST_PANELS:
        section.notes.append(f"They show the first {_MOST_PANELS} imputed columns.")
    shown = columns[:_MOST_PANELS]
    caption = "Imputed values beside the observed ones. They may differ, but should be plausible."
    figure = checks.plot_distributions(imputed, shown, label=setting.labels.name)
    section.blocks.append(picture(caption, figure))
    if imputed.chains and (traced := [name for name in shown if name in imputed.chains.columns]):
        caption = "The chains of the imputation. They should cross freely and have no trend, with "
        figure = checks.plot_trace(imputed, traced, label=setting.labels.name)
        section.blocks.append(picture(f"{caption}R-hat near 1.", figure))
    return section


def proportionality(setting: Setting) -> Section:
    result, model = setting.result, setting.fitted.model
    is_testable = "proportional_hazards" in model.r_functions and result.converged
    if not (is_testable and result.coefficients) or result.provenance.get("tt"):
        return Section("")
    hazards, said = require_survival(model).tested_hazards, list(result.notes)
    section = Section(f"Are the {hazards} proportional?")
    tests = setting.optional("test of the hazards", lambda: quality.proportional_hazards(result))
    if tests is None:
        return section
    names = ("All terms" if x == "GLOBAL" else setting.labels.term(x) for x in tests["term"])
    rows = [
        [*map(Entry, x)] for x in zip(names, map(printing.p_text, tests["p_value"]), strict=True)
    ]
    key = ["A small p-value says that the term's effect changes with time."]
    section.blocks.append(
        Table(f"Tests of proportional {hazards}", ["Term", "p"], rows, footnotes=key)
    )
    text = (
        f"Whether the {hazards} were proportional was tested by each term's "
        f"product with a scale of time {setting.cite(references.GRAMBSCH)}"
    )
    if result.m > 1:
        text += (
            ", with the tests pooled over the imputations "
            f"{setting.cite(references.LI_CHI_SQUARES)}"
        )
    if len(tests) <= MOST_TERMS:
        each = ", with a thin line for each data set" if result.m > 1 else ""
        caption = (
            f"Each coefficient along time, from the Schoenfeld residuals{each}. If the {hazards} "
            "are proportional, the band holds the dashed line."
        )
        figure = schoenfeld_plots(result, setting.labels, None, setting.clock())
        section.blocks.append(picture(caption, figure))
        text += ", and was examined in plots of Schoenfeld residuals"
    section.methods.append(f"{text}.")
    section.notes = [note for note in result.notes if note not in said]
    return section
