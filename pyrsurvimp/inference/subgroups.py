"""A treatment's effect within subgroups, and whether it differs between them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..families.base import Model
from ..imputation.compatibility import term_meanings
from ..imputation.drawing import imputed_again
from ..methods.names import BY_NAME
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..support.errors import InputError, in_words, listing, unknown
from ..support.notes import kind_of, noted
from .fitted_data import FittedData
from .fitting import refit
from .pooling import Pooled
from .summary import summary_table
from .terms import Groups, Terms, expression_of, groups_of, too_many_groups, with_terms

OVERALL = "Overall"
_MOST_LEVELS = 12
_UNBOUNDED = 30  # a standard error, for one standard deviation of the treatment
_EFFECT = ["estimate", "std_error", "p_value", "ci_low", "ci_high", "ratio"]
_EFFECT += ["ratio_low", "ratio_high"]


@dataclass(eq=False)
class SubgroupEffects:
    """`data` are those of the subgroups' fits, which may have been imputed for them.

    `contrasts` has the treated level and the reference of each coefficient of a treatment with a
    few values, and `by_arm` the patients and events by part, column, level and such a value.
    Earlier releases have neither, nor the `columns` of the fits.
    """

    result: Estimates
    treatment: str
    data: Completed
    effects: list[dict[str, Any]] = field(default_factory=list)
    tests: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    contrasts: dict[str, tuple[str, str]] | None = None
    by_arm: dict[tuple[str, str, str, str], tuple[float, float]] | None = None
    columns: tuple[str, ...] = ()

    @property
    def imputed_cells(self) -> dict[str, int]:
        cells = self.data.imputed_cells
        return cells if not self.columns or cells.keys() & {*self.columns} else {}

    @property
    def all_notes(self) -> list[str]:
        """The result's too, but for any that says that nothing was imputed."""
        untrue = ("no_holes", "fitted_once") if self.imputed_cells else ()
        notes = (note for note in self.result.notes if kind_of(note) not in untrue)
        return noted("fit", [*notes, *self.notes])

    @property
    def is_imputed_again(self) -> bool:
        return self.data is not self.result.data


class _Models:
    """The models that are made from one, for a treatment whose own term is `effect`."""

    def __init__(self, fitted: FittedData, treatment: str) -> None:
        self.model, self.table = fitted.model, fitted.design.table
        self.parts = {part: Terms.of(text) for part, text in fitted.design.formulas.items()}
        self.name = self.table.names[self.table.position(str(treatment))]
        self.uses = {
            term: variables
            for terms in self.parts.values()
            for term, variables in terms.effects.items()
            if self.name in self.table.names_in(term)
        }
        main = [term for term in self.uses if self.table.names_in(term) == [self.name]]
        if not main:
            alone = [x for x in fitted.design.covariates if x not in fitted.design.groups]
            raise unknown("treatment, with a term of its own:", self.name, set(alone) - {self.name})
        if len(main) > 1 or main[0].startswith(("tt(", "pspline(", "ns(", "bs(", "rcs(", "poly(")):
            raise InputError(
                f"{self.name} has no one effect in this model, but a curve. Fit it with a single "
                "plain term to compare subgroups."
            )
        self.effect = main[0]

    def grouping(self, by: str) -> str:
        text = expression_of(by, self.table)
        names = self.table.names_in(text)
        if self.name in names or not names:
            raise InputError(f"The subgroups need a column other than {self.name}, not {by!r}.")
        is_factor = text == self.table.symbol(names[0]) and self.table.column(names[0]).is_factor
        return text if is_factor or text.startswith(("factor(", "cut(")) else f"factor({text})"

    def overall(self) -> Model:
        return self._made([], lambda term: term == self.effect or term not in self.uses)

    def within(self, group: str) -> Model:
        """With no main effect of the treatment, each coefficient is one subgroup's effect."""
        return self._made([group], lambda term: term not in self.uses)

    def for_imputing(self, groups: list[str]) -> Model:
        return self._made(groups, lambda _: True)

    def _made(self, groups: list[str], is_kept: Any) -> Model:
        texts = {}
        for part, terms in self.parts.items():
            effects = [term for term in terms.effects if is_kept(term)]
            if self.effect in terms.effects:
                effects = [term for term in effects if f"factor({term})" not in groups]
                effects += [term for x in groups for term in (x, f"{x}:{self.effect}")]
            texts[part] = terms.joined(effects)
        return with_terms(self.model, self.table, texts)


