"""Imputation that is compatible with the analysis model, by smcfcs."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from ..families.base import Model
from ..support import references
from ..support.errors import InputError, checks_options, listing, whole_number
from .base import Account, Method, Plan, Problem


@checks_options
@dataclass(frozen=True)
class Smcfcs(Method):
    """Draws that respect the Cox model's interactions and non-linear terms.

    It can't take strata(), delayed entry, weights, frailty() or tt().

    Parameters
    ----------
    iterations
        Sweeps over the incomplete columns (smcfcs's ``numit``).
    rejection_limit
        Proposals to try for one value before giving up (``rjlimit``).

    References
    ----------
    Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
    24:462-487.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> method = ps.methods.Smcfcs(iterations=2)
    >>> ps.analyze(lung, cox, method, m=2, seed=1).imputed_cells
    {'wt.loss': 14}
    """

    iterations: int = 10
    _: KW_ONLY
    rejection_limit: int = 1000

    follows_model: ClassVar[bool] = True
    is_approximate: ClassVar[bool] = False

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        whole_number("rejection_limit", self.rejection_limit, 2, 1_000_000)

    @property
    def name(self) -> str:
        return "smcfcs"

    @property
    def packages(self) -> tuple[str, ...]:
        return ("smcfcs",)

    def check(self, model: Model | None) -> list[str]:
        self._require_own_family(model)
        return []

    def plan(self, problem: Problem) -> Plan:
        if features := problem.design.features:
            raise InputError(
                f"Method smcfcs can't take {listing(features)}. Use compatible, the default."
            )
        arguments = {
            "formula": problem.design.formulas["hazard"],
            "iterations": self.iterations,
            "rejection_limit": self.rejection_limit,
        }
        return Plan("impute_smcfcs", arguments, "smcfcs")

    def describe(self, account: Account) -> str:
        source = account.cite(references.BARTLETT)
        return f"from models compatible with a Cox model, in {self.iterations} iterations {source}"
