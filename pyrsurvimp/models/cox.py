"""The Cox proportional hazards model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..data.table import Table
from ..errors import checks_options, unknown
from .base import Design, Model
from .survival_design import require_formula, split_formula, survival_design


@checks_options
@dataclass(frozen=True)
class Cox(Model):
    """A Cox model, fitted by ``survival::coxph``.

    Parameters
    ----------
    formula
        An R formula, such as ``"Surv(time, status == 2) ~ age + log(bili) + strata(sex)"``.
        ``Surv(start, stop, status)`` gives delayed entry and ``cluster(id)`` a robust variance.
    ties
        ``"efron"`` or ``"breslow"``.

    References
    ----------
    Therneau and Grambsch (2000), Modeling Survival Data: Extending the Cox Model.
    """

    formula: str
    _: KW_ONLY
    ties: str = "efron"

    _default_method: ClassVar[str] = "mice"
    _r_function: ClassVar[str] = "fit_cox"

    def __post_init__(self) -> None:
        require_formula(self.formula)
        if self.ties not in ("efron", "breslow"):
            raise unknown("ties option", self.ties, ("efron", "breslow"))

    def _design(self, table: Table) -> Design:
        response, terms = split_formula(self.formula)
        return survival_design(table, response, {"hazard": terms})

    def _fit_arguments(self, design: Design) -> dict[str, Any]:
        return {"formula": design.formulas["hazard"], "ties": self.ties}

    def _provenance(self) -> dict[str, Any]:
        return {"model": "Cox", "formula": self.formula, "ties": self.ties}
