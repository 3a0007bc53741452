"""Choosing a hierarchical model, one step at a time."""

import numbers
from collections.abc import Sequence
from typing import Any, cast

import pandas as pd

from ..analysis import record_of
from ..analysis.imputations import Imputations
from ..analysis.result import MixedResult
from ..data.table import Table, require_frame
from ..display import printing
from ..display.page import Table as PrintedTable
from ..families.base import outcome_text
from ..families.mixed.model import Mixed
from ..inference.fitted_data import completions_for
from ..inference.pooling import Pooled, WaldTest
from ..inference.summary import positions_of
from ..report.setting import Reportable, Section, Setting
from ..support.errors import InputError, checks_options
from ..support.notes import Note, add_notes
from .likelihood_ratio import random_effects_test

Terms = str | Sequence[str]
_STEPS = ("patient covariates", "random intercepts", "cluster covariates", "random coefficients")
_SELECTION_NOTE = (
    "The model was chosen on these data. Its intervals and p-values ignore that, so they are too "
    "narrow and too small."
)


class Ladder(printing.Displayed, Reportable):
    """The steps to a hierarchical model. Made by `ladder`.

    Attributes
    ----------
    model : Mixed
        The model that the last step leaves.
    result : MixedResult
        Its pooled fit.
    results : dict
        By step, the fit of the model that it leaves.
    notes : list of str

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> imputed = ps.impute(trial, method=ps.methods.Jomo("site", burn_in=50, spacing=10), m=3)
    >>> steps = ps.ladder(imputed, "utility_48 ~ arm", "site", covariates=["female"])
    >>> steps.result.m
    3
    """

    def __init__(
        self, tests: Sequence[tuple[Any, ...]], results: dict[str, MixedResult], alpha: float
    ) -> None:
        columns = ["step", "term", "test", "statistic", "df1", "df2", "p_value", "kept"]
        self._tests = pd.DataFrame(tests, columns=columns)
        self._alpha = alpha
        self.results = results
        self.result = list(results.values())[-1]
        self.model = Mixed(self.result.provenance["formula"])
        self.notes = self.result.notes

    def summary(self) -> pd.DataFrame:
        """A row for each decision: `step, term, test, statistic, df1, df2, p_value, kept`."""
        return self._tests.copy()

    def _section(self, setting: Setting) -> Section:
        setting.require_same_data("choice of a model", record_of(self.result).data)
        rows = [["Term", "Step", "Test", "p", "Kept"]]
        for row in self._tests.itertuples():
            verdict = printing.p_text(row.p_value), "yes" if row.kept else "no"
            rows.append([setting.labels.term(row.term), row.step, row.test, *verdict])
        text = (
            f"Terms were chosen in steps, at the level {self._alpha:g}: fixed effects by Wald "
            "tests (D1) and random effects by likelihood-ratio tests (D4), with the random "
            f"intercepts kept whatever their test said. That gave {setting.name_of(self.model)}."
        )
        table = PrintedTable.of("The steps to the hierarchical model", rows)
        return Section("Selection of the terms", [table], [text], self.notes)

    def _page(self) -> printing.Page:
        grids = []
        for step, tests in self._tests.groupby("step", sort=False):
            rows = [["term", "test", "F", "df", "p", "kept"]]
            for row in tests.itertuples():
                df = f"{row.df1}, {row.df2:.0f}" if row.df2 < 1e5 else f"{row.df1}, inf"
                figures = [f"{row.statistic:.2f}", df, printing.p_text(row.p_value)]
                rows.append([row.term, row.test, *figures, "yes" if row.kept else "no"])
            formula = self.results[step].provenance["formula"]
            grids.append(PrintedTable.of(f"Step {_STEPS.index(step) + 1}, {step}: {formula}", rows))
        final = printing.page_of(self.result)
        heading = [f"Stepwise choice of a mixed model, at {self._alpha:g}", *final.heading]
        return printing.Page(heading, [*grids, *final.tables], self.notes)


@checks_options
def ladder(
    data: Imputations | pd.DataFrame,
    formula: str,
    cluster: str,
    *,
    covariates: Terms = (),
    cluster_covariates: Terms = (),
    slopes: Terms = (),
    alpha: float = 0.05,
) -> Ladder:
    """Choose patient covariates, add random intercepts, then cluster covariates and random slopes.

    Parameters
    ----------
    data
        Imputations, or a frame with no holes in the columns used.
    formula
        The outcome and the terms that always stay, as in ``"qaly ~ arm"``.
    cluster
        The column of the clusters. Its random intercepts are tested, and stay whatever the test
        says, since they are part of the design.
    covariates, cluster_covariates
        Candidate columns or terms. The least significant goes until all have p below `alpha`.
    slopes
        Terms whose coefficient may vary by cluster, tried in this order.

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> imputed = ps.impute(trial, method=ps.methods.Jomo("site", burn_in=50, spacing=10), m=3)
    >>> steps = ps.ladder(imputed, "utility_48 ~ arm", "site", covariates=["female"])
    >>> "(1 | site)" in steps.model.formula
    True
    """
    if not isinstance(data, Imputations):
        provenance = {"method": "none", "m": 1, "seed": None}
        data = Imputations(require_frame(data), [{}], model=None, notes=[], provenance=provenance)
    if not (isinstance(alpha, numbers.Real) and 0 < alpha <= 1):
        raise InputError(f"alpha must be above 0 and at most 1, as in 0.05, not {alpha!r}.")
    table = record_of(data).table()
    if Mixed(formula).design(table).random:
        raise InputError("Give the formula without a random part, which the ladder adds.")
    candidates = [_terms(table, terms) for terms in (covariates, cluster_covariates, slopes)]
    climb = _Climb(data, formula, table.as_formula(table.symbol(cluster)), float(alpha))
    climb.check(table, cluster, *candidates)
    climb.eliminate(_STEPS[0], candidates[0])
    climb.add_random(_STEPS[1], ["1"])
    climb.eliminate(_STEPS[2], candidates[1])
    climb.add_random(_STEPS[3], candidates[2])
    if any(candidates):
        list(climb.results.values())[-1].notes.append(Note(_SELECTION_NOTE, "fit"))
    return Ladder(climb.tests, climb.results, float(alpha))


