"""The sections of balance, follow-up tests, selection, censoring, validation and the equation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..diagnostics.follow_up import FollowUp
from ..display import printing
from ..display.documents import picture
from ..display.page import Block, Entry, Paragraph, Table
from ..inference.estimated_weights import Weighting
from ..inference.selection import Selection
from ..prediction.pooled import checked_times
from ..prediction.pooled_model import PooledModel
from ..prediction.predictor import Handover
from ..records.completed import Completed
from ..support import references
from ..support.errors import InputError, counted, in_words
from ..treatment.balance import weighting_of
from ..treatment.censoring import Censoring
from ..validation.record import Checked
from . import treatment_plots, treatment_text, validation_plots
from .equation import equation
from .methods_text import imputed_separately, selection_in_words
from .setting import Section, Setting
from .validation_text import group_tables, validation_methods, validation_page

_BALANCE, _EQUATION = "Balance between the groups", "The model's equation"


def titled(table: Table, caption: str, *footnotes: str) -> Table:
    """A printed table as a paper has it, with capitals in a header that is not the user's."""
    header = [text if text == "p" else text[:1].upper() + text[1:] for text in table.header]
    return replace(table, caption=caption, header=header, footnotes=[*table.footnotes, *footnotes])


def balance(setting: Setting) -> Section:
    weighting = Weighting.behind(setting.fitted)
    return Section(_BALANCE) if weighting is None else _balance(weighting, setting)


def balance_of_part(data: Completed, setting: Setting) -> Section:
    """The result's own imputations and weighting are in the report already."""
    setting.require_same_data("set of imputations", data)
    settings = data.provenance.get("weighting")
    if not setting.is_imputed_apart(data) and (
        settings is None or setting.is_own_weighting(settings)
    ):
        return Section(_BALANCE)
    if settings is None:
        raise InputError("Those imputations have nothing to report. Fit them, and give the result.")
    weighting = weighting_of(data)
    section = _balance(weighting, setting)
    section.methods += [
        "Balance was also examined under a propensity score that the model did not use.",
        treatment_text.weighting_methods(weighting, setting, is_known=True),
    ]
    return replace(section, notes=data.notes)


def _balance(weighting: Weighting, setting: Setting) -> Section:
    labels, page = setting.labels, treatment_text.adjusted_page(weighting, setting.labels)
    how = "weighting" if "estimand" in weighting.settings else "matching"
    name = labels.name(weighting.settings["treatment"])
    setting.columns += weighting.table.names_in(weighting.formula)
    groups, terms = page.tables
    groups = titled(groups, f"The groups of {name}, and those used in the {how}")
    is_pooled = len(weighting.completions) > 1
    worst = ["The worst is the largest in size in any data set."] if is_pooled else []
    blocks: list[Block] = [
        Paragraph([" ".join([*(f"{line}." for line in page.heading[1:]), *page.conclusions])]),
        replace(groups, header=[name, *groups.header[1:]]),
        titled(terms, f"Standardised differences before and after {how}", *worst),
        picture(
            f"Balance before and after {how}. Left of the dashed line, the groups are alike.",
            treatment_plots.balance(weighting, labels, None),
        ),
        picture(
            f"The propensity scores of each group, before and after {how}.",
            treatment_plots.overlap(weighting, None, labels),
        ),
    ]
    return Section(_BALANCE, blocks)


def follow_up(found: FollowUp, setting: Setting) -> Section:
    setting.require_same_data("test of the follow-up", found.origin)
    page, run = printing.page_of(found), found.provenance
    clock, names = setting.clock(run.get("time")), list(map(setting.labels.name, run["by"]))
    by = f", by {in_words(names)}" if names else ""

    def labelled(text: str) -> str:
        for name, label in zip(run["by"], names, strict=True):
            text = text.replace(f"{name} = ", f"{label} = ", 1)
        return text

    plateaus, tests = (_with_labels(table, labelled) for table in page.tables)
    span = f"The plateau runs from the last event to the longest time, {clock.in_unit}."
    null = "Each p-value is against the null hypothesis that stands above it."
    blocks: list[Block] = [
        titled(plateaus, f"The plateau of the Kaplan–Meier curve{by}", span),
        titled(tests, f"Tests of sufficient follow-up{by}", null),
        Paragraph(list(map(labelled, page.conclusions))),
    ]
    cite, within = setting.cite, f" within each group of {in_words(names)}" if names else ""
    methods = [
        f"Whether follow-up was long enough to show cure was tested{within} by the methods of "
        f"Maller and Zhou {cite(references.MALLER_ZHOU)} and of Yuen and Musta "
        f"{cite(references.YUEN_MUSTA)}, and by an extreme-value test after Xie and others "
        f"{cite(references.XIE)}, with {counted(run['resamples'], 'bootstrap sample')} and the "
        f"seed {run['seed']}.",
        f"Yuen and Musta's test took events after {clock.moment(run['tau'])} as negligible, and "
        f"allowed {100 * run['epsilon']:g}% of the uncured to have theirs after the study.",
    ]
    if not setting.has_outcome_of(run["formula"]):
        source = setting.name_of(f"Follow-up: {run['formula']}")
        methods.append(f"These tests were of the outcome of {source}.")
    return Section("Was follow-up long enough?", blocks, methods, found.notes)


