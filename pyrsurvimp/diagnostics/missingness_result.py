"""The description of the missing values, and its reading in words."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..display import printing
from ..inference.pooling import require_level
from ..support.errors import InputError, checks_options, listing
from .missingness_page import missingness_page

_LEVEL = 0.05
_FEWEST = 5  # rows with a hole, and without, that a verdict may rest on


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
        blocks: list[Block] = [Paragraph([self.reading]), *map(documents.as_table, page.tables)]
        blocks += [Paragraph([own]) for own in page.conclusions if own not in self._sentences()]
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
        found = [f"holes are predicted in {listing(findings, 3)}"] * bool(findings)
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
