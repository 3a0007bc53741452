"""Kaplan–Meier and cumulative incidence curves by group, in each data set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import bridge
from ..data.table import Table
from ..design.base import Design
from ..design.patients import first_rows, last_rows
from ..families import require_survival
from ..families.base import Model, one_line, outcome_text
from ..families.competing_risks.model import CompetingRisks
from ..families.cox.model import Cox
from ..formula.syntax import split_formula
from ..formula.writing import describe, write_terms
from ..imputation.compatibility import Fit, term_meanings
from ..imputation.drawing import imputed_again
from ..inference.estimated_weights import Weighting, without_needless
from ..inference.fitted_data import FittedData, completions_for
from ..inference.fitting import complete_cases
from ..inference.pooling import Pooled, WaldTest
from ..inference.terms import MOST_GROUPS, Terms, groups_of, too_many_groups, with_terms
from ..records.completed import Completed
from ..support.errors import InputError, listing
from ..support.notes import kind_of, reworded
from .cautions import COUNT_NOTE, notes_on_early_events, notes_on_rows_as_patients
from .curve_source import CurveSource
from .pooled import call_on_each

_LEAST_COMPETING = 0.1  # of the rows
_REMEDY = "To respect it, give the frame itself, so that it is imputed for these curves."


@dataclass(frozen=True)
class Grouping:
    """The expressions that make the `groups`, and the test's `strata`, as R text. The `model` has a
    stratum for each group, so imputing under it assumes nothing of how their hazards compare.
    """

    written: Model
    model: Model
    groups: list[str]
    strata: list[str]

    @classmethod
    def of(cls, written: Model, table: Table) -> "Grouping":
        text = f"~ {write_terms(split_formula(written.formula)[1], table, [])}"
        with table.translating_errors():
            specials = describe(text)["specials"]
        for function in ("tt", "frailty", "pspline", "offset"):
            if specials[function]:
                raise InputError(f"Curves by group can't take {function}(). Leave it out.")
        terms = Terms.of(text)
        groups = list(dict.fromkeys(term for each in terms.effects.values() for term in each))
        stratified = [f"strata({', '.join(groups)})"] if groups else []
        model = with_terms(written, table, {"hazard": terms.joined(stratified)})
        strata = list(specials["strata"])
        if strata and not groups:
            return cls(written, model, list(term_meanings(model.design(table))["strata"]), [])
        return cls(written, model, groups, strata)


def curves_by_group(imputed: Completed, written: Model, endings: Any = None) -> CurveSource:
    """`endings` are the time and the event in each data set, if those were imputed."""
    table = imputed.table()
    grouping = Grouping.of(written, table)
    fitted, notes = _completed_rows(imputed, grouping.model, table)
    fitted = fitted if endings is None else fitted.with_endings(endings)
    design, rows = fitted.design, fitted.rows
    labels, codes = _combinations(fitted, grouping.groups)
    causes, outcome = require_survival(written).causes(design), design.outcome
    same, weighting = None if outcome.by_set else outcome.for_r(rows), Weighting.behind(fitted)
    arguments = []
    for number, others in enumerate(_other_columns(fitted, grouping.strata)):
        estimated = {} if weighting is None else {"estimated": weighting.for_r(fitted, number)}
        others = others | ({} if weighting is None else {"unit": 1.0 + weighting.patient[rows]})
        arguments.append(
            {
                "data": bridge.Frame({"group": 1.0 + codes[number], **others}, int(rows.sum())),
                "outcome": same or outcome.for_r(rows, number),
                "groups": len(labels),
                "causes": max(len(causes), 1),
                **estimated,
            }
        )
    parts = {name: part[rows] for name, part in outcome.parts.items()}
    is_event, exits = outcome.each("event")[:, rows] == 1, outcome.each("time")[:, rows]
    codes = np.where(outcome.is_counted[:, rows], codes, -1)
    title = ", ".join(map(table.translate, grouping.groups))
    if quiet := [x for k, x in enumerate(labels) if not (is_event & (codes == k)).any()]:
        notes.append(
            f"There are no events where {title} is {listing(quiet)}, so that curve is flat and "
            "its band has no width, which overstates what is known."
        )
    competing = design.outcome.competing
    if competing and (competing.numbers[rows] > 0).mean() >= _LEAST_COMPETING:
        notes.append(
            f"{competing.column} = {listing(competing.labels)} counts as censoring, so one less "
            "the curve overstates the risk. ps.cumulative_incidence gives the risk."
        )
    name = "Cumulative incidence" if causes else "Kaplan–Meier curves"
    if design.has_recurrences:
        name = "Mean count of events"
        notes.append(COUNT_NOTE)
    else:
        notes += notes_on_rows_as_patients(design, rows)
        for k, group in enumerate(labels):
            whose = f" where {title} is {group}" if title else ""
            notes += notes_on_early_events(design, rows, codes[0] == k, whose)
    provenance = {**imputed.provenance_without_model(), **written.provenance(), "model": name}
    del provenance["ties"]
    provenance["imputed_cells"] = (
        imputed.imputed_cells if len(codes) > 1 or fitted.completions[0] else {}
    )
    source = CurveSource(
        "group_curves",
        arguments,
        table,
        imputed,
        title,
        table.translate(design.outcome.texts["time"]),
        labels,
        causes,
        moments=np.unique(exits[is_event]),
        sizes=np.bincount(
            1 + codes[:, first_rows(design, rows)[rows]].ravel(), None, len(labels) + 1
        )[1:]
        / len(codes),
        heading=[f"{name}{'' if weighting is None else ', weighted'}: {one_line(written.formula)}"],
        notes=notes if weighting is None and endings is None else without_needless(notes),
        provenance=provenance
        | {"rows": round((codes >= 0).sum(axis=1).mean()), "events": outcome.events(rows)},
        follow_up=(parts.get("start", np.full(rows.sum(), -np.inf)), exits, codes),
        is_count=design.has_recurrences,
        strata=tuple(table.translate(x).removeprefix("strata(")[:-1] for x in grouping.strata),
        is_censored=last_rows(design, rows)[rows] & ~is_event,
        is_robust="unit" in others,
        columns=(*outcome.columns, *design.covariates),
    )
    source.tests = [_test(source, k) for k in range(source.curves_a_group)]
    return source


def plain_model(model: Model, design: Design, by: str | None, strata: Sequence[str] = ()) -> Model:
    """Of the curves of a model's outcome, by one column. `strata` are R text, for their test."""
    table, run = design.table, model.provenance()
    terms = " + ".join([table.symbol(by) if by else "1", *strata, *design.calls_to("cluster")])
    formula = f"{outcome_text(model.formula)} ~ {table.as_formula(terms)}"
    options: dict[str, Any] = {name: run.get(name) for name in ("weights", "id")}
    if "cause" in design.outcome.parts and design.outcome.parts["cause"].max() > 1:
        return CompetingRisks(formula, run["censored"], **options)
    return Cox(formula, **options)


