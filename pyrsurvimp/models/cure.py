"""The Cox proportional hazards mixture cure model."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar

from .. import bridge
from ..bridge.packages import install_advice
from ..data.table import Table
from ..errors import InputError, SetupError, checks_options, unknown, whole_number
from .base import Bootstrap, Design, Model
from .survival_design import require_formula, split_formula, survival_design
from .syntax import Apply, Node, parse

_ENGINES = ("builtin", "curephEM", "smcure")
SELECTION_NOTE = (
    "The terms were selected on these data. Intervals and p-values of the selected model ignore "
    "the selection, so they are too narrow and too small."
)


@checks_options
@dataclass(frozen=True)
class Cure(Model):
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
    """

    formula: str
    incidence: str | None = None
    _: KW_ONLY
    engine: str = "builtin"
    variance: str | None = None
    resamples: int = 200
    _is_selected: bool = field(default=False, init=False, repr=False, compare=False)

    _default_method: ClassVar[str] = "cure-exact"
    _r_likelihood: ClassVar[str] = "cure_likelihood"
    _r_function: ClassVar[str] = "fit_cure"

    def __post_init__(self) -> None:
        require_formula(self.formula)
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
    def _bootstrap(self) -> Bootstrap | None:
        is_wanted = self._variance == "bootstrap"
        return Bootstrap("bootstrap_cure", self.resamples) if is_wanted else None

    @property
    def _packages(self) -> tuple[str, ...]:
        return () if self.engine == "builtin" else (self.engine,)

    @property
    def _is_slow(self) -> bool:
        return self.engine != "builtin"

    def _design(self, table: Table) -> Design:
        if self._packages and bridge.versions([self.engine])[self.engine] is None:
            advice = install_advice([self.engine])
            raise SetupError(f"The R package {self.engine} is not installed. {advice}")
        response, latency = split_formula(self.formula)
        incidence = latency if self.incidence is None else _incidence_terms(self.incidence)
        design = survival_design(
            table, response, {"incidence": incidence, "latency": latency}, plain=True
        )
        if self._is_selected:
            design.notes.append(SELECTION_NOTE)
        return design

    def _fit_arguments(self, design: Design) -> dict[str, Any]:
        return {**design.formulas, "engine": self.engine}

    def _provenance(self) -> dict[str, Any]:
        incidence = self.formula.split("~", 1)[1] if self.incidence is None else self.incidence
        return {
            "model": "Cure",
            "formula": self.formula,
            "incidence": incidence.strip().removeprefix("~").strip(),
            "variance": self._variance,
            "resamples": self.resamples if self._bootstrap else None,
        }

    def _after_selection(self, formula: str, incidence: str) -> "Cure":
        reduced = replace(self, formula=formula, incidence=incidence)
        object.__setattr__(reduced, "_is_selected", True)
        return reduced


def _incidence_terms(text: str) -> Node:
    tree = parse(text) if text.strip() else None
    if isinstance(tree, Apply) and tree.function == "~":
        tree = tree.arguments[0] if len(tree.arguments) == 1 else None
    if tree is None:
        raise InputError(f'incidence takes terms alone, as in "rx + age" or "1", not {text!r}.')
    return tree
