"""A regression of the logarithm of the survival time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import checks_options, unknown
from ..base import Part, SurvivalModel, Wording, require_column_name

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design

_DISTRIBUTIONS = {
    "weibull": "Weibull",
    "exponential": "exponential",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
}


@checks_options
@dataclass(frozen=True)
class Parametric(SurvivalModel):
    """An accelerated failure time model, fitted by ``survival::survreg``, with its terms and signs.

    A `ratio` above 1 is a longer time. Predictions may go beyond the follow-up.

    Parameters
    ----------
    formula
        As in ``"Surv(time, status) ~ age + sex"``. ``strata()`` gives each stratum its own scale.
    distribution
        ``"weibull"``, ``"exponential"``, ``"lognormal"`` or ``"loglogistic"``.
    weights
        A column of sampling or treatment weights. The variance is then robust.

    References
    ----------
    Kalbfleisch and Prentice (2002), The Statistical Analysis of Failure Time Data, chapter 3.

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> result = ps.fit(lung, ps.Parametric("Surv(time, status) ~ sex", "weibull"))
    >>> result.summary()["term"].tolist()
    ['(Intercept)', 'sex', 'Log(scale)']
    """

    formula: str
    distribution: str = "weibull"
    _: KW_ONLY
    weights: str | None = None

    title: ClassVar = "a parametric model"
    r_family: ClassVar = "parametric_family"
    r_functions: ClassVar = {
        "fit": "fit_parametric",
        "survival": "predict_parametric",
        "standardise": "standardise_parametric",
        "risks": "parametric_risks",
        "concordance": "parametric_concordance",
        "dfbeta": "dfbeta_of_parametric",
        "baselines": "parametric_scales",
    }
    risk_form: ClassVar = "log_time"
    parts: ClassVar = {
        "time": Part(ratio="time ratio", axis="Time ratio"),
        "scale": Part("The spread of the log times", "scale", "Scale", is_effect=False),
    }
    has_smooth_curves: ClassVar = True
    telling_option: ClassVar = "distribution"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_column_name("weights", self.weights)
        name = str(self.distribution).lower().replace("-", "")
        if name not in _DISTRIBUTIONS:
            raise unknown("distribution", self.distribution, _DISTRIBUTIONS)
        object.__setattr__(self, "distribution", name)

    @property
    def has_parts(self) -> bool:
        return False  # as no term is in both

    @property
    def imputes_as(self) -> str:
        return f"{self.title} ({_DISTRIBUTIONS[self.distribution]})"

    def design(self, table: "Table") -> "Design":
        from .design import parametric_design

        return parametric_design(table, self.formula, self.distribution, self.weights)

    def with_terms(self, terms: Mapping[str, str]) -> "Parametric":
        return replace(self, formula=self._with_right_side(terms["time"]))

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        return {"formula": design.formulas["time"], "distribution": self.distribution}

    def sampler_arguments(self) -> dict[str, Any]:
        return super().sampler_arguments() | {"options": {"distribution": self.distribution}}

    def in_script(self, design: "Design") -> dict[str, Any]:
        return super().in_script(design) | {"distribution": self.distribution}

    def provenance(self) -> dict[str, Any]:
        options = {"distribution": self.distribution, "weights": self.weights}
        return {"model": "Parametric", "formula": self.formula, **options}

    def heading(self) -> str:
        weights = f"; weights = {self.weights}" if self.weights else ""
        return f"{super().heading()}; {_DISTRIBUTIONS[self.distribution]}{weights}"

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        strata = f", and a scale for each stratum of {words.strata}" if words.strata else ""
        return (
            f"The model was an accelerated failure time model {words.cite(references.KALBFLEISCH)} "
            f"of the {_DISTRIBUTIONS[self.distribution]} distribution, with {words.terms['time']}"
            f"{strata}."
        )
