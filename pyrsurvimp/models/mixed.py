"""The linear mixed model."""

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..data.table import Table
from ..errors import InputError, checks_options
from .base import Design, Model
from .mixed_design import EXAMPLE, MixedDesign, mixed_design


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
    """

    formula: str
    _: KW_ONLY
    reml: bool = True
    df_complete: float | None = None

    _default_method: ClassVar[str] = "jomo"
    _r_function: ClassVar[str] = "fit_mixed"

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str) or "~" not in self.formula:
            raise InputError(f"The formula must be text such as {EXAMPLE}, not {self.formula!r}.")
        if not isinstance(self.reml, bool):
            raise InputError(f"reml must be True or False, not {self.reml!r}.")
        df = self.df_complete
        if not (df is None or (isinstance(df, numbers.Real) and df > 0)):
            raise InputError(f"df_complete must be a positive number, not {df!r}.")

    @property
    def _packages(self) -> tuple[str, ...]:
        return ("lme4",)

    def _design(self, table: Table) -> MixedDesign:
        return mixed_design(table, self.formula)

    def _fit_arguments(self, design: Design) -> dict[str, Any]:
        assert isinstance(design, MixedDesign)
        return {"formula": design.for_lmer, "reml": self.reml}

    def _degrees_of_freedom(self, of_fit: float, m: int) -> float:
        return of_fit if self.df_complete is None else float(self.df_complete)

    def _provenance(self) -> dict[str, Any]:
        df = None if self.df_complete in (None, math.inf) else self.df_complete
        return {"model": "Mixed", "formula": self.formula, "reml": self.reml, "df_complete": df}
