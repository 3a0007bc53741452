"""Chained equations, by mice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..families.base import Model
from ..support import references
from ..support.errors import checks_options, whole_number
from .base import Account, Method, Plan, Problem


@checks_options
@dataclass(frozen=True)
class Mice(Method):
    """mice, with the event indicator and the Nelson–Aalen hazard among the predictors.

    Numbers are imputed by predictive mean matching, and categories by logistic, proportional-odds
    or multinomial regression.

    Parameters
    ----------
    iterations
        Sweeps over the incomplete columns (mice's ``maxit``).

    References
    ----------
    van Buuren and Groothuis-Oudshoorn (2011), Journal of Statistical Software 45(3).
    White and Royston (2009), Statistics in Medicine 28:1982-1998.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> method = ps.methods.Mice(iterations=5)
    >>> ps.analyze(lung, cox, method, m=2, seed=1).imputed_cells
    {'wt.loss': 14}
    """

    iterations: int = 10

    honours: ClassVar[tuple[str, ...]] = ("bounds",)  # as it draws only observed values

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)

    @property
    def name(self) -> str:
        return "mice"

    @property
    def packages(self) -> tuple[str, ...]:
        return ("mice",)

    def check(self, model: Model | None) -> list[str]:
        return super().check(model) if model is not None and model.is_survival else []

    def plan(self, problem: Problem) -> Plan:
        formula = problem.design.all_terms
        return Plan("impute_mice", {"formula": formula, "iterations": self.iterations}, "mice")

    def describe(self, account: Account) -> str:
        source = references.VAN_BUUREN
        text = f"by chained equations in {self.iterations} iterations {account.cite(source)}"
        return text + account.outcome_predictors()

    def describe_columns(
        self, provenance: Mapping[str, Any], label: Callable[[str], str] = str
    ) -> list[str]:
        return [
            "Numbers were drawn by predictive mean matching, and categories by logistic models."
        ]
