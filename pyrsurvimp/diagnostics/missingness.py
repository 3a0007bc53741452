"""Describe the missing values, and test what they depend on."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import Column
from ..data.fingerprint import Fingerprint
from ..data.table import Table, as_r_prints
from ..design.covariates import check_covariate
from ..design.whole_frame import usable_columns
from ..display import printing
from ..families import require_model
from ..families.base import Model, SurvivalModel
from ..inference.pooling import require_level
from ..records.provenance import bridge_notes, with_engines
from ..support.errors import InputError, checks_options, listing
from .groups import Groups, groups_of
from .missingness_page import missingness_page

_LEVEL = 0.05
_FEWEST = 5  # rows with a hole, and without, that a verdict may rest on
Names = str | Sequence[str] | None
_MOST_COEFFICIENTS = _MOST_LITTLE_COLUMNS = 100


class LittleTest(NamedTuple):
    """Chi-squared, against the null hypothesis that values are missing completely at random."""

    statistic: float
    df: int
    p_value: float


class Regression(NamedTuple):
    """`p_value` is of all the terms at once. A term is its name, its column, the log odds ratio,
    its standard error and its status.
    """

    model: str
    column: str
    n: int
    missing: int
    p_value: float
    terms: list[tuple[str, str, float, float, str]]


class Missingness(printing.Displayed):
    """What is missing, and what that depends on. Made by `missingness`.

    Attributes
    ----------
    little : LittleTest or None
        Little's test, unless a note says why it could not be run.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> found = ps.missingness(lung)
    >>> found.is_monotone
    False
    >>> found.report("missing.html")
    """

    origin: Fingerprint | None = None  # of its data, for a report. Earlier releases have none

    def __init__(
        self,
        counts: pd.DataFrame,
        is_missing: pd.DataFrame,
        regressions: Sequence[Regression],
        correlations: pd.DataFrame,
        little: LittleTest | None,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
    ) -> None:
        self._counts = counts
        patterns, frequencies = np.unique(is_missing.to_numpy(bool), axis=0, return_counts=True)
        order = np.argsort(-frequencies, kind="stable")
        self._is_observed = pd.DataFrame(~patterns[order], columns=is_missing.columns)
        self._frequencies: list[int] = frequencies[order].tolist()
        self._regressions = list(regressions)
        self._correlations = correlations
        self.little = little
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """`column, group, n, missing, share`, for the group "all" and for each of `by`."""
        return self._counts.copy()

    def patterns(self) -> pd.DataFrame:
        """A row for each pattern, commonest first: its `frequency`, then 1 where observed."""
        table = self._is_observed.astype(int)
        table.insert(0, "frequency", self._frequencies, allow_duplicates=True)
        return table

    @property
    def is_monotone(self) -> bool:
        """Whether, in some order of the columns, a row that misses one misses all later ones."""
        observed = self._is_observed.to_numpy(int)
        return bool((np.diff(observed[:, np.argsort(-observed.sum(axis=0))]) <= 0).all())

    def regressions(self, *, level: float = 0.95) -> pd.DataFrame:
        """The odds of a missing value, on the `baseline` covariates and on `earlier` outcomes.

        The columns are `model, column, term, odds_ratio, ci_low, ci_high, p_value, n, missing,
        status`. There are numbers only where `status` is "ok", and not where it is "separated",
        "undetermined" (as another term separates), "aliased" or "no contrast" (among these rows the
        column is always or never missing).
        """
        from scipy import special

        quantile, rows = special.ndtri((1 + require_level(level)) / 2), []
        for fit in self._regressions:
            terms = fit.terms or [("", "", np.nan, np.nan, "no contrast")]
            for term, _, estimate, error, status in terms:
                with np.errstate(over="ignore"):
                    ratios = np.exp(estimate + quantile * error * np.array([0, -1, 1]))
                p_value = 2 * special.ndtr(-abs(estimate / error))
                rows.append((fit.model, fit.column, term, *ratios, p_value, *fit[2:4], status))
        names = ["model", "column", "term", "odds_ratio", "ci_low", "ci_high", "p_value"]
        return pd.DataFrame(rows, columns=[*names, "n", "missing", "status"])

    def correlations(self) -> pd.DataFrame:
        """Of each complete covariate (rows) with each column's being missing (columns)."""
        return self._correlations.copy()

    @checks_options
    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure of the patterns."""
        from . import plots

        if self._is_observed.columns.empty:
            raise InputError("No value is missing, so there is no pattern to plot.")
        return plots.patterns(self._is_observed, self._frequencies, ax)

    @checks_options
    def report(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write its tables, plot and reading as a web page (``.html``) or for Word (``.docx``)."""
        from ..display import documents
        from ..display.page import Block, Heading, Items, Paragraph

        file, page = documents.checked_path(path, documents.DOCUMENTS, force=force), self._page()
        blocks: list[Block] = [Paragraph([self.reading]), *page.tables]
        blocks += [Paragraph([text]) for text in page.conclusions if text not in self._sentences()]
        if page.tables:
            blocks.append(documents.picture("The patterns of missing values.", self.plot()))
        if self.notes:
            blocks += [Heading("Notes"), Items(self.notes)]
        documents.write_document(file, page.heading[0], blocks, force=force)

    @property
    def reading(self) -> str:
        """What the tables say, in a few sentences."""
        return " ".join(self._sentences())

    def _sentences(self) -> list[str]:
        if self._is_observed.columns.empty:
            return ["No value is missing."]
        rows = sum(self._frequencies)
        holed = int(np.dot(~self._is_observed.all(axis=1), self._frequencies))
        shape = "monotone, as after dropout" if self.is_monotone else "not monotone"
        extent = f"{holed:,} of {rows:,} rows ({holed / rows:.0%}) have a missing value."
        several = self._is_observed.shape[1] > 1
        return [
            f"{extent} The pattern is {shape}." if several else extent,
            self._evidence(),
            "No test can show that values are missing at random (MAR), as imputation assumes: "
            "whether being missing depends on the unseen values themselves is not in the data.",
        ]

    def _evidence(self) -> str:
        fits = [fit for fit in self._regressions if not np.isnan(fit.p_value)]
        fits = [fit for fit in fits if _FEWEST <= fit.missing <= fit.n - _FEWEST]
        holes = np.dot(self._frequencies, ~self._is_observed)
        little = self.little if holes.max() >= _FEWEST else None
        tests = len(fits) + (little is not None)
        if holes.max() < _FEWEST:
            return "Too few values are missing to tell what that depends on."
        if tests == 0:
            return "There was nothing to test the missingness against."
        causes: dict[str, list[str]] = {}
        for fit in fits:
            if fit.p_value < _LEVEL / tests:  # Bonferroni's correction
                causes.setdefault(fit.column, []).extend(
                    column
                    for _, column, estimate, error, status in fit.terms
                    if status == "separated" or abs(estimate) > 1.96 * error
                )
        findings = [
            f"{column} (by {listing(dict.fromkeys(names), 4) or 'all its predictors together'})"
            for column, names in causes.items()
        ]
        found = [f"holes are predicted in {listing(findings, 3)}"] if findings else []
        if little is not None and little.p_value < _LEVEL / tests:
            found.insert(0, "Little's test rejects that")
        if not found:
            return (
                f"Allowing for their number ({tests}), no test speaks against values missing "
                "completely at random (MCAR). That does not show that they are."
            )
        return (
            f"The values do not look missing completely at random (MCAR): {', and '.join(found)}. "
            "Complete cases may mislead, and the imputation should use what predicts missingness."
        )

    def _page(self) -> printing.Page:
        tables = self.summary(), self.patterns(), self.regressions(), self.correlations()
        return missingness_page(*tables, self.little, self.notes, self._sentences())


