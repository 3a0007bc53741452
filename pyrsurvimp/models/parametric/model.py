"""A regression of the logarithm of the survival time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

from ...data.columns import describe_rows
from ...data.table import Table
from ...support import references
from ...support.errors import InputError, checks_options, unknown
from ..base import Cite, Design, Model, Part, one_line
from ..outcome import read_outcome
from ..survival_design import (
    outcome_text,
    refuse_cox_terms,
    require_formula,
    split_formula,
    survival_design,
)
from ..time_effects import refuse_follow_up_as_term
from ..weights import require_column_name, with_weights

_DISTRIBUTIONS = {
    "weibull": "Weibull",
    "exponential": "exponential",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
}


@checks_options
@dataclass(frozen=True)
class Parametric(Model):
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
    r_functions: ClassVar = {
        "fit": "fit_parametric",
        "likelihood": "parametric_likelihood",
        "influence": "parametric_influence",
        "survival": "predict_parametric",
        "standardise": "standardise_parametric",
        "risks": "parametric_risks",
        "concordance": "parametric_concordance",
    }
    parts: ClassVar = {
        "time": Part(ratio="time ratio", axis="Time ratio"),
        "scale": Part("The spread of the log times", "scale", "Scale", is_effect=False),
    }
    has_smooth_curves: ClassVar = True
    default_method: ClassVar = "compatible"
    compared_methods: ClassVar = ("compatible", "mice")

    def __post_init__(self) -> None:
        require_formula(self.formula)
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

    def design(self, table: Table) -> Design:
        response, terms = split_formula(self.formula)
        outcome = with_weights(read_outcome(response, table), table, self.weights)
        if "start" in outcome.parts:
            raise InputError(
                "A parametric model can't take delayed entry, as survreg can't. Use ps.Cox."
            )
        if (is_zero := (outcome.parts["time"] == 0) & outcome.known).any():
            raise InputError(
                f"The time {table.translate(outcome.texts['time'])} is zero in "
                f"{describe_rows(table.source.index, is_zero)}, and a parametric model takes its "
                "logarithm. Record a small positive time, such as half a day, or drop those rows."
            )
        times = outcome.parts["time"][outcome.known]
        if times.min() == times.max() and self.distribution != "exponential":
            raise InputError(
                f"The time {table.translate(outcome.texts['time'])} is the same in every row, so a "
                "parametric model has no spread to estimate. Use ps.Cox."
            )
        design = survival_design(table, outcome, {"time": terms})
        refuse_cox_terms(design.specials, self.title)
        refuse_follow_up_as_term(design, has_tt=False)
        if self.distribution == "exponential" and design.calls_to("strata"):
            raise InputError(
                "strata() gives each stratum its own scale, and an exponential model has none. "
                "Make the column a covariate."
            )
        return design

    def with_terms(self, terms: Mapping[str, str]) -> "Parametric":
        return replace(self, formula=f"{outcome_text(self.formula)} ~ {terms['time']}")

    def fit_arguments(self, design: Design) -> dict[str, Any]:
        return {"formula": design.formulas["time"], "distribution": self.distribution}

    def sampler(self, design: Design) -> tuple[str, dict[str, Any]]:
        function, arguments = super().sampler(design)
        return function, arguments | {"settings": {"distribution": self.distribution}}

    def provenance(self) -> dict[str, Any]:
        options = {"distribution": self.distribution, "weights": self.weights}
        return {"model": "Parametric", "formula": self.formula, **options}

    def heading(self) -> str:
        weights = f"; weights = {self.weights}" if self.weights else ""
        return f"{super().heading()}; {_DISTRIBUTIONS[self.distribution]}{weights}"

    def describe(self, design: Design, provenance: Mapping[str, Any], cite: Cite) -> str:
        source = cite(references.KALBFLEISCH)
        weights = f", the weights {self.weights} and a robust variance" if self.weights else ""
        return (
            f"The model was an accelerated failure time model, {one_line(self.formula)}, with the "
            f"{_DISTRIBUTIONS[self.distribution]} distribution{weights} {source}."
        )
