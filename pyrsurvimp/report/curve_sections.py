"""A report's curves, its share who are cured, and its subgroups."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..data.table import as_r_prints
from ..display.documents import picture
from ..display.page import Block, Paragraph, Picture, Table
from ..imputation.compatibility import term_meanings
from ..inference.estimated_weights import Weighting
from ..inference.subgroups import SubgroupEffects
from ..prediction.curve_source import CurveSource
from ..prediction.group_curves import curves_beside, plain_model
from ..prediction.standardising import of_the_uncured, standardised
from ..support import references
from ..support.errors import counted, in_words
from . import curve_plots
from .curve_text import cured_table, curves_page, curves_title, weighting_of
from .methods_text import imputed_separately
from .setting import Section, Setting
from .subgroup_plot import subgroup_forest
from .treatment_text import weighting_methods


def all_curves(given: Sequence[CurveSource], setting: Setting) -> list[Section]:
    """With the plain ones, the standardised ones and those of the uncured, unless given."""
    for source in given:
        setting.require_same_data("set of curves", source.data)
    result, fitted, by = setting.result, setting.fitted, setting.by
    sources: list[CurveSource | None] = [*given]
    title = "" if by is None else as_r_prints(by)
    own = [x for x in given if not x.among_uncured and _is_own(x, setting)]
    plain = [x.title for x in own if x.follow_up is not None]
    adjusted = [x.title for x in own if x.follow_up is None]
    if fitted.model.is_survival and not (plain and (by is None or title in plain)):
        sources.insert(
            0, _plain(setting) if by else setting.optional("curve", lambda: _plain(setting))
        )
    has_cure, design = "cure" in fitted.model.r_functions, fitted.design
    column = by if by in design.covariates and by not in design.clusters else None
    is_marginal = design.covariates == [by] and Weighting.behind(fitted) is not None
    is_wanted = has_cure or (fitted.model.is_survival and column and not is_marginal)
    if is_wanted and not (adjusted and (column is None or column in adjusted)):
        what = "share who are cured" if has_cure else "standardised curves"
        sources.append(setting.optional(what, lambda: standardised(result, column, None)))
    if not any(source.among_uncured for source in given):
        sources += [of_the_uncured(source) for source in sources if source and source.has_cure]
    return [_curves(source, setting) for source in sources if source]


def _plain(setting: Setting) -> CurveSource:
    """Their test has the model's strata, but for any that the groups themselves make."""
    design, by = setting.fitted.design, setting.by
    strata = term_meanings(design)["strata"] if by and design.calls_to("strata") else []
    calls = [f"strata({text})" for text in strata if by not in design.table.names_in(text)]
    return curves_beside(setting.fitted, plain_model(setting.fitted.model, design, by, calls))


def _curves(source: CurveSource, setting: Setting) -> Section:
    labels, clock = setting.labels, setting.clock(source.time_name)
    page = curves_page(source, setting.times, None, labels, clock, has_cured_rows=False)
    section = Section(
        "Cure" if source.has_cure or source.among_uncured else "Curves",
        methods=list(_curve_methods(source, setting)),
    )
    if source.has_cure:
        table = cured_table(source, labels)
        section.blocks.append(table)
        section.headline = _cured_in_words(source, table, labels.term(source.title))
    caption = f"{curves_title(source, labels)}, with 95% bands."
    if curve_plots.has_marks(source):
        caption += " A tick marks a censored patient"
        is_imputed = source.follow_up and (source.follow_up[2] != source.follow_up[2][0]).any()
        caption += ", in the group that she has in most data sets." if is_imputed else "."
    if source.follow_up is not None and source.provenance.get("weights"):
        caption += " The numbers at risk are not weighted."
    figure = curve_plots.group_curves(source, labels, None, clock)
    section.blocks += [picture(caption, figure), *page.tables]
    if page.conclusions:
        section.blocks.append(Paragraph(page.conclusions))
    if not _is_own(source, setting):
        start = f"{_name_of_its_model(source, setting).capitalize()}: "
        section.blocks, section.headline = [_captioned(x, start) for x in section.blocks], ""
    section.notes = source.notes
    setting.columns += source.columns
    return section


def _cured_in_words(source: CurveSource, table: Table, title: str) -> str:
    start = "The share who were cured (95% CI) was"
    shares = [(group.text, cured.text) for group, cured, *_ in table.rows]
    if source.has_equal_cure:
        return f"{start} {shares[0][1]}. The model assumed that it does not depend on {title}."
    if len(shares) == 1:
        return f"{start} {shares[0][1]}."
    return f"{start} {in_words(f'{cured} with {title} = {group}' for group, cured in shares)}."


def _is_own(source: CurveSource, setting: Setting) -> bool:
    """Whether some curves are of the report's own model, or of its outcome."""
    if source.follow_up is None:
        return source.heading[1] == setting.fitted.model.heading()
    return setting.has_outcome_of(source.provenance["formula"])


def _name_of_its_model(source: CurveSource, setting: Setting) -> str:
    return setting.name_of(source.heading[1 if source.follow_up is None else 0])