@checks_options
def missingness(
    df: pd.DataFrame,
    by: Names | Model = None,
    *,
    model: Model | None = None,
    covariates: Names = None,
    outcomes: Names = None,
) -> Missingness:
    """Count the missing values, find their patterns, and test what they depend on.

    Parameters
    ----------
    df
        The data. Every incomplete column is described.
    by
        A column, or several, in whose groups to count, such as the trial's arm.
    model
        An analysis model, which may also stand in `by`'s place. Only its columns are then
        described, and its event and follow-up time are among the baseline covariates.
    covariates
        The baseline covariates, on which each column's missingness is regressed. By default the
        complete columns that are not among the `outcomes`.
    outcomes
        Columns in the order of their measurement. Each one's missingness is regressed on those
        before it. By default the incomplete columns, in the frame's order.

    References
    ----------
    Little (1988), JASA 83:1198-1202.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> ps.missingness(lung, cox).patterns()["frequency"].tolist()
    [214, 14]
    """
    if isinstance(by, Model):
        by, model = None, by
    table, notes = Table(df), bridge_notes()
    given = table
    if model is not None:
        options = {"by": by, "covariates": covariates, "outcomes": outcomes}
        also = [
            name for option, given in options.items() for name in _columns(table, option, given)
        ]
        table = _of_model(table, require_model(model), also, notes)
        outcomes = [] if outcomes is None and model.is_survival else outcomes
    everyone = np.ones(len(table.source), dtype=bool)
    grouping = _columns(table, "by", by)
    groups = groups_of(table, grouping, everyone, notes)
    for name in table.names:
        table.position(name)  # which refuses a repeated name
    is_missing = table.source.isna().set_axis(table.names, axis=1).reset_index(drop=True)
    incomplete = [name for name in table.names if is_missing[name].any()]
    usable, unused = usable_columns(table)
    in_order = [name for name in incomplete if name in usable]
    if outcomes is not None:
        in_order = _checked(table, "outcomes", outcomes, notes)
    elif len(in_order) > 1:
        notes.append(
            "The incomplete columns were taken as measured in the data's order. Set outcomes if "
            "they were not."
        )
    baseline = [name for name in usable if name not in {*incomplete, *in_order}]
    if covariates is not None:
        baseline = _checked(table, "covariates", covariates, notes)
    notes += unused

    def regress(model: str, name: str, predictors: list[str]) -> list[Regression]:
        others = [other for other in predictors if other != name]
        return _regression(table, model, name, is_missing[name], others, notes) if others else []

    regressions = [fit for name in incomplete for fit in regress("baseline", name, baseline)]
    for position, name in enumerate(in_order):
        if name in incomplete:
            regressions += regress("earlier", name, in_order[:position])
    named = usable if covariates is None else [*baseline, *in_order, *incomplete]
    tested = [name for name in usable if name in named]
    little = _little_test(table, tested, notes) if incomplete else None
    complete = [table.column(name) for name in baseline if name not in incomplete]
    found = Missingness(
        _counts(is_missing, groups if grouping else {}),
        is_missing[incomplete],
        regressions,
        _correlations(is_missing[incomplete], complete),
        little,
        [*table.notes, *notes],
        with_engines({"by": grouping, "covariates": baseline, "outcomes": in_order}, fit="stats"),
    )
    found.origin = Fingerprint.of(given, [*incomplete, *table.names])
    return found


