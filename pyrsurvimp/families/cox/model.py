"""The Cox proportional hazards model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import checks_options
from ..base import Part, Wording
from ..hazards import HazardModel

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design
    from ...design.outcome import Outcome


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
    r_family: ClassVar = "cox_family"
    r_functions: ClassVar = {
        "fit": "fit_cox",
        "survival": "predict_cox",
        "standardise": "standardise_cox",
        "risks": "cox_risks",
        "concordance": "cox_concordance",
        "proportional_hazards": "proportional_hazards",
        "stacked_lasso": "lasso_cox",
        "event_times": "draw_event_times",
        "dfbeta": "dfbeta_of_cox",
        "baselines": "cox_baselines",
    }
    parts: ClassVar = {"hazard": Part(ratio="hazard ratio", axis="Hazard ratio")}
    is_default: ClassVar = True
    special_methods: ClassVar = ("smcfcs",)
    compared_methods: ClassVar = ("compatible", "mice", "glm", "mars")

    def _outcome(self, table: "Table") -> "tuple[Outcome, list[str]]":
        from ...design.outcome import read_outcome

        return read_outcome(self._sides[0], table), []

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        return (
            f"The model was a Cox proportional hazards model {words.cite(references.THERNEAU)}, "
            f"{self._details(words)}"
        )
