"""Curves and subgroups as tables of text."""

from typing import Any

import numpy as np
import pandas as pd

from ..display.page import Table
from ..display.printing import Page, p_text
from ..families import part_of
from ..inference.pooling import WaldTest
from ..inference.subgroups import OVERALL, SubgroupEffects
from ..prediction import curve_tables
from ..prediction.curve_source import CurveSource
from ..prediction.pooled import checked_times
from .labels import Labels
from .result_table import effect_text
from .text import result_page, run_lines


def curves_page(
    source: CurveSource, times: Any = None, tau: Any = None, title: str | None = None
) -> Page:
    """By default at some round times, of which the last is `tau`."""
    times = curve_tables.round_times(source)[1:] if times is None else checked_times(times)
    times = times if len(times) else source.ends.min(keepdims=True)
    tau = times.max() if tau is None else checked_times(tau, "tau").max()
    if source.follow_up is None:
        source.measures(times.tolist(), [tau])  # in one pass over the patients
    values = curve_tables.values(source, times, 0.95)
    means = curve_tables.restricted_means(source, tau, 0.95)
    said = list(source.notes)
    medians = None if source.is_rising else curve_tables.medians(source, 0.95)
    source.notes[:] = said  # the table says "not reached"
    gaps = curve_tables.differences(source, times, tau, None, 0.95) if source.groups[1:] else None
    mean, title = "Mean time lost" if source.causes else "Restricted mean", title or source.title
    mean, show = ("Area", _count) if source.is_count else (mean, _share)
    grids = []
    for cause in source.causes or [""]:
        shown = _of_cause(values, cause)
        rows = [[f"At {time:g}", *_texts(shown[shown["time"] == time], show)] for time in times]
        rows.append([f"{mean} to {tau:g}", *_texts(_of_cause(means, cause), _time(tau))])
        rows += [] if medians is None else [["Median", *_texts(medians, _time(tau))]]
        what = f"Incidence of cause {cause}" if source.causes else source.measure.capitalize()
        by = f", by {title}" if gaps is not None else ""
        grids.append(
            Table.of(f"{what}{by} (95% CI)", [["", *map(Labels.plain, source.groups)], *rows])
        )
        if gaps is not None:
            caption = (
                f"{what}: the difference from {title} = {Labels.plain(source.groups[0])} (95% CI)"
            )
            labels = [row[0] for row in rows[: len(times) + 1]]
            grids.append(Table.of(caption, _differences(_of_cause(gaps, cause), labels, tau, show)))
    tests = [_test_text(test) for test in source.tests if source.groups[1:]]
    heading = [*source.heading, *run_lines(source.provenance)]
    return Page(heading, grids, source.notes, list(dict.fromkeys(tests)))


def _of_cause(table: pd.DataFrame, cause: str) -> pd.DataFrame:
    return table[table["cause"] == cause] if "cause" in table else table


def _differences(gaps: pd.DataFrame, labels: list[str], tau: float, show: Any) -> list[list[str]]:
    columns = [["", *labels]]
    for group, rows in gaps.groupby("group", sort=False):
        is_area = rows["measure"].isin(["rmst", "area"])
        texts = _texts(rows[~is_area], show) + _texts(rows[is_area], _time(tau))
        columns += [[Labels.plain(group), *texts], ["p", *map(p_text, rows["p_value"])]]
    return list(map(list, zip(*columns, strict=True)))


def _share(value: float) -> str:
    return f"{value + 0:.1%}"


def _count(value: float) -> str:
    return f"{value + 0:.2f}"


def _time(scale: float) -> Any:
    decimals = max(0, 2 - int(np.floor(np.log10(max(scale, 1e-9)))))
    return lambda value: "not reached" if np.isinf(value) else f"{value:,.{decimals}f}"


def _texts(rows: pd.DataFrame, show: Any) -> list[str]:
    triples = (map(show, row) for row in rows[["estimate", "ci_low", "ci_high"]].to_numpy())
    return [x if x == low == high else f"{x} ({low} to {high})" for x, low, high in triples]


def _test_text(test: WaldTest | str) -> str:
    if isinstance(test, str):
        return test
    name = test.term if " test" in test.term else f"Wald test of {test.term}"
    return f"{name}: p {'= ' if test.p_value >= 0.001 else ''}{p_text(test.p_value)}."


def subgroup_lines(found: SubgroupEffects, labels: Labels) -> dict[str, list[tuple[Any, ...]]]:
    """By part and contrast: each line's label, its row if it has one, and its interaction's p."""
    tests = {(test["part"], test["by"]): test["p_value"] for test in found.tests}
    coefficients = {x.name: x for x in found.result.coefficients}
    panels = {}
    for (part, term), rows in pd.DataFrame(found.effects).groupby(["part", "term"], sort=False):
        lines: list[tuple[Any, ...]] = []
        for by, levels in rows.groupby("by", sort=False):
            if by == OVERALL and levels["level"].iloc[0] == "":
                lines.append((OVERALL, next(levels.itertuples()), ""))
                continue
            p_value = tests[part, by]
            lines.append((labels.term(by), None, "–" if np.isnan(p_value) else p_text(p_value)))
            lines += [(f"  {Labels.plain(row.level)}", row, "") for row in levels.itertuples()]
        name = labels.coefficient(coefficients[term]) if term in coefficients else term
        shown = part_of(found.result.model, part)
        panels[f"{shown.axis}: {name}"] = lines
    return panels


def subgroups_page(found: SubgroupEffects, labels: Labels) -> Page:
    header = ["Subgroup", "Events / patients", "Ratio (95% CI)", "p, interaction"]
    grids = [
        Table.of(title, [header, *([label, *subgroup_cells(row), p] for label, row, p in lines)])
        for title, lines in subgroup_lines(found, labels).items()
    ]
    heading = [f"The effect of {found.treatment} in subgroups", *result_page(found.result).heading]
    if found.is_imputed_again:
        heading.append("Imputed again, with these interactions")
    return Page(heading, grids, list(dict.fromkeys([*found.result.notes, *found.notes])))


def subgroup_cells(row: Any) -> list[str]:
    return ["", ""] if row is None else [f"{row.events:,.0f} / {row.n:,.0f}", effect_text(row)]