def relabelled(found: Missingness, label: Callable[[str], str]) -> Missingness:
    """With its columns' labels for their names, unless two would then be alike."""
    names = {name: label(name) for name in found._counts["column"]}
    if len(set(names.values())) < len(names):
        return found
    made = copy.copy(found)
    made._counts = found._counts.assign(column=found._counts["column"].map(names))
    made._is_observed = found._is_observed.rename(columns=names)
    made._correlations = found._correlations.rename(index=names, columns=names)

    def of_term(term: str, column: str, *numbers: Any) -> Any:
        level = term.removeprefix(as_r_prints(column))
        return label(column) + (f": {level}" if level else ""), label(column), *numbers

    made._regressions = [
        fit._replace(column=label(fit.column), terms=[of_term(*term) for term in fit.terms])
        for fit in found._regressions
    ]
    return made


def _of_model(table: Table, model: Model, named: list[str], notes: list[str]) -> Table:
    """Its covariates, and its outcome as the analysis reads it, in the rows that have one."""
    design = model.design(table)
    names = [name for name in design.covariates if name not in design.clusters]
    frame = table.source.iloc[:, sorted(set(map(table.position, [*names, *named])))].copy()
    if isinstance(model, SurvivalModel):
        parts, causes = design.outcome.parts, model.causes(design)
        events = {f"cause_{x}": parts["cause"] == k + 1 for k, x in enumerate(causes)}
        for name, values in (events or {"event": parts["event"]}).items():
            frame[name + ("_" if name in frame else "")] = 1.0 * values
        frame["follow_up" + ("_" if "follow_up" in frame else "")] = parts["time"]
    notes += design.outcome.notes
    return Table(frame[design.outcome.known])


