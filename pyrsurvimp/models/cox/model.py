"""The Cox proportional hazards model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from ...data.table import Table
from ...support import references
from ...support.errors import checks_options
from ..base import Cite, Design, Part
from ..hazards import HazardModel
from ..outcome import read_outcome


@checks_options
@dataclass(frozen=True)
class Cox(HazardModel):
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
    weights
        A column of sampling or treatment weights. The variance is then robust.
    tt
        What a term ``tt(age)`` stands for, in its column `x` and the time `t`: ``"x * log(t)"``.

    References
    ----------
    Therneau and Grambsch (2000), Modeling Survival Data: Extending the Cox Model.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> ps.fit(lung, cox).summary()["ratio"].round(2).tolist()
    [0.58, 1.0]
    """

    formula: str
    _: KW_ONLY
    ties: str = "efron"
    id: str | None = None
    weights: str | None = None
    tt: str | None = None

    family: ClassVar = "Cox"
    title: ClassVar = "a Cox model"
    r_functions: ClassVar = {
        "fit": "fit_cox",
        "likelihood": "cox_likelihood",
        "influence": "cox_influence",
        "survival": "predict_cox",
        "standardise": "standardise_cox",
        "risks": "cox_risks",
        "concordance": "cox_concordance",
        "proportional_hazards": "proportional_hazards",
    }
    parts: ClassVar = {"hazard": Part(ratio="hazard ratio", axis="Hazard ratio")}
    special_methods: ClassVar = ("smcfcs",)
    compared_methods: ClassVar = ("compatible", "mice", "glm", "mars")

    def script_template(self, design: Design) -> str:
        is_plain = not (self.weights or design.calls_to("tt", "frailty", "pspline"))
        return "models/cox/fit.R.jinja" if is_plain else super().script_template(design)

    def design(self, table: Table) -> Design:
        response, terms = self._sides
        return self._design_for(table, read_outcome(response, table), terms)

    def describe(self, design: Design, provenance: Mapping[str, Any], cite: Cite) -> str:
        return f"The model was Cox's, {self._details(design)} {cite(references.THERNEAU)}."