def _captioned(block: Block, start: str) -> Block:
    return (
        replace(block, caption=start + block.caption)
        if isinstance(block, Table | Picture)
        else block
    )


def _curve_methods(source: CurveSource, setting: Setting) -> Iterator[str]:
    is_pooled = bool(source.provenance["imputed_cells"]) and len(source.arguments) > 1
    if source.among_uncured:
        yield (
            "The survival of the uncured was the mean of the patients' predicted curves, each "
            "weighted by her chance of being uncured."
        )
        return
    yield from (_standardised if source.follow_up is None else _estimated)(source, setting)
    settings = weighting_of(source)
    if settings is not None and not setting.is_own_weighting(settings):
        weighting = Weighting.of(source.data, source.data.table(), settings)
        text = weighting_methods(weighting, setting, is_known=source.follow_up is None)
        yield f"These curves had a score of their own. {text}"
    if source.provenance["imputed_cells"] and setting.is_imputed_apart(source.data):
        yield f"For these curves, {imputed_separately(source.data, setting)}"
    if is_pooled and not source.is_count:
        what = "The curves and the shares" if source.has_cure else "The curves"
        yield (
            f"{what} were pooled on the complementary log-log scale, and differences and "
            "restricted means on their own."
        )


def _standardised(source: CurveSource, setting: Setting) -> Iterator[str]:
    what = "Curves and the share who are cured were" if source.has_cure else "Curves were"
    name = setting.labels.name(source.title)
    setting_to = f"setting {name} to each value in turn and " if source.title else ""
    mean = "the weighted mean" if source.provenance.get("weights") else "the mean"
    yield (
        f"{what} standardised by {setting_to}taking {mean} over the patients of the predictions of "
        f"{_name_of_its_model(source, setting)}, with intervals that allow for the sampling of the "
        f"patients {setting.cite(references.OZENNE)}."
    )
    if weighting_of(source) is not None:
        yield "These intervals took the weights as known."


def _estimated(source: CurveSource, setting: Setting) -> Iterator[str]:
    labels, run = setting.labels, source.provenance
    by = f" by {labels.term(source.title)}" if source.groups[1:] else ""
    robust = "robust " if source.is_robust else ""
    what, authors, origin = "Survival", "Kaplan and Meier", references.KAPLAN_MEIER
    test = f"a {robust}log-rank test"
    if source.causes:
        what, authors = "The incidence of each cause", "Aalen and Johansen"
        test, origin = "a score test of the Fine–Gray model", references.AALEN_JOHANSEN
    if source.is_count:
        what, authors = "The mean count of events", "Nelson and Aalen"
        origin = references.LAWLESS_NADEAU
    text = f"{what}{by} was estimated by {authors}'s method {setting.cite(origin)}"
    if (weighting := weighting_of(source)) is not None:
        is_matched = "estimand" not in weighting
        text += ", in the matched patients" if is_matched else ", with the propensity weights"
    elif run.get("weights"):
        text += f", weighted by {labels.name(run['weights'])}"
    elif "weight" in setting.fitted.design.outcome.parts:
        text += ", without the model's weights"
    if not all(isinstance(found, str) for found in source.tests):
        text += f", and the groups were compared by {test}"
        if source.strata:
            text += f", stratified by {in_words(map(labels.term, source.strata))}"
    yield f"{text}."
    if not _is_own(source, setting):
        yield (
            f"These curves were of another outcome, that of {_name_of_its_model(source, setting)}."
        )
    if run["rows"] != setting.result.n_rows:
        yield f"These curves are of {counted(run['rows'], 'row')}."


def subgroups(found: SubgroupEffects, setting: Setting) -> Section:
    assert found.result.data is not None and found.result.model is not None
    setting.require_same_data("analysis of subgroups", found.result.data)
    labels, notes = setting.labels, found.all_notes
    treatment, table = labels.name(found.treatment), found.data.table()
    names = in_words(dict.fromkeys(labels.term(test["by"]) for test in found.tests))
    caption = (
        f"The adjusted effect of {treatment} in subgroups of {names}. Each p-value tests whether "
        "it differs between them."
    )
    if found.contrasts:
        caption += " A side favours the group whose events are fewer or later."
    cells = found.imputed_cells
    is_pooled = bool(cells) and found.data.m > 1
    pooled = (
        f", pooled over the imputations {setting.cite(references.LI_WALD)}" if is_pooled else ""
    )
    methods = [
        f"The effect of {treatment} was estimated within subgroups of {names}, each from "
        f"{setting.name_of(found.result.model)} with that one interaction, which was tested by "
        f"Wald's test{pooled}."
    ]
    if cells and setting.is_imputed_apart(found.data):
        methods.append(f"For these models, {imputed_separately(found.data, setting)}")
    if found.data.is_complete_case and any(
        table.column(name).missing.any() for name in found.columns
    ):
        methods.append("Each of these models used its own complete cases.")
    setting.columns += found.columns
    figure = subgroup_forest(found, labels, None)
    return Section("Subgroups", [picture(caption, figure)], methods, notes)
