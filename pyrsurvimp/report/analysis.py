"""One analysis as a document."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib import pyplot

from ..design.patients import first_rows
from ..display import printing
from ..display.documents import picture
from ..display.page import Block, Entry, Heading, Items, Paragraph, Table
from ..inference.estimated_weights import Weighting
from ..inference.fitted_data import FittedData
from ..inference.misfit import is_checked
from ..inference.subgroups import SubgroupEffects
from ..inference.summary import readable_table
from ..prediction import quality
from ..prediction.curve_source import CurveSource
from ..prediction.group_curves import curves_beside, plain_model
from ..prediction.standardising import standardised
from ..records.estimates import Estimates
from ..support.errors import Error, InputError
from ..treatment.censoring import Censoring
from ..validation.record import Checked
from . import checks, curve_plots, treatment_plots, treatment_text, validation_plots
from .curve_text import curves_page
from .equation import equation
from .labels import Labels
from .methods_text import MethodsText
from .paper_table import PaperTable, content_of
from .result_plots import forest_plot
from .result_table import complete_cases, effects_table
from .subgroup_plot import subgroup_forest
from .table_one import characteristics
from .text import result_page
from .validation_text import group_tables, validation_page

Made = TypeVar("Made")
Part = CurveSource | SubgroupEffects | PaperTable | Checked | Censoring
_MOST_TERMS = 24  # that get a crude fit, or a panel of residuals


class Report:
    """What the user gives takes the place of the default part of the same kind."""

    def __init__(
        self,
        result: Estimates,
        parts: Sequence[Any],
        by: str | None,
        times: Any,
        labels: Mapping[str, str] | None,
    ) -> None:
        self._result, self._fitted, self._times = result, FittedData.of(result), times
        table = self._fitted.design.table
        if by is None and (weighting := Weighting.behind(self._fitted)) is not None:
            by = weighting.settings["treatment"]
        self._by = None if by is None else table.names[table.position(str(by))]
        self._labels, self._notes = Labels.of(result, labels), list(result.notes)
        self._tables = [part for part in parts if isinstance(part, PaperTable)]
        self._curves = [part for part in parts if isinstance(part, CurveSource)]
        self._subgroups = [part for part in parts if isinstance(part, SubgroupEffects)]
        self._validations = [part for part in parts if isinstance(part, Checked)]
        for checked in self._validations:
            found = checked.model.coefficients.values
            if found.shape != result.values.shape[1:] or not np.allclose(
                found, result.values.mean(axis=0)
            ):
                raise InputError("That validation is of another model. Use result.validate().")
        self._censorings = [part for part in parts if isinstance(part, Censoring)]
        if any(part.fitted.model != self._fitted.model for part in self._censorings):
            raise InputError("That sensitivity analysis is of another model.")
        self._methods = MethodsText(result)
        imputed = ", after imputation" if result.imputed_cells else ""
        self.title = f"{self._fitted.model.title[2:].capitalize()}{imputed}".replace("gray", "Gray")

    def blocks(self) -> list[Block]:
        result, fitted = self._result, self._fitted
        with pyplot.ioff():
            findings = {
                "Patients": self._patients(),
                "Balance between the groups": list(self._balance()),
                "Results": list(self._effects()),
                "Curves": list(self._all_curves()),
                "Subgroups": list(self._all_subgroups()),
                "If the censoring was informative": list(self._censoring()),
                "Performance of the model": list(self._performance()),
                "The model's equation": self._optional("equation", self._equation) or [],
            }
            is_pooled = result.m > 1 and result.coefficients
            examined: dict[str, Sequence[Block]] = {
                "Missing values": checks.missing_values(fitted, self._notes),
                "Checks of the imputation": (
                    checks.imputed_values(fitted, self._notes) if result.imputed_cells else []
                ),
                "Does the imputation fit the observed values?": self._misfit(),
                "Were there enough imputations?": checks.monte_carlo(result) if is_pooled else [],
                "Are the hazards proportional?": self._optional(
                    "test of the hazards", self._hazards
                )
                or [],
            }
        paragraphs = [Paragraph([text]) for text in self._methods.paragraphs()]
        versions = (f"{name} {version}" for name, version in result.provenance["versions"].items())
        sections: dict[str, Sequence[Block]] = {
            **findings,
            "Notes": [Items(list(dict.fromkeys(self._notes)))] if self._notes else [],
            **examined,
            "Methods": [*paragraphs, Items(self._methods.references, is_numbered=True)],
            "Versions": [Paragraph([", ".join(versions)])],
        }
        blocks: list[Block] = [Paragraph(result_page(result).heading)]
        for name, section in sections.items():
            if section:
                blocks += [Heading(name), *section]
        return blocks

    def _optional(self, what: str, make: Callable[[], Made]) -> Made | None:
        """A part that was not asked for must not cost the user her report."""
        try:
            return make()
        except Error as error:
            self._notes.append(f"The report has no {what}. {error}")
            return None

    def _patients(self) -> list[Block]:
        fitted, design = self._fitted, self._fitted.design
        weighting = Weighting.behind(fitted)
        confounders = [] if weighting is None else design.table.names_in(weighting.formula)
        names = list(dict.fromkeys([*design.covariates, *confounders]))
        names = [name for name in names if name not in (*design.clusters, self._by)]
        names = [name for name in names if name not in design.groups or _has_few(design, name)]
        names = [name for name in names if design.table.column(name).kind != "date"]
        tables = self._tables
        if not tables and names:
            rows = first_rows(design, fitted.rows)
            tables = [
                characteristics(fitted.imputed, names, self._by, self._labels, "median", (), rows)
            ]
        self._notes += [note for table in tables for note in table.notes]
        return list(map(content_of, tables))

    def _effects(self) -> Iterator[Block]:
        result = self._result
        if not result.coefficients:
            return
        complete = complete_cases(result, self._notes)
        is_short = len({x.whole_term for x in result.coefficients}) <= _MOST_TERMS
        table = effects_table(result, self._labels, complete, self._notes, crude=is_short)
        yield content_of(table)
        self._methods.add_effects(complete, has_crude="crude" in set(table.summary()["fit"]))
        yield from result_page(result).tables[readable_table(result)["part"].nunique() :]
        others = {} if complete is None else {"complete cases": complete}
        names = ["imputed" if others else result.provenance["method"], *others]
        forest = forest_plot([result, *others.values()], names, names=self._labels)
        yield picture("Estimates with their 95% intervals.", forest)

    def _all_curves(self) -> Iterator[Block]:
        result, fitted, by, sources = self._result, self._fitted, self._by, list(self._curves)
        if fitted.model.is_survival:
            if all(source.follow_up is None for source in sources):
                plain = self._plain_curves() if by else self._optional("curve", self._plain_curves)
                sources = [plain, *sources] if plain else sources
            is_marginal = fitted.design.covariates == [by] and Weighting.behind(fitted)
            if (
                by in fitted.design.covariates
                and not is_marginal
                and all(source.follow_up for source in sources)
            ):
                made = self._optional(
                    "standardised curves", lambda: standardised(result, str(by), None)
                )
                sources += [made] if made else []
        for source in sources:
            page = curves_page(source, self._times, title=self._labels.term(source.title))
            kind = (
                source.heading[0].partition(":")[0] if source.follow_up else "Standardised curves"
            )
            figure = curve_plots.group_curves(source, self._labels, None)
            yield picture(f"{kind}, with 95% bands.", figure)
            yield from page.tables
            if page.conclusions:
                yield Paragraph(page.conclusions)
            self._notes += source.notes
            self._methods.add_curves(source)

    def _plain_curves(self) -> CurveSource:
        fitted = self._fitted
        return curves_beside(fitted, plain_model(fitted.model, fitted.design, self._by))

    def _all_subgroups(self) -> Iterator[Block]:
        for found in self._subgroups:
            caption = (
                f"The adjusted effect of {self._labels.term(found.treatment)} in subgroups. Each "
                "p-value tests whether it differs between them."
            )
            yield picture(caption, subgroup_forest(found, self._labels, None))
            self._notes += found.notes
            self._methods.add_subgroups(found)

    def _balance(self) -> Iterator[Block]:
        if (weighting := Weighting.behind(self._fitted)) is not None:
            page = treatment_text.adjusted_page(weighting)
            yield Paragraph(page.heading)
            yield from page.tables
            caption = "Standardised differences. Left of the dashed line, the groups are alike."
            yield picture(caption, treatment_plots.balance(weighting, self._labels, None))
            yield picture("The scores in each group.", treatment_plots.overlap(weighting, None))

    def _censoring(self) -> Iterator[Block]:
        for found in self._censorings:
            page = treatment_text.censoring_page(found)
            yield Paragraph([*page.heading[:2], *page.conclusions])
            yield from page.tables
            if len(found.fits) > 1 and found.fits[0].coefficients:
                yield picture(
                    "Each hazard ratio against gamma.", treatment_plots.against_gamma(found, None)
                )
            self._notes += found.notes
            self._methods.add_censoring(found)

    def _performance(self) -> Iterator[Block]:
        for checked in self._validations:
            page = validation_page(checked)
            yield Paragraph(page.heading[1:])
            yield from page.tables
            yield picture(
                "Calibration: the curve should follow the diagonal.",
                validation_plots.calibration(checked, None),
            )
            caption = "The decision curve. The model helps where it lies above both other lines."
            yield picture(caption, validation_plots.decision_curve(checked, None, None))
            yield from group_tables(checked)
            yield picture(
                "The risk groups, with 95% bands.",
                validation_plots.risk_group_curves(checked, None),
            )
            kind = checked.provenance["validation"]
            self._notes += [f"In the {kind} validation: {note}" for note in checked.notes]
            self._methods.add_validation(checked)

    def _equation(self) -> list[Block]:
        if not self._validations:
            return []
        times = np.unique(np.concatenate([checked.times for checked in self._validations]))
        blocks = equation(self._validations[0].model, times).split("\n\n")
        return [Paragraph(block.splitlines()) for block in blocks]

    def _misfit(self) -> list[Block]:
        if not is_checked(self._result):
            return []
        blocks = self._optional("check of the misfit", lambda: checks.misfit(self._result))
        if blocks:
            self._methods.add_misfit()
        return blocks or []

    def _hazards(self) -> list[Block]:
        result, fitted = self._result, self._fitted
        is_testable = "proportional_hazards" in fitted.model.r_functions and result.converged
        if not (is_testable and result.coefficients) or result.provenance.get("tt"):
            return []
        tests = quality.proportional_hazards(result)
        names = (self._labels.term(term).replace("GLOBAL", "All terms") for term in tests["term"])
        texts = zip(names, map(printing.p_text, tests["p_value"]), strict=True)
        key = ["A small p-value says that the term's effect changes with time."]
        blocks: list[Block] = [
            Table("", ["Term", "p"], [[*map(Entry, x)] for x in texts], footnotes=key)
        ]
        if len(tests) <= _MOST_TERMS:
            caption = (
                "Each coefficient along time, from the Schoenfeld residuals, with a thin line for "
                "each data set. If the hazards are proportional, the band holds the dashed line."
            )
            blocks.append(
                picture(caption, curve_plots.schoenfeld_plots(result, self._labels, None))
            )
        self._notes += result.notes
        self._methods.add_proportionality()
        return blocks


def _has_few(design: Any, name: str) -> bool:
    return len(design.table.column(name).distinct) <= 20