def curves_beside(fitted: FittedData, written: Model) -> CurveSource:
    """Of an analysis's rows. A group that has holes is imputed again, free of proportional hazards
    and with the analysis's covariates as auxiliary columns.
    """
    data, design = fitted.imputed, fitted.design
    model = Grouping.of(written, design.table).model
    has_holes = any(
        design.table.column(x).missing.any() for x in model.design(design.table).covariates
    )
    if data.is_complete_case or not has_holes:
        rows = data.original if fitted.rows.all() else data.original[fitted.rows]
        data = data if data.assigned else Completed.unimputed(rows)
    elif not data.assigned:
        auxiliary = [name for name in design.covariates if name not in design.groups]
        data = imputed_again(data, model, auxiliary, same_method=False)
    return curves_by_group(data, written)


def _completed_rows(imputed: Completed, model: Model, table: Table) -> tuple[FittedData, list[str]]:
    design = model.design(table)
    notes = [note for note in design.notes if kind_of(note) != "contrasts"]
    if imputed.is_complete_case:
        rows, remarks = complete_cases(design)
        return FittedData(imputed, model, design, rows, [{}]), notes + remarks
    completions, remarks = completions_for(imputed, model, design)
    remedy = Fit(model, design, [], None, {}).remedy
    notes += [
        reworded(x, x.replace(remedy, _REMEDY)) for x in remarks if kind_of(x) != "fitted_once"
    ]
    return FittedData(imputed, model, design, design.outcome.known, completions), notes


