"""Curves and subgroups as tables of text."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..display.page import Table
from ..display.printing import Page, p_clause, p_text
from ..families import part_of
from ..inference.subgroups import OVERALL, SubgroupEffects
from ..prediction import curve_tables
from ..prediction.curve_source import CurveSource
from ..prediction.pooled import checked_times
from ..support.errors import counted, in_words
from .clock import Clock
from .labels import Labels
from .result_table import effect_text
from .text import pooling_clause, result_page, run_lines

_POINTS = "A difference of shares is in percentage points."
_QUARTILES = {"Lower quartile": 0.25, "Median": 0.5, "Upper quartile": 0.75}


def weighting_of(source: CurveSource) -> dict[str, Any] | None:
    """The settings of the propensity score, if the curves have its weights."""
    settings = source.data.provenance.get("weighting")
    is_used = settings and source.provenance.get("weights") == settings["columns"]["weight"]
    return settings if is_used else None


def curves_title(source: CurveSource, labels: Labels, cause: str = "") -> str:
    what = "mean count of events" if source.is_count else "cumulative incidence"
    what = what if source.is_rising else "survival"
    what += f" of cause {cause}" if cause else " of the uncured" if source.among_uncured else ""
    if source.follow_up is None:
        what = f"standardised {what}"
    elif not source.is_rising:
        what = f"Kaplan–Meier {what}"
    if (settings := weighting_of(source)) is not None and "estimand" not in settings:
        what += " of the matched patients"
    elif source.follow_up is not None and source.provenance.get("weights"):
        what = f"weighted {what}"
    by = f", by {labels.term(source.title)}" if source.groups[1:] else ""
    return f"{what[0].upper()}{what[1:]}{by}"


def curves_page(
    source: CurveSource,
    times: Any = None,
    tau: Any = None,
    labels: Labels | None = None,
    clock: Clock | None = None,
    *,
    has_cured_rows: bool = True,
) -> Page:
    """By default at some round times, of which the last is `tau`."""
    labels, clock = labels or Labels(None, None), clock or Clock()
    times = curve_tables.round_times(source)[1:] if times is None else checked_times(times)
    times = times if len(times) else source.ends.min(keepdims=True)
    tau = times.max() if tau is None else checked_times(tau, "tau").max()
    if source.follow_up is None:
        source.measures(times.tolist(), [tau])  # in one pass over the patients
    values = curve_tables.values(source, times, 0.95)
    means = curve_tables.restricted_means(source, tau, 0.95)
    gaps = curve_tables.differences(source, times, tau, None, 0.95) if source.groups[1:] else None
    quartiles = (
        [] if source.is_rising else curve_tables.quantiles(source, [*_QUARTILES.values()], 0.95)
    )
    mean = "Mean time lost" if source.causes else "Restricted mean"
    mean, show = ("Area", _count) if source.is_count else (mean, _share)
    groups, run = list(map(Labels.plain, source.groups)), source.provenance
    size = f"From {counted(run['rows'], 'row')} with {counted(run['events'], 'event')}"
    footnotes = [f"{size}{pooling_clause(len(source.arguments), run['imputed_cells'])}."]
    footnotes += [] if clock == Clock() else [f"Times are {clock.in_unit}."]
    grids = [cured_table(source, labels)] if source.has_cure and has_cured_rows else []
    for cause in source.causes or [""]:
        shown, title = _of_cause(values, cause), curves_title(source, labels, cause)
        rows = [
            [f"At {clock.span(f'{time:g}')}", *_texts(shown[shown["time"] == time], show)]
            for time in times
        ]
        area = f"{mean} to {clock.span(f'{tau:g}')}"
        rows.append([area, *_texts(_of_cause(means, cause), time_writer(tau))])
        for name, found in zip(_QUARTILES, quartiles, strict=False):
            rows.append([name, *_texts(found, time_writer(tau))])
        table = Table.of(f"{title} (95% CI)", [["", *groups], *rows])
        grids.append(replace(table, footnotes=footnotes))
        if gaps is not None:
            caption = f"{title}: the difference from {groups[0]} (95% CI)"
            names = [row[0] for row in rows[: len(times) + 1]]
            table = Table.of(caption, _differences(_of_cause(gaps, cause), names, tau, show))
            grids.append(
                replace(
                    table, footnotes=footnotes[1:] if source.is_count else [_POINTS, *footnotes[1:]]
                )
            )
    tests = [_test_text(source, place, labels) for place in range(source.curves_a_group)]
    heading = [*source.heading, *run_lines(source.provenance)]
    is_tested = source.groups[1:] and not source.among_uncured
    return Page(heading, grids, source.notes, list(dict.fromkeys(tests)) if is_tested else [])


def cured_table(source: CurveSource, labels: Labels) -> Table:
    shares = _texts(curve_tables.cured_shares(source, 0.95), _share)
    groups = list(map(Labels.plain, source.groups))
    if len(groups) == 1:
        return Table.of("The share who are cured (95% CI)", [["", "Cured"], [groups[0], *shares]])
    gaps = curve_tables.differences(source, None, None, None, 0.95)
    columns = [
        [labels.term(source.title), *groups],
        ["Cured", *shares],
        ["Difference", "Reference", *_texts(gaps, _share)],
        ["p", "", *map(p_text, gaps["p_value"])],
    ]
    if source.has_equal_cure:
        columns[2:] = [["Difference", *["Zero, by assumption"] * len(groups)]]
    caption = f"The standardised share who are cured, by {columns[0][0]} (95% CI)"
    return replace(Table.of(caption, list(zip(*columns, strict=True))), footnotes=[_POINTS])


def _of_cause(table: pd.DataFrame, cause: str) -> pd.DataFrame:
    return table[table["cause"] == cause] if "cause" in table else table


def _differences(gaps: pd.DataFrame, labels: list[str], tau: float, show: Any) -> list[list[str]]:
    columns = [["", *labels]]
    for group, rows in gaps.groupby("group", sort=False):
        is_area = rows["measure"].isin(["rmst", "area"])
        texts = _texts(rows[~is_area], show) + _texts(rows[is_area], time_writer(tau))
        is_fixed = rows["std_error"] < 1e-12 * np.where(is_area, tau, 1)  # as after the last event
        p_values = rows["p_value"].map(p_text).mask(is_fixed, "–")
        columns += [[Labels.plain(group), *texts], ["p", *p_values]]
    return list(map(list, zip(*columns, strict=True)))


def _share(value: float) -> str:
    return f"{round(value, 3) + 0:.1%}"


def _count(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}"


def time_writer(scale: float) -> Any:
    decimals = max(0, 2 - int(np.floor(np.log10(max(scale, 1e-9)))))
    return lambda value: (
        "not reached" if np.isinf(value) else f"{round(value, decimals) + 0:,.{decimals}f}"
    )


def _texts(rows: pd.DataFrame, show: Any) -> list[str]:
    triples = (map(show, row) for row in rows[["estimate", "ci_low", "ci_high"]].to_numpy())
    return [x if x == low == high else f"{x} ({low} to {high})" for x, low, high in triples]


def _test_text(source: CurveSource, place: int, labels: Labels) -> str:
    test, title = source.tests[place], labels.term(source.title)
    if isinstance(test, str):
        return test
    if source.follow_up is None:
        return f"Wald test of every term that has {title}: {p_clause(test.p_value)}."
    name = "Robust log-rank test" if source.is_robust else "Log-rank test"
    if source.causes:
        name = f"Fine–Gray score test of cause {source.causes[place]}"
    strata = f", stratified by {in_words(map(labels.term, source.strata))}" if source.strata else ""
    return f"{name}, by {title}{strata}: {p_clause(test.p_value)}."


class SubgroupPanel(NamedTuple):
    """One contrast in one part. A line has its label, its row if it has one, and then its cells.

    `favoured` are the groups that a ratio below 1, and above it, speaks for.
    """

    title: str
    header: list[str]
    lines: list[tuple[str, Any, list[str]]]
    favoured: tuple[str, ...]


def subgroup_panels(found: SubgroupEffects, labels: Labels) -> Iterator[SubgroupPanel]:
    tests = {(test["part"], test["by"]): test["p_value"] for test in found.tests}
    coefficients, model = {x.name: x for x in found.result.coefficients}, found.result.model
    for (part, term), rows in pd.DataFrame(found.effects).groupby(["part", "term"], sort=False):
        arms = (found.contrasts or {}).get(term, ())
        names = tuple(_arm_name(arm, labels.name(found.treatment)) for arm in arms)
        header = [*(names or ["All"]), "Ratio (95% CI)", "p, interaction"]
        lines: list[tuple[str, Any, list[str]]] = []
        for by, levels in rows.groupby("by", sort=False):
            is_overall = by == OVERALL and levels["level"].iloc[0] == ""
            if not is_overall:
                p_value = "–" if np.isnan(tests[part, by]) else p_text(tests[part, by])
                lines.append((labels.term(by), None, [""] * (len(header) - 1) + [p_value]))
            for row in levels.itertuples():
                counts = [(found.by_arm or {})[part, by, row.level, arm] for arm in arms]
                texts = [f"{y:,.0f} / {x:,.0f}" for x, y in counts or [(row.n, row.events)]]
                label = OVERALL if is_overall else f"  {Labels.plain(row.level)}"
                lines.append((label, row, [*texts, effect_text(row), ""]))
        name = labels.coefficient(coefficients[term]) if term in coefficients else term
        is_of_time = getattr(model, "risk_form", None) == "log_time"
        title = f"{part_of(model, part).axis}: {name}"
        yield SubgroupPanel(title, header, lines, names[::-1] if is_of_time else names)


def _arm_name(level: str, treatment: str) -> str:
    """A bare code says nothing without its column."""
    is_word = any(map(str.isalpha, level)) and Labels.plain(level) == level
    return level if is_word else f"{treatment} {Labels.plain(level)}"


def subgroups_page(found: SubgroupEffects, labels: Labels) -> Page:
    grids = [
        Table.of(
            f"{panel.title}; with events / patients",
            [["Subgroup", *panel.header], *([label, *cells] for label, _, cells in panel.lines)],
        )
        for panel in subgroup_panels(found, labels)
    ]
    result, cells = found.result, found.imputed_cells
    run = found.data.provenance | {"rows": result.n_rows, "events": result.n_events}
    heading = [f"The effect of {found.treatment} in subgroups", result_page(result).heading[0]]
    heading += run_lines(run | {"imputed_cells": cells})
    if found.is_imputed_again:
        heading.append("Imputed again, with these interactions")
    return Page(heading, grids, found.all_notes)