def _with_labels(table: Table, label: Callable[[str], str]) -> Table:
    return replace(table, rows=[[Entry(label(first.text)), *rest] for first, *rest in table.rows])


def selection(found: Selection, setting: Setting) -> Section:
    setting.require_same_data("selection", found.origin)
    fitted, selected = setting.fitted, found.model.selected
    section = Section("Selection of the terms", notes=found.notes)
    page, parts = printing.page_of(found), found.summary()["part"].unique()
    headers = {"share": "Share of the data sets", "p_value": "p", "step": "Step"}
    kept = list(map(setting.labels.term, found.provenance["selection"].get("keep", [])))
    lines = [*page.heading, *([f"Always kept: {in_words(kept)}"] if kept else [])]
    for table, part in zip(page.tables, parts, strict=True):
        table = replace(
            _with_labels(table, setting.labels.term),
            header=[headers.get(x, x) for x in table.header],
        )
        where = f" of the {part}" if len(parts) > 1 else ""
        caption = f"The candidate terms{where}, and those that were selected"
        section.blocks.append(titled(table, caption, *(f"{line}." for line in lines)))
    if selected is not None and (found.model, selected) != (fitted.model, fitted.model.selected):
        how = selection_in_words(*selected, fitted.design.table, setting)
        section.methods.append(
            f"Terms were selected {how}, which gave {setting.name_of(found.model)}."
        )
    return section


def censoring(found: Censoring, setting: Setting) -> Section:
    setting.require_same_data("sensitivity analysis", found.fitted.imputed)
    if found.fitted.model != setting.fitted.model:
        raise InputError("That sensitivity analysis is of another model.")
    labels, page = setting.labels, treatment_text.censoring_page(found, setting.labels)
    section = Section("If the censoring was informative", notes=found.notes)
    lines = [f"{page.heading[1]}.", *page.conclusions]
    section.blocks.append(Paragraph([" ".join(lines)]))
    for table in page.tables:
        section.blocks.append(titled(table, f"Under informative censoring: {table.caption}"))
    if len(found.fits) > 1 and page.tables:
        figure = treatment_plots.against_gamma(found, None, labels)
        section.blocks.append(picture("Each hazard ratio against gamma, with a 95% band.", figure))
    section.methods.append(treatment_text.censoring_methods(found, setting))
    imputed = found.fitted.imputed
    if setting.is_imputed_apart(imputed):
        section.methods.append(f"For this analysis, {imputed_separately(imputed, setting)}")
    return section


def validation(checked: Checked, setting: Setting) -> Section:
    _require_same_model(checked.model, setting, "validation", "validate")
    clock, kind = setting.clock(), checked.provenance["validation"]
    page = validation_page(checked, clock)
    section = Section(f"Performance of the model: {kind} validation")
    section.blocks.append(Paragraph([" ".join(f"{line}." for line in page.heading[1:])]))
    for table in (*page.tables, *group_tables(checked, clock)):
        if table.header[0] == "term":
            table = _with_labels(table, setting.labels.term)
        caption = f"{kind.title()} validation, {table.caption[0].lower()}{table.caption[1:]}"
        section.blocks.append(titled(table, caption))
    section.blocks += [
        picture(
            f"Calibration in the {kind} validation. The curve should follow the diagonal.",
            validation_plots.calibration(checked, None, clock),
        ),
        picture(
            f"The decision curve in the {kind} validation. The model helps where it lies above "
            "both other lines.",
            validation_plots.decision_curve(checked, None, None, clock),
        ),
        picture(
            f"The risk groups in the {kind} validation, with 95% bands.",
            validation_plots.risk_group_curves(checked, None, clock),
        ),
    ]
    setting.notes += [f"In the {kind} validation: {note}" for note in checked.notes]
    section.methods = validation_methods(checked, setting)
    return section


def predictor(handover: Handover, setting: Setting) -> Section:
    _require_same_model(handover.model, setting, "predictor", "predictor")
    if setting.times is None:
        raise InputError("A predictor's equation needs the times of its baseline. Give times.")
    return _equation(handover.model, checked_times(setting.times), setting)


def equation_of_validated(validations: Sequence[Checked], setting: Setting) -> Section:
    if not validations:
        return Section(_EQUATION)
    times = np.unique(np.concatenate([checked.times for checked in validations]))
    made = setting.optional("equation", lambda: _equation(validations[0].model, times, setting))
    return made or Section(_EQUATION)


def _equation(model: PooledModel, times: np.ndarray, setting: Setting) -> Section:
    clock = setting.clock()
    lead = (
        f"The columns have the names that the data give them, and t is the time, {clock.in_unit}."
    )
    blocks = [lead, *equation(model, times).split("\n\n")]
    return Section(_EQUATION, [Paragraph(block.splitlines()) for block in blocks])


def _require_same_model(model: PooledModel, setting: Setting, what: str, call: str) -> None:
    found, ours = model.coefficients.values, setting.result.values.mean(axis=0)
    if found.shape != ours.shape or not np.allclose(found, ours, atol=0):
        raise InputError(f"That {what} is of another model. Use result.{call}().")
