"""Imputations and results as they print."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from ..display.page import Table
from ..display.printing import Page, p_text, ratio_texts
from ..families import part_of
from ..families.base import Model, Part
from ..inference.penalised_terms import extras_table
from ..inference.summary import readable_table
from ..inference.variance_components import intraclass_correlations, variance_components
from ..records.completed import Completed
from ..records.estimates import Estimates, RandomPart
from ..support.errors import counted, listing
from .labels import is_curve


def imputations_page(imputed: Completed) -> Page:
    rows, cells = len(imputed.original), imputed.imputed_cells
    lines = _heading(imputed.model, imputed.provenance, rows, None, cells)
    return Page([f"Completed data sets: {imputed.m}", *lines], [], imputed.notes)


def result_page(result: Estimates) -> Page:
    counts = result.n_rows, result.n_events, result.imputed_cells
    heading = _heading(result.model, result.provenance, *counts)
    heading += shift_lines(result.provenance)
    if not result.converged:
        heading.append("WARNING: the fit did not converge. See the notes.")
    table = readable_table(result)
    is_basis = [is_curve(result.coefficients[place].whole_term) for place in table.index]
    parts = table.assign(is_basis=is_basis).groupby("part", sort=False)
    tables = [_part_table(part_of(result.model, name), rows) for name, rows in parts]
    return Page(heading, [*tables, *further_tables(result)], result.notes)


def further_tables(result: Estimates, label: Callable[[str], str] = str) -> list[Table]:
    """What a fit has beside its coefficients."""
    tables = [_extras_table(result, label)] if result.extras else []
    return tables if result.random is None else [*tables, _components_table(result.random, label)]


def shift_lines(provenance: Mapping[str, Any]) -> list[str]:
    if not provenance.get("delta"):
        return []
    what = provenance.get("shifted", "values")
    return [
        f"Sensitivity analysis, with a shift of {provenance['delta']:+g} in {what}, where imputed"
    ]


def pooling_clause(count: int, imputed_cells: Mapping[str, int]) -> str:
    if not imputed_cells:
        return ""
    return f", pooled over {count} imputations" if count > 1 else ", after a single imputation"


def run_lines(provenance: Mapping[str, Any]) -> list[str]:
    """The counts and the method, of something that has those in its provenance."""
    counts = (provenance[key] for key in ("rows", "events", "imputed_cells"))
    return _heading(None, provenance, *counts)


def _heading(
    model: Model | None,
    provenance: Mapping[str, Any],
    rows: int | None,
    events: int | None,
    cells: Mapping[str, int],
) -> list[str]:
    if rows is None:
        return [f"Pooled from {provenance['m']} fits"]
    lines = [] if model is None else [model.heading()]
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


def _part_table(part: Part, summary: pd.DataFrame) -> Table:
    columns = {
        "term": list(summary["term"]),
        "estimate": [f"{value:#.4g}" for value in summary["estimate"]],
        "std. error": [f"{value:#.3g}" for value in summary["std_error"]],
    }
    if part.ratio:
        triples = summary[["ratio", "ratio_low", "ratio_high"]].to_numpy()
        ratios = [ratio_texts(*triple) for triple in triples]
        shown = list(zip(ratios, summary["is_basis"], strict=True))
        columns[part.ratio] = ["" if is_basis else x[0] for x, is_basis in shown]
        columns["95% CI"] = ["" if is_basis else f"{x[1]} to {x[2]}" for x, is_basis in shown]
    else:
        limits = summary[["ci_low", "ci_high"]].to_numpy()
        columns["95% CI"] = [f"{low:#.4g} to {high:#.4g}" for low, high in limits]
    columns["p"] = list(map(p_text, summary["p_value"]))
    if (summary["fmi"] > 0).any():
        columns["fmi"] = [f"{value:.2f}" for value in summary["fmi"]]
    rows = map(list, zip(*columns.values(), strict=True))
    return Table.of(part.caption, [list(columns), *rows])


def _components_table(random: RandomPart, label: Callable[[str], str]) -> Table:
    rows, icc = [["component", "(co)variance", "std. dev.", "ICC"]], intraclass_correlations(random)
    for row in variance_components(random).itertuples():
        terms = " with ".join(map(label, filter(None, (row.term, row.other_term))))
        rows.append(
            [
                f"{label(row.group)}: {terms}" if terms else row.group,
                f"{row.estimate:#.4g}",
                "" if row.other_term else f"{row.estimate**0.5:#.4g}",
                f"{icc[row.group]:.3f}" if terms == "(Intercept)" else "",
            ]
        )
    return Table.of("Variance components", rows if icc else [row[:3] for row in rows])


def _extras_table(result: Estimates, label: Callable[[str], str]) -> Table:
    def shown(value: float, form: str) -> str:
        return "" if math.isnan(value) else format(value, form)

    rows = [["term", "estimate", "std. error", "df", "p"]]
    for row in extras_table(result).itertuples():
        numbers = shown(row.estimate, "#.4g"), shown(row.std_error, "#.3g"), shown(row.df1, ".3g")
        p_value = "" if math.isnan(row.p_value) else p_text(row.p_value)
        rows.append([label(row.term), *numbers, p_value])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return Table.of("Penalised terms", list(map(list, zip(*columns, strict=True))))
