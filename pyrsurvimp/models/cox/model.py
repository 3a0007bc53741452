"""The Cox proportional hazards model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ...data.table import Table
from ...support.errors import InputError, checks_options, unknown
from ..base import Cite, Design, Model, Part, one_line
from ..patients import with_patients
from ..survival_design import require_formula, split_formula, survival_design

THERNEAU = (
    "Therneau TM, Grambsch PM (2000). Modeling Survival Data: Extending the Cox Model. Springer."
)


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

    title: ClassVar = "a Cox model"
    r_functions: ClassVar = {
        "fit": "fit_cox",
        "likelihood": "cox_likelihood",
        "survival": "predict_cox",
        "risks": "cox_risks",
        "concordance": "cox_concordance",
        "proportional_hazards": "proportional_hazards",
    }
    parts: ClassVar = {"hazard": Part(ratio="hazard ratio", axis="Hazard ratio")}
    default_method: ClassVar = "compatible"
    special_methods: ClassVar = ("smcfcs",)
    compared_methods: ClassVar = ("compatible", "mice", "glm", "mars")

    def __post_init__(self) -> None:
        require_formula(self.formula)
        if self.ties not in ("efron", "breslow"):
            raise unknown("ties option", self.ties, ("efron", "breslow"))
        if not (self.id is None or isinstance(self.id, str)):
            raise InputError(f"id must be the name of a column, not {self.id!r}.")

    def design(self, table: Table) -> Design:
        response, terms = split_formula(self.formula)
        labels = [] if self.id is None else table.names_in(table.symbol(self.id))
        return with_patients(survival_design(table, response, {"hazard": terms}, labels), *labels)

    def fit_arguments(self, design: Design) -> dict[str, Any]:
        patients = {} if self.id is None else {"id": design.table.symbol(self.id)}
        return {"formula": design.formulas["hazard"], "ties": self.ties, **patients}

    def provenance(self) -> dict[str, Any]:
        patients = {} if self.id is None else {"id": self.id}
        return {"model": "Cox", "formula": self.formula, "ties": self.ties, **patients}

    def heading(self) -> str:
        return super().heading() + ("" if self.id is None else f"; id = {self.id}")

    def describe(self, provenance: Mapping[str, Any], cite: Cite) -> str:
        patients = "" if self.id is None else f" and patients identified by {self.id}"
        return (
            f"The model was Cox's, {one_line(self.formula)}, with {self.ties.title()}'s handling "
            f"of ties{patients} {cite(THERNEAU)}."
        )
