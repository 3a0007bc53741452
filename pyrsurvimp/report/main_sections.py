"""The sections that every report has: its summary, the patients, and the model's effects."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from .. import bridge
from ..design.patients import first_rows, last_rows
from ..display.documents import picture
from ..display.page import Entry, Paragraph, Table
from ..display.printing import p_text
from ..inference.curvature import nonlinearity_test
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..inference.pooling import WaldTest
from ..inference.summary import wald_test
from ..inference.terms import MOST_GROUPS, Terms
from ..prediction.effects import effect
from ..records.estimates import Estimates
from ..support import references
from ..support.errors import InputError, counted, in_words
from .curve_text import time_writer
from .labels import is_curve
from .methods_text import analysis_methods, size_in_words
from .paper_table import PaperTable, content_of
from .result_plots import effect_curves, forest_plot
from .result_table import complete_cases, effects_table
from .setting import Section, Setting
from .table_one import characteristics
from .text import further_tables

_OTHERS = "Other analyses"
MOST_TERMS = 24  # that get a crude fit, or a panel of residuals


def summary(setting: Setting) -> Section:
    result, section = setting.result, Section("Summary")
    lines = [f"The analysis is of {size_in_words(result)}."]
    if setting.fitted.model.is_survival:
        lines.append(_follow_up(setting))
    if setting.fitted.model.is_survival and not setting.fitted.design.has_recurrences:
        section.methods.append(
            "The length of follow-up was estimated by the reverse Kaplan–Meier method, in which "
            f"an event censors it {setting.cite(references.SCHEMPER)}."
        )
    if cells := result.imputed_cells:
        names = in_words(map(setting.labels.name, cells))
        values = counted(sum(cells.values()), "missing value")
        lines.append(
            f"In all, {values} of {names} {'was' if sum(cells.values()) == 1 else 'were'} imputed."
        )
    if not result.converged:
        lines.append("WARNING: the fit did not converge. See the notes.")
    section.blocks.append(Paragraph([" ".join(lines)]))
    return section


def _follow_up(setting: Setting) -> str:
    """Of each patient, from her first entry to her last exit."""
    design, rows, clock = setting.fitted.design, setting.fitted.rows, setting.clock()
    parts, is_last = design.outcome.parts, last_rows(design, rows)
    entries = parts.get("start", 0 * parts["time"])
    if design.patient is not None:
        patients = design.table.column(design.patient).values
        entries = pd.Series(entries).where(rows).groupby(patients).transform("min").to_numpy()
    is_ended = (parts.get("cause", parts["event"]) > 0) & (not design.has_recurrences)
    lengths = (parts["time"] - entries)[is_last]
    found = bridge.call("follow_up_quartiles", time=lengths, is_ended=1.0 * is_ended[is_last])
    show, (lower, median, upper) = time_writer(lengths.max()), found.value
    since = " from entry" if entries[is_last].any() else ""
    if np.isinf(median):
        return f"The median follow-up{since} was not reached, as too few were censored."
    unit = "" if clock.unit else f", {clock.in_unit}"
    return (
        f"The median follow-up{since} was {clock.span(show(median))} (quartiles {show(lower)} and "
        f"{show(upper)}){unit}."
    )


def patients(setting: Setting) -> Section:
    fitted, design, by = setting.fitted, setting.fitted.design, setting.by
    weighting, table = Weighting.behind(fitted), design.table
    confounders = [] if weighting is None else table.names_in(weighting.formula)
    setting.columns += [*confounders, *filter(None, [by])]
    names = [
        name
        for name in dict.fromkeys([*design.covariates, *confounders])
        if name not in (*design.clusters, by)
        and (name not in design.groups or len(table.column(name).distinct) <= MOST_GROUPS)
        and table.column(name).kind != "date"
    ]
    if not names:
        return Section("Patients")
    among = fitted.rows | (weighting is not None)  # as matching and trimming leave some out
    rows = first_rows(design, among)
    made = characteristics(fitted.imputed, names, by, setting.labels, "median", (), rows, among)
    content = content_of(made)
    if (design.outcome.known & ~fitted.rows).any():
        content = replace(content, caption=content.caption.replace("patients", "complete cases", 1))
    if "weight" in design.outcome.parts:
        how = "matching" if weighting and "estimand" not in weighting.settings else "weighting"
        state = f"all the patients, before the {how}" if weighting else "not weighted"
        content = replace(content, footnotes=[*content.footnotes, f"These are {state}."])
    return Section("Patients", [content], notes=made.notes)


def given_table(table: PaperTable, setting: Setting) -> Section:
    setting.require_same_data("table", table.origin)
    content = content_of(table)
    if table.of_model is None:
        return Section("Patients", [content], notes=table.notes)
    caption = f"{content.caption} of {setting.name_of(table.of_model)}"
    return Section(_OTHERS, [replace(content, caption=caption)], notes=table.notes)


def effects(setting: Setting) -> Section:
    result, labels, section = setting.result, setting.labels, Section("Results")
    if not result.coefficients:
        return section
    complete = complete_cases(result, setting.notes)
    is_short = len({x.whole_term for x in result.coefficients}) <= MOST_TERMS
    table = effects_table(result, labels, complete, setting.notes, crude=is_short)
    if "crude" in set(table.summary()["fit"]):
        section.methods.append("Crude estimates came from a model of each term without the others.")
    if complete is not None:
        rows = counted(complete.n_rows or 0, "complete row")
        section.methods.append(f"For comparison, the model was also fitted to the {rows}.")
    section.blocks += [content_of(table), *further_tables(result, labels.term)]
    if not all(is_curve(x.whole_term) for x in result.coefficients):
        others = {} if complete is None else {"complete cases": complete}
        names = ["imputed" if others else result.provenance["method"], *others]
        forest = forest_plot([result, *others.values()], names, names=labels)
        section.blocks.append(picture("The model's estimates, with 95% intervals.", forest))
    _add_curved_effects(section, setting)
    return section


def other_analysis(result: Estimates, setting: Setting) -> Section:
    fitted = FittedData.of(result)
    setting.require_same_data("result", fitted.imputed)
    setting.columns += fitted.design.covariates
    name = setting.name_of(fitted.model)
    section = Section(_OTHERS, notes=list(result.notes))
    table = content_of(effects_table(result, setting.labels, None, section.notes, crude=False))
    how = "after imputation" if result.imputed_cells else "without imputation"
    if (weighting := Weighting.behind(fitted)) is not None:
        how += ", weighted" if "estimand" in weighting.settings else ", matched"
    section.blocks.append(replace(table, caption=f"{table.caption} of {name}, {how}"))
    text = " ".join(analysis_methods(result, setting))
    section.methods.append(text.replace("The analysis used", "A further analysis used", 1))
    return section


def _add_curved_effects(section: Section, setting: Setting) -> None:
    """The curve of each column that is in a spline or in tt(), and a spline's tests."""
    result, labels, design = setting.result, setting.labels, setting.fitted.design
    terms = Terms.of(design.all_terms).effects
    table, timed = design.table, design.calls_to("tt")
    curved = [x for x, variables in terms.items() if len(variables) == 1 and is_curve(x)]
    rows = []
    for name in table.names_in(" ".join([*curved, *timed])):
        label = labels.name(name)
        curve = functools.partial(effect, result, name, None, None, 0.95)
        found = setting.optional(f"curve of {label}", curve)
        if found is not None:
            figure = effect_curves(result, found, name, None, labels, setting.clock())
            caption = f"The effect of {label}{' along time' if 'time' in found else ''}"
            caption += ", with a 95% band."
            if any(name in table.names_in(x) and len(y) > 1 for x, y in terms.items()):
                caption += " It holds where the columns that it interacts with are at zero, or at "
                caption += "their reference."
            section.blocks.append(picture(caption, figure))
        for term in (x for x in curved if name in table.names_in(x)):
            having = [table.translate(x) for x, variables in terms.items() if term in variables]
            tests = (
                _p_of(wald_test, result, having),
                _p_of(nonlinearity_test, result, table.translate(term)),
            )
            rows.append([Entry(labels.term(table.translate(term))), *map(Entry, tests)])
    if rows:
        header = ["Term", "p, for any effect", "p, for non-linearity"]
        section.blocks.append(
            Table("Tests of each curve, with any interactions that it has", header, rows)
        )
        section.methods.append(
            "Each curve was tested for any effect, and for a departure from a straight line, by "
            "Wald's test" + (", pooled over the imputations." if result.m > 1 else ".")
        )


def _p_of(test: Callable[..., WaldTest], result: Estimates, term: str | list[str]) -> str:
    try:
        return p_text(test(result, term, None).p_value)
    except InputError:
        return "–"