def _columns(table: Table, option: str, names: Names) -> list[str]:
    listed = [] if names is None else [names] if isinstance(names, str) else names
    if not isinstance(listed, Sequence | pd.Index):
        raise InputError(f"{option} must be a list of column names, not {names!r}.")
    return table.names_in(" ".join(table.symbol(str(name)) for name in listed))


def _checked(table: Table, option: str, names: Names, notes: list[str]) -> list[str]:
    for name in (columns := _columns(table, option, names)):
        notes += check_covariate(table, name, np.ones(len(table.source), bool), grouping=False)
    return columns


def _counts(is_missing: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    members = {"all": np.ones(len(is_missing), dtype=bool), **groups}
    rows = [
        (name, label, int(rows.sum()), int(is_missing[name].to_numpy()[rows].sum()))
        for name in is_missing
        for label, rows in members.items()
    ]
    counts = pd.DataFrame(rows, columns=["column", "group", "n", "missing"])
    return counts.assign(share=counts["missing"] / counts["n"])


def _regression(
    table: Table, model: str, name: str, holes: pd.Series, predictors: list[str], notes: list[str]
) -> list[Regression]:
    rows = ~np.any([table.column(other).missing for other in predictors], axis=0)
    missing = holes.to_numpy()[rows]
    columns = {other: table.column(other).take(rows) for other in predictors}
    varying = [other for other in predictors if len(columns[other].distinct) > 1]
    constant = [
        (other, other, np.nan, np.nan, "aliased") for other in columns if other not in varying
    ]
    size = sum(len(column.distinct) - 1 if column.is_factor else 1 for column in columns.values())
    fit = Regression(model, name, len(missing), int(missing.sum()), np.nan, [])
    if size > _MOST_COEFFICIENTS:
        option = "covariates" if model == "baseline" else "outcomes"
        notes.append(
            f"Regressions with over {_MOST_COEFFICIENTS} terms were not run. Set {option}."
        )
        return []
    if not varying or missing.all() or not missing.any():
        return [fit]
    reply = bridge.call(
        "missingness_regression", missing=missing.astype(float), data=table.for_r(varying, rows)
    )
    notes += map(table.translate, reply.notes)
    found: Any = reply.value
    labels = map(table.translate, found["name"]), (table.names_in(t)[0] for t in found["term"])
    terms = zip(*labels, found["estimate"], found["std_error"], found["status"], strict=True)
    return [fit._replace(p_value=float(found["p_value"][0]), terms=[*terms, *constant])]


def _correlations(is_missing: pd.DataFrame, covariates: list[Column]) -> pd.DataFrame:
    values = []
    for column in covariates:
        codes = column.distinct.tolist() if column.is_factor else []
        levels = codes[len(codes) == 2 :]  # of two, each says what the other does
        values += [(f"{column.name} = {column.show(c)}", column.values == c) for c in levels]
        values += [] if codes else [(column.name, column.values)]
    varying = is_missing.loc[:, ~is_missing.all()]

    def standardised(x: Any) -> Any:
        return (x - x.mean(axis=0)) / x.std(axis=0)

    indicators = standardised(varying.to_numpy(float))
    rows = [standardised(x.astype(float)) @ indicators / len(x) for _, x in values]
    index = pd.Index([label for label, _ in values], name="covariate")
    return pd.DataFrame(rows, index=index, columns=varying.columns, dtype=float)


def _little_test(table: Table, names: list[str], notes: list[str]) -> LittleTest | None:
    """Of the numbers and the binary columns."""
    columns = [table.column(name) for name in names]
    if nominal := [
        column.name for column in columns if column.is_factor and len(column.distinct) > 2
    ]:
        notes.append(f"Little's test leaves out columns of categories: {listing(nominal)}.")
    columns = [column for column in columns if column.name not in nominal]
    if len(columns) > _MOST_LITTLE_COLUMNS:
        notes.append(f"Little's test was not run, with over {_MOST_LITTLE_COLUMNS} columns.")
        return None
    reply = None
    if len(columns) > 1:
        values = {table.symbol(column.name): column.values for column in columns}
        reply = bridge.call("little_test", y=bridge.Frame(values, len(table.source)))
        notes += map(table.translate, reply.notes)
    if reply is None or reply.value is None:
        if not (reply and reply.notes):
            notes.append("Little's test has nothing to compare: it needs numbers in two patterns.")
        return None
    found = reply.value
    return LittleTest(float(found["statistic"]), int(found["df"]), float(found["p_value"]))
