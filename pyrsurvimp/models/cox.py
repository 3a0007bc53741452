"""The Cox proportional hazards model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ..data.table import Table
from ..errors import InputError, checks_options, unknown
from .base import Design, Model
from .patients import with_patients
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
    id
        The column of patients, where a patient has several rows. A baseline covariate is then
        imputed once a patient, and the variance is that of ``coxph(id=)``.

    References
    ----------
    Therneau and Grambsch (2000), Modeling Survival Data: Extending the Cox Model.
    """

    formula: str
    _: KW_ONLY
    ties: str = "efron"
    id: str | None = None

    _default_method: ClassVar[str] = "compatible"
    _r_likelihood: ClassVar[str] = "cox_likelihood"
    _r_function: ClassVar[str] = "fit_cox"

    def __post_init__(self) -> None:
        require_formula(self.formula)
        if self.ties not in ("efron", "breslow"):
            raise unknown("ties option", self.ties, ("efron", "breslow"))
        if not (self.id is None or isinstance(self.id, str)):
            raise InputError(f"id must be the name of a column, not {self.id!r}.")

    def _design(self, table: Table) -> Design:
        response, terms = split_formula(self.formula)
        labels = [] if self.id is None else table.names_in(table.symbol(self.id))
        return with_patients(survival_design(table, response, {"hazard": terms}, labels), *labels)

    def _fit_arguments(self, design: Design) -> dict[str, Any]:
        patients = {} if self.id is None else {"id": design.table.symbol(self.id)}
        return {"formula": design.formulas["hazard"], "ties": self.ties, **patients}

    def _provenance(self) -> dict[str, Any]:
        patients = {} if self.id is None else {"id": self.id}
        return {"model": "Cox", "formula": self.formula, "ties": self.ties, **patients}
