"""The Cox proportional hazards mixture cure model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import InputError, checks_options, unknown, whole_number
from ..base import SELECTION_NOTE, Bootstrap, Cite, Model, Part, SurvivalModel, one_line

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design

_ENGINES = ("builtin", "curephEM", "smcure")


@checks_options
@dataclass(frozen=True)
class Cure(SurvivalModel):
    """A logistic model of being uncured (incidence), and a Cox model of the uncured (latency).

    Whoever is followed past the last event is taken as cured. Ties are Breslow's.

    Parameters
    ----------
    formula
        The outcome and the latency's terms, such as ``"Surv(time, status) ~ rx + nodes"``.
    incidence
        The incidence's terms, such as ``"rx + differ"``, or ``"1"`` for none. By default the
        latency's.
    engine
        ``"builtin"`` (this package's R code), or the R package ``"curephEM"`` or ``"smcure"``.
    variance
        ``"analytic"`` or ``"bootstrap"``. By default analytic, except with smcure, which has none.
    resamples
        The number of bootstrap samples of each data set.

    References
    ----------
    Sy and Taylor (2000), Biometrics 56:227-236.

    Examples
    --------
    >>> colon = ps.datasets.load("colon_recurrence")
    >>> cure = ps.Cure("Surv(time, status) ~ nodes", incidence="nodes + sex")
    >>> ps.fit(colon, cure).summary()["part"].unique().tolist()
    ['incidence', 'latency']
    """

    formula: str
    incidence: str | None = None
    _: KW_ONLY
    engine: str = "builtin"
    variance: str | None = None
    resamples: int = 200
    _is_selected: bool = field(default=False, init=False, repr=False, compare=False)

    title: ClassVar = "a cure model"
    r_family: ClassVar = "cure_family"
    r_functions: ClassVar = {
        "fit": "fit_cure",
        "survival": "predict_cure_survival",
        "cure": "predict_uncured",
        "standardise": "standardise_cure",
        "risks": "cure_risks",
        "selection": "select_cure",
        "baselines": "cure_baselines",
    }
    risk_form: ClassVar = "mixture"
    parts: ClassVar = {
        "incidence": Part(
            "Incidence: the odds of being uncured", "odds ratio", "Odds ratio of being uncured"
        ),
        "latency": Part(
            "Latency: the hazard among the uncured",
            "hazard ratio",
            "Hazard ratio among the uncured",
        ),
    }
    special_methods: ClassVar = ("cure-exact", "cure-approx")
    compared_methods: ClassVar = ("compatible", *special_methods)
    ignored_as_cox: ClassVar = "cure"
    telling_option: ClassVar = "incidence"
    fixed_options: ClassVar = {"ties": "breslow"}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.incidence is None or isinstance(self.incidence, str)):
            raise InputError(f'incidence must be text such as "rx + age", not {self.incidence!r}.')
        if self.engine not in _ENGINES:
            raise unknown("engine", self.engine, _ENGINES)
        if self.variance not in (None, "analytic", "bootstrap"):
            raise unknown("variance", self.variance, ("analytic", "bootstrap"))
        if self.engine == "smcure" and self.variance == "analytic":
            raise InputError("smcure has no analytic variance. Use variance='bootstrap'.")
        whole_number("resamples", self.resamples, 10, 100_000)

    @property
    def _variance(self) -> str:
        return self.variance or ("bootstrap" if self.engine == "smcure" else "analytic")

    @property
    def bootstrap(self) -> Bootstrap | None:
        is_wanted = self._variance == "bootstrap"
        return Bootstrap("bootstrap_cure", self.resamples) if is_wanted else None

    @property
    def packages(self) -> tuple[str, ...]:
        return () if self.engine == "builtin" else (self.engine,)

    @property
    def is_slow(self) -> bool:
        return self.engine != "builtin"

    def design(self, table: "Table") -> "Design":
        from .design import cure_design

        design = cure_design(table, self.formula, self.incidence, self.engine)
        if self.has_forgotten_selection:
            design.notes.append(SELECTION_NOTE)
        return design

    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        return {**design.formulas, "engine": self.engine}

    def in_script(self, design: "Design") -> dict[str, Any]:
        options = {
            "incidence": None if self.incidence is None else design.formulas["incidence"],
            "engine": None if self.engine == "builtin" else self.engine,
            "resamples": self.resamples if self.bootstrap else None,
        }
        return super().in_script(design) | options

    def provenance(self) -> dict[str, Any]:
        incidence = self.formula.split("~", 1)[1] if self.incidence is None else self.incidence
        return {
            "model": "Cure",
            "formula": self.formula,
            "incidence": incidence.strip().removeprefix("~").strip(),
            "variance": self._variance,
            "resamples": self.resamples if self.bootstrap else None,
        }

    def heading(self) -> str:
        return f"{super().heading()}; incidence ~ {one_line(self.provenance()['incidence'])}"

    def describe(self, design: "Design", provenance: Mapping[str, Any], cite: Cite) -> str:
        source = cite(references.SY_TAYLOR)
        samples = f"{self.resamples:,} bootstrap samples"
        return (
            f"The model was a mixture cure model {source} with the Cox latency "
            f"{one_line(self.formula)} and the logistic incidence {provenance['incidence']}. Its "
            f"standard errors "
            f"came from {samples if self.bootstrap else 'the observed information'}."
        )

    def with_terms(self, terms: Mapping[str, str]) -> "Cure":
        formula = self._with_right_side(terms["latency"])
        return replace(self, formula=formula, incidence=terms["incidence"])

    @property
    def has_forgotten_selection(self) -> bool:
        return self._is_selected and self.selected is None

    def saved(self) -> dict[str, Any]:
        return super().saved() | ({"is_selected": True} if self._is_selected else {})

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Model:
        model = super().from_saved(saved)
        object.__setattr__(model, "_is_selected", saved["is_selected"])
        return model
