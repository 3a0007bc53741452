"""The linear mixed model."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ...support import references
from ...support.errors import InputError, checks_options, in_words
from ..base import Model, Part, Wording
from . import EXAMPLE

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design
    from .design import MixedDesign

_FEW_CLUSTERS = 20


@checks_options
@dataclass(frozen=True)
class Mixed(Model):
    """A linear model of a number, fitted by ``lme4::lmer``, or by ``lm`` if it has no random part.

    Parameters
    ----------
    formula
        As for lmer: ``"qaly ~ arm + age + (1 | country)"``, or with ``(arm | country)`` for random
        coefficients. The outcome is imputed like any other column.
    reml
        False fits by maximum likelihood.
    df_complete
        The degrees of freedom with no missing values. By default infinite, as in lme4 and mitml,
        and without a random part the residual ones. For an effect that varies only between
        clusters, give the number of clusters less the coefficients of such effects.

    References
    ----------
    Bates, Mächler, Bolker and Walker (2015), Journal of Statistical Software 67(1).

    Examples
    --------
    >>> trial = ps.datasets.load("qol_simulated")
    >>> result = ps.fit(trial, ps.Mixed("utility_48 ~ arm + (1 | site)"))
    >>> len(result.summary())
    2
    """

    formula: str
    _: KW_ONLY
    reml: bool = True
    df_complete: float | None = None

    title: ClassVar = "a mixed model"
    r_family: ClassVar = "mixed_family"
    r_functions: ClassVar = {"fit": "fit_mixed"}
    parts: ClassVar = {"fixed": Part("Fixed effects")}
    default_method: ClassVar = "jomo"

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str) or "~" not in self.formula:
            raise InputError(f"The formula must be text such as {EXAMPLE}, not {self.formula!r}.")
        if not isinstance(self.reml, bool):
            raise InputError(f"reml must be True or False, not {self.reml!r}.")
        df = self.df_complete
        if not (df is None or (isinstance(df, numbers.Real) and df > 0)):
            raise InputError(f"df_complete must be a positive number, not {df!r}.")

    @classmethod
    def claims(cls, formula: str) -> bool:
        return "|" in formula and not re.search(r"\bSurv\s*\(", formula)

    def design(self, table: "Table") -> "Design":
        from .design import mixed_design

        return mixed_design(table, self.formula)

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        return {"formula": cast("MixedDesign", design).for_lmer, "reml": self.reml}

    def in_script(self, design: "Design") -> dict[str, Any]:
        return self.fit_arguments(design) | {"df_complete": self.df_complete}

    def degrees_of_freedom(self, of_fit: float, m: int) -> float:
        return of_fit if self.df_complete is None else float(self.df_complete)

    def provenance(self) -> dict[str, Any]:
        df = None if self.df_complete in (None, math.inf) else self.df_complete
        return {"model": "Mixed", "formula": self.formula, "reml": self.reml, "df_complete": df}

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        mixed = cast("MixedDesign", design)
        text = f"of {words.name(mixed.response)} on {words.terms['fixed']}"
        if provenance["engines"]["fit"] != "lme4":
            return f"The model was a linear regression {text}, fitted by least squares."
        random = []
        for term in mixed.random:
            names = design.table.names_in(term.effects)
            has_intercept = not re.search(r"(?<![\w.])(0|- ?1)([.]0)?(?![\w.])", term.effects)
            effects = ["intercepts"] if has_intercept else []
            effects += [f"coefficients of {words.name(design.table.symbol(x))}" for x in names]
            groups = (words.name(design.table.symbol(columns[-1])) for columns in term.groupings)
            random.append(f"random {in_words(effects)} for each {' and each '.join(groups)}")
        return (
            f"The model was a linear mixed model {text}, with {in_words(random)}, fitted by "
            f"{'restricted ' if self.reml else ''}maximum likelihood "
            f"{words.cite(references.BATES)}."
        )

    def notes_on_clusters(self, fewest: int) -> list[str]:
        if fewest >= _FEW_CLUSTERS or self.provenance()["df_complete"] is not None:
            return []
        return [
            f"With {fewest} clusters, the intervals are too narrow for an effect that is random or "
            "that differs only between clusters. See Mixed(df_complete=)."
        ]

    def saved(self) -> dict[str, Any]:
        saved = super().saved()
        if self.df_complete == math.inf:
            saved["options"]["df_complete"] = "inf"
        return saved

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Mixed":
        options = dict(saved["options"])
        if options["df_complete"] == "inf":
            options["df_complete"] = math.inf
        return cls(**options)