def subgroup_effects(result: Estimates, treatment: str, by: Any, workers: int) -> SubgroupEffects:
    fitted = FittedData.of(result)
    if not fitted.model.is_survival:
        raise InputError(f"Subgroups need a survival model, not {fitted.model.title}.")
    listed = (
        list(dict.fromkeys(by)) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    )
    if not listed:
        raise InputError('by must name the columns that make the subgroups, as in ["sex"].')
    models = _Models(fitted, treatment)
    groups = dict(zip(listed, map(models.grouping, listed), strict=True))
    _check_levels(fitted, groups)
    found = SubgroupEffects(result, models.name, fitted.imputed, by_arm={})
    found.columns = (*fitted.design.covariates, *models.table.names_in(" ".join(groups.values())))
    found.data = _with_interactions(fitted, models.for_imputing(list(groups.values())), workers)
    is_plain = len(models.uses) == 1
    overall = (
        result
        if is_plain
        else refit(result, fitted.imputed, models.overall(), fitted.rows, workers)
    )
    if others := [models.table.translate(term) for term in models.uses if term != models.effect]:
        found.notes.append(f"These effects are from models without {listing(others)}.")
    is_own = [x.whole_term == models.table.translate(models.effect) for x in overall.coefficients]
    contrasts = summary_table(overall)[is_own]
    for row in contrasts[["part", "term", *_EFFECT]].to_dict("records"):
        n, events = fitted.counts(row["part"])
        found.effects.append({"by": OVERALL, "level": "", "n": n, "events": events, **row})
    [arms] = groups_of(fitted, [models.effect], _MOST_LEVELS)
    found.contrasts = _contrasts(arms, models.table.translate(models.effect), contrasts["term"])
    _count_arms(found, fitted, arms, (OVERALL, ""), True)
    for name, group in groups.items():
        fit = refit(result, found.data, models.within(group), workers=workers)
        found.notes += [note for note in fit.notes if _is_news(note, result)]
        _add_subgroups(found, name, fit, models, contrasts)
    return found