def _combinations(fitted: FittedData, expressions: list[str]) -> tuple[list[str], Any]:
    """The labels of the groups, and each row's in each data set."""
    names = list(map(fitted.design.table.translate, expressions))
    found = groups_of(fitted, expressions, MOST_GROUPS)
    if not found:
        return ["all"], np.zeros((1, int(fitted.rows.sum())), dtype=np.intp)
    for name, grouped in zip(names, found, strict=True):
        if not grouped.levels:
            raise too_many_groups(name)
    shape = [len(each.levels) for each in found]
    seen, codes = np.unique(np.ravel_multi_index([x.codes for x in found], shape), False, True)
    codes = codes.reshape(found[0].codes.shape)
    labels = [
        ", ".join(each.levels[k] for each, k in zip(found, places, strict=True))
        for places in zip(*np.unravel_index(seen, shape), strict=True)
    ]
    if rare := [label for k, label in enumerate(labels) if not (codes == k).any(axis=1).all()]:
        raise InputError(
            f"In some data sets no row has {', '.join(names)} = {listing(rare)}. Merge that group "
            "with another."
        )
    return labels, codes


def _other_columns(fitted: FittedData, strata: list[str]) -> list[dict[str, Any]]:
    """For each data set, the test's strata and the units of a robust variance, if any."""
    design, rows, shared = fitted.design, fitted.rows, {}
    named = [name for name in design.clusters if name != design.patient] or design.clusters
    labels = design.table.column(named[0]).values[rows] if named else np.arange(rows.sum())
    units = np.unique(labels, return_inverse=True)[1]
    has_repeats = np.bincount(units, design.outcome.parts["event"][rows]).max() > 1
    # With causes the variance is by each row's influence, so a patient's rows must be summed.
    is_split = design.patient is not None and "cause" in design.outcome.parts
    if (
        has_repeats
        or is_split
        or design.has_recurrences
        or design.calls_to("cluster")
        or "weight" in design.outcome.parts
    ):
        shared["unit"] = 1.0 + units
    if not strata:
        return [shared] * len(fitted.completions)
    [found] = groups_of(fitted, [f"strata({', '.join(strata)})"], len(units))
    return [{"stratum": 1.0 + codes, **shared} for codes in found.codes]


def _test(source: CurveSource, cause: int) -> WaldTest | str:
    if len(source.groups) < 2:
        return "A test needs groups. Name them after the formula's ~."
    each = (data_set | {"cause": cause + 1} for data_set in source.arguments)
    try:
        found = call_on_each("group_scores", each, source.table, source.notes)
    except InputError as error:  # which must not cost the curves
        return f"The groups can't be compared. {error}"
    scores, covariances = (np.array([each[k] for each in found]) for k in ("score", "covariance"))
    if not (np.linalg.eigvalsh(covariances.mean(axis=0)) > 1e-9).all():
        return "The groups can't be compared: one has nobody at risk when the others have events."
    test = Pooled(scores, covariances, np.inf).wald_test(source.title, range(scores.shape[1]))
    kind = f"Fine–Gray score test of cause {source.causes[cause]}" if source.causes else None
    return replace(test, term=f"{kind or 'Log-rank test'}, by {source.title}")
