"""A model's effects as a paper shows them: crude, adjusted and of the complete cases."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..data.table import Table as DataTable
from ..display import printing
from ..display.page import Entry, Table
from ..families import part_of
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_complete_cases, refit
from ..inference.summary import summary_table, wald_test
from ..inference.terms import Groups, Terms, groups_of, with_terms
from ..records.estimates import Coefficient, Estimates
from ..support import limits
from ..support.errors import Error, counted, in_words
from ..support.notes import kind_of
from .labels import Labels, is_curve
from .paper_table import PaperTable
from .text import pooling_clause, shift_lines

_NUMBERS = ["estimate", "std_error", "p_value", "ci_low", "ci_high", "ratio"]
_NUMBERS += ["ratio_low", "ratio_high"]
Rows = dict[Coefficient, Any]  # a summary's


def complete_cases(result: Estimates, notes: list[str]) -> Estimates | None:
    """None unless something was imputed."""
    if result.data is None or result.model is None or not result.imputed_cells:
        return None
    if FittedData.of(result).design.outcome.by_set:  # as the complete cases have no weights
        return None
    try:
        seed = result.provenance.get("bootstrap_seed")
        complete = fit_complete_cases(DataTable(result.data.original), result.model, seed=seed)
    except Error as error:
        notes.append(f"There is no complete-case fit. {error}")
        return None
    notes += [
        f"In the complete-case fit: {note}"
        for note in complete.notes
        if note not in notes and kind_of(note) != "complete_cases"
    ]
    return complete


def effects_table(
    result: Estimates, labels: Labels, complete: Estimates | None, notes: list[str], *, crude: bool
) -> PaperTable:
    is_survival = result.data is not None and result.model is not None and result.model.is_survival
    fitted = FittedData.of(result) if is_survival else None
    fits = {"adjusted": _rows_of(result)}
    if fitted and crude and (alone := _crude_fits(result, fitted, notes)):
        fits = {"crude": alone, **fits}
    if complete is not None:
        fits["complete cases"] = _rows_of(complete)
    maker = _Rows(result, fitted, fits, labels)
    rows = []
    for part, of_part in itertools.groupby(result.coefficients, lambda x: x.part):
        shown = part_of(result.model, part)
        if shown.caption:
            rows.append([Entry(shown.caption, "head"), *[Entry("")] * (maker.width - 1)])
        for _, members in itertools.groupby(of_part, lambda x: x.whole_term):
            rows += maker.of_term(list(members))
    ratios = dict.fromkeys(part_of(result.model, x.part).ratio for x in result.coefficients)
    effects = [ratio for ratio in ratios if ratio != "scale"]
    name = (effects[0] or "estimate" if len(effects) == 1 else "ratio").capitalize()
    names = {"crude": "Crude", "adjusted": "Adjusted" if "crude" in fits else name}
    header = [f"{names.get(fit, fit.capitalize())} (95% CI)" for fit in fits]
    header.insert(list(fits).index("adjusted") + 1, "p")
    header = ["Term", *(["Events / patients"] if fitted else []), *header]
    footnotes = _footnotes(result, complete, fits, has_splines=maker.has_splines)
    numbers = pd.DataFrame(
        [
            (kind, key.part, key.name, *(getattr(row, name) for name in _NUMBERS))
            for kind, found in fits.items()
            for key, row in found.items()
        ],
        columns=["fit", "part", "term", *_NUMBERS],
    )
    caption = in_words(f"{ratio}s" for ratio in effects) if effects[1:] else f"{name}s"
    content = Table(caption.capitalize(), header, rows, footnotes=footnotes)
    table = PaperTable(content, numbers, notes)
    if result.data is not None and result.model is not None:
        design = FittedData.of(result).design
        table.origin = result.data.fingerprint([*design.outcome.columns, *design.covariates])
        table.of_model = result.model.heading()
    return table


def _footnotes(
    result: Estimates, complete: Estimates | None, fits: dict[str, Rows], *, has_splines: bool
) -> list[str]:
    lines = [f"{line}." for line in shift_lines(result.provenance)]
    if result.n_rows is not None:
        lines.append(f"From {_size(result)}{pooling_clause(result.m, result.imputed_cells)}.")
    if result.provenance.get("weights"):
        lines.append("The counts are not weighted.")
    if "crude" in fits:
        lines.append("A crude ratio is of the term alone, and an adjusted one of the whole model.")
    if complete is not None:
        lines.append(f"The complete cases are {_size(complete)}, in the whole model.")
    terms = [x.whole_term for x in result.coefficients]
    products = [term for term in terms if ":" in re.sub("`[^`]*`", "", term)]
    if not all(map(is_curve, products)):
        lines.append(
            "A term that is also in an interaction has its effect where the other is zero, or at "
            "its reference."
        )
    if any(map(is_curve, products)):
        lines.append(
            "The effect of a term that interacts with a curve varies along it. What is shown holds "
            "only where the curve's basis is zero, which for a natural spline is its lowest value."
        )
    if result.model and result.model.is_survival and "(Intercept)" in terms:
        lines.append("The intercept is no ratio, but the level at which every term is zero.")
    if has_splines:
        lines.append("A curve has no one ratio, and its p-value is of the whole term.")
    return lines if result.converged else [*lines, "A fit did not converge: don't rely on these."]


def _size(result: Estimates) -> str:
    events = "" if result.n_events is None else f" with {counted(result.n_events, 'event')}"
    return counted(result.n_rows or 0, "row") + events


def _rows_of(result: Estimates) -> Rows:
    """`ps.pool` has no model to say that exp(estimate) means anything."""
    summary = summary_table(result)
    if result.model is None:
        summary[["ratio", "ratio_low", "ratio_high"]] = np.nan
    return dict(zip(result.coefficients, summary.itertuples(), strict=True))


def _crude_fits(result: Estimates, fitted: FittedData, notes: list[str]) -> Rows:
    """Of each term that is in no interaction, with the strata and clusters that the design has."""
    table, found = fitted.design.table, Rows()
    parts = {part: Terms.of(text) for part, text in fitted.design.formulas.items()}
    effects = {term: factors for terms in parts.values() for term, factors in terms.effects.items()}
    for term in effects if len(effects) > 1 else ():
        names = set(table.names_in(term))
        is_shared = any(names & set(table.names_in(other)) for other in effects if other != term)
        if is_shared or is_curve(term):
            continue
        texts = {
            part: terms.joined([term] if term in terms.effects else [])
            for part, terms in parts.items()
        }
        try:
            crude = with_terms(fitted.model, table, texts)
            fit = refit(result, fitted.imputed, crude, fitted.rows)
        except Error as error:
            notes.append(f"There is no crude fit of {table.translate(term)}. {error}")
            continue
        if not fit.converged:
            notes.append(f"The crude fit of {table.translate(term)} did not converge.")
        found |= {
            x: row for x, row in _rows_of(fit).items() if x.whole_term == table.translate(term)
        }
    return found


class _Rows:
    def __init__(
        self, result: Estimates, fitted: FittedData | None, fits: dict[str, Rows], labels: Labels
    ) -> None:
        self._result, self._fitted, self._fits, self._labels = result, fitted, fits, labels
        self.width, self.has_splines = 2 + bool(fitted) + len(fits), False
        self._groups: dict[str, Groups] = {}
        if fitted is not None:
            effects = Terms.of(fitted.design.all_terms).effects
            plain = [
                x
                for x, factors in effects.items()
                if len(factors) == 1 and not (is_curve(x) or x.startswith("tt("))
            ]
            names = map(fitted.design.table.translate, plain)
            self._groups = dict(zip(names, groups_of(fitted, plain, limits.LEVELS), strict=True))

    def of_term(self, members: list[Coefficient]) -> Iterator[list[Entry]]:
        term, part = members[0].whole_term, members[0].part
        label, groups = self._labels.term(term), self._groups.get(term)
        levels = [self._labels.level(member) for member in members]
        if groups and groups.spread is not None and groups.levels in (["0", "1"], ["1", "2"]):
            levels = groups.levels[1:]
        if levels == [""]:
            yield self._row(Entry(label), self._counts(part) * bool(groups), members[0])
            return
        if is_curve(term):
            self.has_splines = True
            yield self._row(Entry(label), self._counts(part), None, self._p_value(term, part))
            return
        overall = self._p_value(term, part) if len(members) > 1 else ""
        yield self._row(Entry(label), "", None, overall)
        by_level = dict(zip(levels, members, strict=True))
        if not (groups and set(levels) <= set(groups.levels)):
            yield from (self._row(Entry(x, "sub"), "", member) for x, member in by_level.items())
            return
        for code, level in enumerate(groups.levels):
            counts = self._counts(part, groups.codes == code)
            instead = "Not estimable" if code else "Reference"
            yield self._row(
                Entry(Labels.plain(level), "sub"), counts, by_level.get(level), instead=instead
            )

    def _row(
        self,
        label: Entry,
        counts: str,
        coefficient: Coefficient | None,
        p: str = "",
        instead: str = "",
    ) -> list[Entry]:
        cells = [counts] if self._fitted else []
        for kind, found in self._fits.items():
            row = None if coefficient is None else found.get(coefficient)
            blank = instead if coefficient is None else ""
            cells.append(blank if row is None else effect_text(row))
            if kind == "adjusted":
                cells.append(p if row is None else printing.p_text(row.p_value))
        return [label, *map(Entry, cells)]

    def _p_value(self, term: str, part: str) -> str:
        try:
            return printing.p_text(wald_test(self._result, term, part).p_value)
        except Error:
            return "–"

    def _counts(self, part: str, members: Any = None) -> str:
        if self._fitted is None:
            return ""
        return "{1:,.0f} / {0:,.0f}".format(*self._fitted.counts(part, members))


def effect_text(row: Any) -> str:
    if math.isnan(row.estimate):
        return "Not estimable"
    if np.isnan(row.ratio):
        return f"{row.estimate:#.3g} ({row.ci_low:#.3g} to {row.ci_high:#.3g})"
    return "{} ({} to {})".format(*printing.ratio_texts(row.ratio, row.ratio_low, row.ratio_high))
