"""Chained equations, by mice."""

from dataclasses import dataclass
from typing import ClassVar

from ..errors import checks_options, whole_number
from ..models import Cure, Model
from .base import Method, Plan, Problem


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
    """

    iterations: int = 10

    _honours: ClassVar[tuple[str, ...]] = ("bounds",)  # as it draws only observed values

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)

    @property
    def name(self) -> str:
        return "mice"

    @property
    def _packages(self) -> tuple[str, ...]:
        return ("mice",)

    def _check(self, model: Model | None) -> list[str]:
        return super()._check(model) if isinstance(model, Cure) else []

    def _plan(self, problem: Problem) -> Plan:
        formula = problem.design.all_terms
        return Plan("impute_mice", {"formula": formula, "iterations": self.iterations}, "mice")
