"""Imputation for the mixture cure model.

References
----------
Cipriani, Fiocco, Alfò, Quelhas and Musta (2024), A multiple imputation approach to distinguish
curative from life-prolonging effects in the presence of missing covariates, arXiv:2408.16485.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..design.base import Design
from ..families.base import Model
from ..support import references
from ..support.errors import InputError, checks_options, in_words, unknown, whole_number
from ..support.notes import kind_of
from .base import Account, Method, Plan, Problem, SharedStep


class _CureMethod(Method):
    follows_model: ClassVar[bool] = True

    def check(self, model: Model | None) -> list[str]:
        self._require_own_family(model)
        return []

    def beyond_it(self, design: Design) -> list[str]:
        parts = {"start": "delayed entry", "weight": "weights"}
        terms = [f"{name}()" for name in ("strata", "cluster") if design.calls_to(name)]
        return [*(words for part, words in parts.items() if part in design.outcome.parts), *terms]

    def _chain(self, problem: Problem, engine: str, **options: Any) -> Plan:
        if beyond := self.beyond_it(problem.design):
            raise InputError(
                f"Method {self.name} can't take {in_words(beyond)}. Use compatible, the default."
            )
        formulas = problem.design.formulas
        start = SharedStep("start_cure_chain", dict(formulas), "start")
        return Plan("impute_cure", {**formulas, **options}, engine, shared=start)


@checks_options
@dataclass(frozen=True)
class CureExact(_CureMethod):
    """Draws from each covariate's distribution given the cure model itself.

    Parameters
    ----------
    iterations
        Sweeps over the parameters, the cure status and the incomplete columns.
    sampler
        For a number. ``"auto"``: rejection sampling where the model is linear in it, and otherwise
        Metropolis. ``"metropolis"``: always, as in the paper. Both have the same target.
    steps
        Metropolis steps for one draw.

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> cure = ps.Cure("Surv(time, status) ~ nodes", incidence="nodes + sex")
    >>> method = ps.methods.CureExact(iterations=5)
    >>> ps.analyze(colon, cure, method, m=2, seed=1).imputed_cells
    {'nodes': 18}
    """

    iterations: int = 10
    _: KW_ONLY
    sampler: str = "auto"
    steps: int = 500

    is_approximate: ClassVar[bool] = False
    assumes_normal: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        whole_number("steps", self.steps, 1, 1_000_000)
        if self.sampler not in ("auto", "metropolis"):
            raise unknown("sampler", self.sampler, ("auto", "metropolis"))

    @property
    def name(self) -> str:
        return "cure-exact"

    def plan(self, problem: Problem) -> Plan:
        draw = "exact" if self.sampler == "auto" else "metropolis"
        options = {"draw": draw, "iterations": self.iterations, "steps": self.steps}
        return self._chain(problem, "builtin", **options)

    def describe(self, account: Account) -> str:
        return (
            f"by their distribution under a mixture cure model, in {self.iterations} iterations "
            f"{account.cite(references.CIPRIANI)}"
        )


@checks_options
@dataclass(frozen=True)
class CureApprox(_CureMethod):
    """Draws from a regression on the other covariates, the cure status and the outcome.

    Parameters
    ----------
    iterations
        Sweeps over the parameters, the cure status and the incomplete columns.
    draw
        For a number. ``"normal"``: from linear regression, as the paper describes. ``"pmm"``: by
        predictive mean matching, as its authors' code does, which gives only observed values.

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> cure = ps.Cure("Surv(time, status) ~ nodes", incidence="nodes + sex")
    >>> method = ps.methods.CureApprox(draw="pmm")
    >>> ps.analyze(colon, cure, method, m=2, seed=1).imputed_cells
    {'nodes': 18}
    """

    iterations: int = 10
    _: KW_ONLY
    draw: str = "normal"

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        if self.draw not in ("normal", "pmm"):
            raise unknown("draw", self.draw, ("normal", "pmm"))

    @property
    def name(self) -> str:
        return "cure-approx"

    @property
    def packages(self) -> tuple[str, ...]:
        return ("mice",)

    def plan(self, problem: Problem) -> Plan:
        return self._chain(problem, "mice", draw=self.draw, iterations=self.iterations)

    def describe(self, account: Account) -> str:
        text = "by an approximation to their distribution under a mixture cure model"
        if self.draw == "pmm":
            text += ", with numbers by predictive mean matching"
        if "exact_draws" in map(kind_of, account.notes):
            text += ", and exactly for the columns in which that model is not linear"
        return f"{text}, in {self.iterations} iterations {account.cite(references.CIPRIANI)}"
