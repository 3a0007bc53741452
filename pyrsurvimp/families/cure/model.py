"""The Cox proportional hazards mixture cure model."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from ...support import references
from ...support.errors import InputError, checks_options, unknown, whole_number
from ..base import (
    SELECTION_NOTE,
    Bootstrap,
    Model,
    Part,
    SurvivalModel,
    Wording,
    one_line,
    outcome_text,
    require_column_name,
)

if TYPE_CHECKING:
    from ...data.table import Table
    from ...design.base import Design

_ENGINES = ("builtin", "curephEM", "smcure")


@checks_options
@dataclass(frozen=True)
class Cure(SurvivalModel):
    """A logistic model of being uncured (incidence), and a Cox model of the uncured (latency).

    Whoever is followed past the last event of her stratum is taken as cured. Ties are Breslow's.

    Parameters
    ----------
    formula
        The outcome and the latency's terms, such as ``"Surv(time, status) ~ rx + nodes"``.
        ``Surv(entry, time, status)`` gives delayed entry, ``strata(centre)`` a baseline hazard for
        each centre, and ``cluster(centre)`` a robust variance.
    incidence
        The incidence's terms, such as ``"rx + differ"``, or ``"1"`` for none. By default the
        latency's, with any strata as factors.
    engine
        ``"builtin"`` (this package's R code), or the R package ``"curephEM"`` or ``"smcure"``.
    variance
        ``"analytic"`` or ``"bootstrap"``. By default analytic, except with smcure, which has none.
    resamples
        The number of bootstrap samples of each data set.
    weights
        A column of sampling or treatment weights. The variance is then robust.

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
    weights: str | None = None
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
        "proportional_hazards": "cure_proportionality",
        "dfbeta": "dfbeta_of_cure",
    }
    risk_form: ClassVar = "mixture"
    tested_hazards: ClassVar = "hazards of the uncured"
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
        require_column_name("weights", self.weights)

    @property
    def _incidence(self) -> str:
        if self.incidence is not None:
            return self.incidence
        terms = self.formula.strip().removeprefix(outcome_text(self.formula)).strip()[1:]
        return _with_strata_as_factors(terms)

    @property
    def _variance(self) -> str:
        return self.variance or ("bootstrap" if self.engine == "smcure" else "analytic")

    @property
    def bootstrap(self) -> Bootstrap | None:
        is_wanted = self._variance == "bootstrap"
        return Bootstrap("bootstrap_cure", self.resamples) if is_wanted else None

    @property
    def is_slow(self) -> bool:
        return self.engine != "builtin"

    def design(self, table: "Table") -> "Design":
        from .design import cure_design

        design = cure_design(table, self.formula, self._incidence, self.engine, self.weights)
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
        return {
            "model": "Cure",
            "formula": self.formula,
            "incidence": self._incidence.strip().removeprefix("~").strip(),
            "variance": self._variance,
            "resamples": self.resamples if self.bootstrap else None,
            **({} if self.weights is None else {"weights": self.weights}),
        }

    def heading(self) -> str:
        text = f"{super().heading()}; incidence ~ {one_line(self.provenance()['incidence'])}"
        return text if self.weights is None else f"{text}; weights = {self.weights}"

    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        strata = f", stratified by {words.strata}" if words.strata else ""
        ties = "Efron" if self.engine == "curephEM" else "Breslow"
        text = (
            f"The model was a mixture cure model {words.cite(references.SY_TAYLOR)}. The chance of "
            f"being uncured (the incidence) had a logistic model with {words.terms['incidence']}. "
            f"The hazard of the uncured (the latency) had a Cox model with {words.terms['latency']}"
            f"{strata}, and with {ties}'s handling of ties. A patient who was followed past the "
            f"last event{' of her stratum' if strata else ''} was taken as cured."
        )
        if "start" in design.outcome.parts:
            source = words.cite(references.HOU)
            text += f" The likelihood was conditional on being free of the event at entry {source}."
        if not (self.bootstrap or self.has_robust_variance(design)):
            text += " The standard errors came from the observed information."
        return text

    def with_terms(self, terms: Mapping[str, str]) -> "Cure":
        formula = self._with_right_side(terms["latency"])
        return replace(
            self, formula=formula, incidence=_with_strata_as_factors(terms["incidence"]).strip()
        )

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


def _with_strata_as_factors(terms: str) -> str:
    """The incidence has no baseline to stratify. This is text, as a heading must not need R."""
    kept = []
    for term in _split_outside_brackets(terms, "+"):
        grouping = re.fullmatch(r"\s*(strata|cluster)\s*\((.*)\)\s*", term, re.DOTALL)
        if grouping is None:
            kept.append(term)
        elif grouping[1] == "strata":
            kept += [f" factor({x.strip()}) " for x in _split_outside_brackets(grouping[2], ",")]
    return "+".join(kept) or "1"


def _split_outside_brackets(text: str, sign: str) -> list[str]:
    pieces, depth = [""], 0
    for token in re.finditer(r"""([`"'])(?:\\.|(?!\1).)*\1|.""", text, re.DOTALL):
        depth += (token[0] == "(") - (token[0] == ")")
        if token[0] == sign and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token[0]
    return pieces
