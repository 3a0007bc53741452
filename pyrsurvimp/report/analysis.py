"""One analysis as a document: its sections in order, with numbered tables and figures."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from matplotlib import pyplot

from ..diagnostics.follow_up import FollowUp
from ..diagnostics.missingness import Missingness
from ..display.page import Block, Heading, Items, Paragraph, Picture, Table
from ..inference.selection import Selection
from ..inference.subgroups import SubgroupEffects
from ..prediction.curve_source import CurveSource
from ..prediction.predictor import Handover
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support.errors import InputError
from ..support.notes import kind_of
from ..treatment.censoring import Censoring
from ..validation.record import Checked
from . import checks, curve_sections, main_sections, part_sections
from .methods_text import analysis_methods, software
from .paper_table import PaperTable
from .setting import Reportable, Section, Setting, section_of

Part = (
    PaperTable
    | Completed
    | FollowUp
    | Selection
    | CurveSource
    | SubgroupEffects
    | Estimates
    | Reportable
    | Censoring
    | Checked
    | Handover
    | Missingness
)
# The methods say which values were imputed, and for what.
_SAID_ELSEWHERE = ("no_holes", "fitted_once")


def title_of(setting: Setting) -> str:
    name = setting.fitted.model.title[2:]
    return (
        name[0].upper() + name[1:] + (", after imputation" if setting.result.imputed_cells else "")
    )


def blocks_of(setting: Setting, parts: Sequence[Any]) -> list[Block]:
    if not all(isinstance(part, Part) for part in parts):
        raise InputError(
            "After its path, a report takes what was made of the same data: curves, subgroups, "
            "tables, missingness, follow-up tests, selections, comparisons, sensitivity analyses, "
            "validations, predictors, weightings and other results."
        )
    parts = list({id(part): part for part in parts}.values())
    methods = analysis_methods(setting.result, setting)
    with pyplot.ioff():
        findings, examined = _sections(setting, parts)
    notes, said = [*setting.notes], set[str]()
    for section in (*findings, *examined):
        methods.append(" ".join(text for text in section.methods if text not in said))
        said.update(section.methods)
        news = [x for x in section.notes if x not in setting.notes and _is_wanted(x)]
        notes += [f"Under “{section.title}”: {note}" for note in news]
    runs = [getattr(part, "provenance", {}) for part in (setting.result, *parts)]
    texts, references = setting.with_references([*filter(None, methods), software(runs)])
    notes = list(dict.fromkeys(filter(_is_wanted, notes)))
    versions = (f"{name} {x}" for name, x in setting.result.provenance["versions"].items())
    appendix = [f"{name}. {text}" for name, text in setting.formulas.items()]
    sections = [
        *findings,
        Section("Notes", [Items(notes)] if notes else []),
        *examined,
        Section("Methods", [Paragraph([text]) for text in _joined(texts)]),
        Section("References", [Items(references, is_numbered=True)] if references else []),
        Section(
            "Appendix", [Paragraph([x]) for x in (*appendix, f"Versions: {', '.join(versions)}")]
        ),
    ]
    by_title: dict[str, list[Block]] = {}
    for section in filter(lambda section: section.blocks, sections):
        by_title.setdefault(section.title, [Heading(section.title)]).extend(section.blocks)
    return list(_numbered([block for blocks in by_title.values() for block in blocks]))


def _sections(setting: Setting, parts: Sequence[Any]) -> tuple[list[Section], list[Section]]:
    """The findings, and the checks. Tables, curves and missingness replace the report's own."""

    def given(kind: type) -> list[Any]:
        return [part for part in parts if isinstance(part, kind)]

    def written(kind: type, write: Callable[[Any, Setting], Section]) -> list[Section]:
        return [write(part, setting) for part in given(kind)]

    tables = written(PaperTable, main_sections.given_table)
    of_patients = [section for section in tables if section.title == "Patients"]
    findings = [
        main_sections.summary(setting),
        *(of_patients or [main_sections.patients(setting)]),
        part_sections.balance(setting),
        *written(Completed, part_sections.balance_of_part),
        *written(FollowUp, part_sections.follow_up),
        *written(Selection, part_sections.selection),
        main_sections.effects(setting),
        *curve_sections.all_curves(given(CurveSource), setting),
        *written(SubgroupEffects, curve_sections.subgroups),
        *(section for section in tables if section.title != "Patients"),
        *written(Estimates, main_sections.other_analysis),
        *written(Reportable, section_of),
        *written(Censoring, part_sections.censoring),
        *written(Checked, part_sections.validation),
        *(
            written(Handover, part_sections.predictor)
            or [part_sections.equation_of_validated(given(Checked), setting)]
        ),
    ]
    if headline := next(filter(None, (section.headline for section in findings)), None):
        findings[0].blocks.append(Paragraph([headline]))
    missing = written(Missingness, checks.given_missing_values) or [checks.missing_values(setting)]
    examined = [checks.imputed_values, checks.misfit, checks.monte_carlo, checks.proportionality]
    return findings, [*missing, *(write(setting) for write in examined)]


def _is_wanted(note: str) -> bool:
    return kind_of(note) not in _SAID_ELSEWHERE


def _joined(paragraphs: list[str], shortest: int = 250) -> list[str]:
    """A short paragraph runs on into the next."""
    joined = paragraphs[:1]
    for text in paragraphs[1:]:
        if len(joined[-1]) < shortest:
            joined[-1] += f" {text}"
        else:
            joined.append(text)
    return joined


def _numbered(blocks: Sequence[Block]) -> Iterator[Block]:
    """A table without a caption goes on from the one before."""
    numbers: Counter[str] = Counter()
    titles: Counter[str] = Counter()
    for block in blocks:
        if isinstance(block, Table | Picture) and block.caption:
            kind = "Table" if isinstance(block, Table) else "Figure"
            title, stop, rest = block.caption.partition(". ")
            title, stop = title.removesuffix("."), stop or ("." if kind == "Figure" else "")
            numbers[kind] += 1
            titles[title] += 1
            title += f", analysis {titles[title]}" if titles[title] > 1 else ""
            block = replace(block, caption=f"{kind} {numbers[kind]}. {title}{stop}{rest}")
        yield block