def _contrasts(arms: Groups, effect: str, names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """None for a number with several values, or for the contrasts of an ordered category."""
    levels = {effect + level: level for level in arms.levels[1:]}
    if arms.spread is not None:
        levels = {effect: arms.levels[1]} if len(arms.levels) == 2 else {}
    return {name: (levels[name], arms.levels[0]) for name in names if name in levels}


def _count_arms(
    found: SubgroupEffects,
    fitted: FittedData,
    arms: Groups,
    subgroup: tuple[str, str],
    members: Any,
) -> None:
    assert found.by_arm is not None
    for part in dict.fromkeys(effect["part"] for effect in found.effects):
        for arm in {level for pair in (found.contrasts or {}).values() for level in pair}:
            is_in_arm = arms.codes == (arms.levels.index(arm) if arm in arms.levels else -1)
            found.by_arm[part, *subgroup, arm] = fitted.counts(part, members & is_in_arm)


def _is_news(note: str, result: Estimates) -> bool:
    """The subgroups' own column may repeat the strata, and a missing effect has its own note."""
    is_known = kind_of(note) in ("collinear", "fitted_once", "infinite")
    return not (is_known or note in result.notes)


def _check_levels(fitted: FittedData, groups: dict[str, str]) -> None:
    """On the observed values, so that a mistake shows before the imputation."""
    table = fitted.design.table
    for name, group in groups.items():
        holes = [table.column(name).missing for name in table.names_in(group)]
        rows = fitted.design.outcome.known & ~np.any(holes, axis=0)
        observed = FittedData(fitted.imputed, fitted.model, fitted.design, rows, [{}])
        [found] = groups_of(observed, [group], _MOST_LEVELS)
        if not found.levels:
            raise too_many_groups(name)
        if len(found.levels) < 2:
            raise InputError(f"{name} has the same value in every row, so it makes no subgroups.")


def _with_interactions(fitted: FittedData, model: Model, workers: int) -> Completed:
    """The same imputations if they serve, and otherwise new ones with the same settings."""
    imputed, run = fitted.imputed, fitted.imputed.provenance
    design = model.design(table := imputed.table())
    has_holes = any(table.column(name).missing.any() for name in design.covariates)
    if imputed.is_complete_case or imputed.assigned or not has_holes:
        return imputed
    method = BY_NAME.get(run["method"])
    follows = method is not None and method.follows_model
    if follows and imputed.model is not None and imputed.model.imputes_as == model.imputes_as:
        had = term_meanings(imputed.model.design(table))["meaning"]
        if set(term_meanings(design)["meaning"]) <= set(had):
            return imputed
    return imputed_again(imputed, model, [], same_method=follows, workers=workers)


def _add_subgroups(
    found: SubgroupEffects, name: str, fit: Estimates, models: _Models, contrasts: pd.DataFrame
) -> None:
    fitted, table = FittedData.of(fit), models.table
    effects = Terms.of(fitted.design.all_terms).effects.values()
    group = next(term[0] for term in effects if term[1:] == [models.effect])
    levels, arms = groups_of(fitted, [group, models.effect], _MOST_LEVELS)
    summary, places = (
        summary_table(fit),
        {(x.part, x.name): k for k, x in enumerate(fit.coefficients)},
    )
    errors = np.sqrt(np.diagonal(fit.covariances, axis1=1, axis2=2).max(axis=0))
    usable: dict[str, dict[str, list[int]]] = {}
    lacking = []
    for code, level in enumerate(levels.levels):
        members = levels.codes == code
        _count_arms(found, fitted, arms, (name, level), members)
        for row in contrasts.itertuples():
            counts = dict(zip(("n", "events"), fitted.counts(row.part, members), strict=True))
            place = places.get((row.part, f"{table.translate(group)}{level}:{row.term}"))
            is_known = place is not None and errors[place] * (arms.spread or 1) < _UNBOUNDED
            numbers = dict.fromkeys(_EFFECT, np.nan)
            if place is not None and is_known and _has_reference(arms, members):
                numbers = summary.loc[place, _EFFECT].to_dict()
                usable.setdefault(row.part, {}).setdefault(row.term, []).append(place)
            else:
                lacking.append(level)
            labels = {"part": row.part, "term": row.term, "by": name, "level": level}
            found.effects.append(labels | counts | numbers)
    if lacking:
        found.notes.append(
            f"The effect can't be estimated where {name} is {in_words(dict.fromkeys(lacking))}, "
            "as a treatment has no patients or no events there. The test leaves it out."
        )
    for part in contrasts["part"].unique():
        found.tests.append({"part": part, "by": name, **_test(fit, usable.get(part, {}).values())})


def _has_reference(arms: Groups, members: Any) -> bool:
    return arms.spread is not None or bool((members & (arms.codes == 0)).any(axis=1).all())


def _test(fit: Estimates, places: Iterable[list[int]]) -> dict[str, float]:
    """That each contrast of the treatment is the same in every subgroup."""
    unit = np.eye(len(fit.coefficients))
    gaps = np.array([unit[other] - unit[levels[0]] for levels in places for other in levels[1:]])
    names = ("statistic", "df1", "df2", "p_value")
    if len(gaps) == 0:
        return dict.fromkeys(names, np.nan)
    pooled = Pooled(fit.values @ gaps.T, gaps @ fit.covariances @ gaps.T, fit.df_complete)
    test = pooled.wald_test("The interaction", range(len(gaps)))
    return {name: getattr(test, name) for name in names}