def _terms(table: Table, given: Terms) -> list[str]:
    terms = [given] if isinstance(given, str) else given
    if not (isinstance(terms, Sequence) and all(isinstance(term, str) for term in terms)):
        raise InputError(f'Give the candidates as a list such as ["age", "sex"], not {given!r}.')
    spelled = (table.as_formula(table.symbol(t)) if t in table.names else t for t in terms)
    return list(dict.fromkeys(spelled))


class _Climb:
    def __init__(self, data: Imputations, formula: str, cluster: str, alpha: float) -> None:
        self._data, self._formula, self._cluster, self._alpha = data, formula, cluster, alpha
        self._fixed: list[str] = []
        self._random: list[str] = []
        self.tests: list[tuple[Any, ...]] = []
        self.results: dict[str, MixedResult] = {}

    def check(
        self,
        table: Table,
        cluster: str,
        individual: list[str],
        shared: list[str],
        slopes: list[str],
    ) -> None:
        """Find a mistake in any step before the first."""
        design = self._model([*individual, *shared], ["1", *slopes]).design(table)
        completions, _ = completions_for(record_of(self._data), Mixed(self._formula), design)
        labels = table.column(cluster).values
        for term in shared:
            terms = Mixed(f"{outcome_text(self._formula)} ~ {term}").design(table).formulas
            for name in table.names_in(terms["fixed"]):
                values = pd.Series(completions[0].get(name, table.column(name).values))
                if values.groupby(labels).nunique().max() > 1:
                    raise InputError(
                        f"{name!r} varies within a {cluster}, so it is no cluster covariate. List "
                        "it among the covariates."
                    )

    def eliminate(self, step: str, candidates: list[str]) -> None:
        if not candidates and self.results:
            return
        left = list(candidates)
        while True:
            result = self._fit(self._fixed + left, self._random)
            tests = {term: self._wald_test(result, term, left) for term in left}
            free = [term for term in left if not any(_is_within(term, other) for other in left)]
            worst = max(free, key=lambda term: tests[term].p_value, default=None)
            if worst is None or tests[worst].p_value < self._alpha:
                break
            self._record(step, worst, "D1", tests[worst], kept=False)
            left.remove(worst)
        for term in left:
            self._record(step, term, "D1", tests[term], kept=True)
        self._fixed += left
        self.results[step] = result

    def add_random(self, step: str, candidates: list[str]) -> None:
        notes = []
        for term in candidates:
            # A random coefficient varies around a fixed one.
            fixed = self._fixed + ([term] if term != "1" and not self._has_fixed(term) else [])
            models = (
                self._model(fixed, random) for random in (self._random, [*self._random, term])
            )
            test, own_notes = random_effects_test(record_of(self._data), *models)
            is_kept = term == "1" or test.p_value < self._alpha
            self._record(step, f"({term} | {self._cluster})", "D4", test, kept=is_kept)
            notes += [f"In the test of ({term} | {self._cluster}): {note}" for note in own_notes]
            if is_kept:
                self._fixed, self._random = fixed, [*self._random, term]
        if candidates:
            self.results[step] = self._fit(self._fixed, self._random)
            add_notes(self.results[step].notes, "fit", notes)

    def _has_fixed(self, term: str) -> bool:
        try:
            positions_of(record_of(list(self.results.values())[-1]), term)
        except InputError:
            return False
        return True

    def _wald_test(self, result: MixedResult, term: str, candidates: list[str]) -> WaldTest:
        if not self._random:
            return result.test(term)
        # A cluster covariate has only as many observations as there are clusters.
        record, clusters = record_of(result), result.cluster_estimates()["cluster"].nunique()
        df = clusters - 1 - sum(len(positions_of(record, each)) for each in candidates)
        if df < 1:
            raise InputError(f"{clusters} clusters are too few for so many cluster covariates.")
        pooled = Pooled(record.values, record.covariances, df)
        return pooled.wald_test(term, positions_of(record, term))

    def _record(self, step: str, term: str, name: str, test: WaldTest, *, kept: bool) -> None:
        self.tests.append(
            (step, term, name, test.statistic, test.df1, test.df2, test.p_value, kept)
        )

    def _model(self, fixed: list[str], random: list[str]) -> Mixed:
        part = [f"({' + '.join(random)} | {self._cluster})"] if random else []
        return Mixed(" + ".join([self._formula, *fixed, *part]))

    def _fit(self, fixed: list[str], random: list[str]) -> MixedResult:
        return cast(MixedResult, self._data.fit(self._model(fixed, random)))


def _is_within(term: str, other: str) -> bool:
    """As age is within age:sex, which must go first."""
    parts, others = ({part.strip() for part in text.split(":")} for text in (term, other))
    return parts < others
