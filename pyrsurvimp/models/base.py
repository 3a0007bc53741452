"""What every analysis model provides."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, cast

from ..data.table import Table
from .outcome import Outcome

Cite = Callable[[str], str]  # from a reference to its mark in the text
OWN_FIT = "models/own_fit.R.jinja"
SELECTION_NOTE = (
    "The terms were selected on these data. Intervals and p-values of the selected model ignore "
    "the selection, so they are too narrow and too small."
)


@dataclass(frozen=True)
class Design:
    """A model checked against one data frame.

    Attributes
    ----------
    formulas
        The right-hand side of each part of the model, as R text under generated names.
    covariates
        Every column on a right-hand side.
    clusters, groups
        The covariates that appear only in cluster(), and only in cluster() or strata().
    patient
        The column that says whose each row is, where patients have several rows.
    features
        In words, what else an imputation must respect: "the weights w".
    has_recurrences
        Whether a patient is followed after an event, so that it can recur.
    terms
        The terms of every part, as R text.
    specials
        By function, the calls to strata(), cluster(), frailty(), offset(), tt() and pspline().
    """

    table: Table
    outcome: Outcome
    formulas: dict[str, str]
    covariates: list[str]
    clusters: list[str]
    groups: list[str]
    notes: list[str]
    patient: str | None = field(default=None, kw_only=True)
    features: tuple[str, ...] = field(default=(), kw_only=True)
    has_nothing_to_fit: bool = field(default=False, kw_only=True)
    has_recurrences: bool = field(default=False, kw_only=True)
    terms: tuple[str, ...] = field(default=(), kw_only=True)
    specials: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)

    def calls_to(self, *functions: str) -> list[str]:
        return [call for function in functions for call in self.specials.get(function, ())]

    @property
    def all_terms(self) -> str:
        """One formula with the terms of every part."""
        first, *others = self.formulas.values()
        return " + ".join([first, *(f"({other.removeprefix('~')})" for other in others)])

    @property
    def groupings(self) -> list[list[str]]:
        """Each set of columns whose combination makes the model's clusters."""
        return [[name] for name in self.clusters]

    @property
    def imputed_response(self) -> str | None:
        """As R text, an outcome that is imputed like a covariate."""
        return None

    def random_slopes(self, cluster: list[str]) -> list[str]:
        """As R text, the terms whose effects vary between these clusters."""
        return []

    def notes_on_imputation(self, provenance: Mapping[str, Any]) -> list[str]:
        """What this design alone needs of imputations that were made for another, or for none."""
        return []


class Bootstrap(NamedTuple):
    """The R function that takes a fit's arguments and `resamples`, and how many are wanted."""

    function: str
    resamples: int


class Part(NamedTuple):
    """How a part's coefficients are shown. `ratio` names exp(estimate), if that has a meaning."""

    caption: str = ""
    ratio: str | None = None
    axis: str = "Estimate"
    is_effect: bool = True


class Model(ABC):
    """A family of analysis models. It owns all that is special about it, and other code only asks.

    Its members are the contract that CONTRIBUTING.md describes, and are not for analyses.

    Attributes
    ----------
    title
        As it stands in a sentence: "a Cox model".
    r_functions
        By job, the R function that does it. Every family has `fit`. A survival family has the
        sampler's `likelihood` and the `influence` that checks it, and may have `survival`, `cure`,
        `incidence`, `standardise`, `risks`, `concordance`, `proportional_hazards` and `selection`.
    parts
        By name. With several, a coefficient is named by its part and its term.
    special_methods
        The methods that were made for this family alone.
    compared_methods
        Those that `compare` tries by default. Without any, it refuses the family.
    ignored_as_cox
        What a method that imputes for a Cox model leaves out, if anything.
    imputes_as
        Families that share this can be fitted to each other's imputations.
    """

    formula: str
    title: ClassVar[str]
    r_functions: ClassVar[Mapping[str, str]]
    parts: ClassVar[Mapping[str, Part]]
    default_method: ClassVar[str]
    special_methods: ClassVar[tuple[str, ...]] = ()
    compared_methods: ClassVar[tuple[str, ...]] = ()
    ignored_as_cox: ClassVar[str | None] = None
    has_smooth_curves: ClassVar[bool] = False
    fixed_ties: ClassVar[str | None] = None  # the rule for ties, where there is no choice

    @abstractmethod
    def design(self, table: Table) -> Design: ...

    @abstractmethod
    def fit_arguments(self, design: Design) -> dict[str, Any]:
        """What the R functions take beside data, outcome and observed."""

    @abstractmethod
    def provenance(self) -> dict[str, Any]:
        """It starts with `model`, the family's name, and `formula`."""

    @abstractmethod
    def describe(self, design: Design, provenance: Mapping[str, Any], cite: Cite) -> str:
        """Its sentences in a paragraph of methods."""

    def heading(self) -> str:
        return f"{self.provenance()['model']} model: {one_line(self.formula)}"

    def part(self, name: str) -> Part:
        return self.parts[name]

    @property
    def has_parts(self) -> bool:
        return len(self.parts) > 1

    @property
    def is_survival(self) -> bool:
        return "likelihood" in self.r_functions

    @property
    def imputes_as(self) -> str:
        return self.title

    def script_template(self, design: Design) -> str:
        """Its fit in an exported script. By default that calls our own R function."""
        return OWN_FIT

    def sampler(self, design: Design) -> tuple[str, dict[str, Any]]:
        """The R function that imputes compatibly, and its arguments that the family sets."""
        return "impute_compatible", {"family": self.r_functions["likelihood"]}

    def notes_on_sampler(self, design: Design) -> list[str]:
        """Where that imputes under another model than this one."""
        return []

    def added_by_sampler(self, design: Design) -> str | None:
        """In words, what its likelihood needs beyond this model."""
        return None

    def degrees_of_freedom(self, of_fit: float, m: int) -> float:
        """One fit keeps the normal intervals and p-values that R prints for it."""
        return of_fit if m > 1 else math.inf

    def notes_on_clusters(self, fewest: int) -> list[str]:
        """On a fit with random effects, whose smallest grouping has so many clusters."""
        return []

    def with_terms(self, terms: Mapping[str, str]) -> "Model":
        """With these terms in each of the design's `formulas`. A survival family must give it."""
        raise NotImplementedError

    def causes(self, design: Design) -> list[str]:
        """The labels of those whose incidence it gives, in place of survival."""
        return []

    def after_selection(self, terms: Mapping[str, str]) -> "Model":
        """With these terms in each part. A family that has a `selection` must give it."""
        raise NotImplementedError

    @property
    def packages(self) -> tuple[str, ...]:
        """The R packages that the fit loads."""
        return ("survival",)

    @property
    def is_slow(self) -> bool:
        """Whether even a small fit takes longer than starting a worker."""
        return False

    @property
    def bootstrap(self) -> Bootstrap | None:
        """Set if the bootstrap replaces the fit's own covariance."""
        return None

    def saved(self) -> dict[str, Any]:
        """As JSON can hold it."""
        declared = dataclasses.fields(cast(Any, self))
        options = {own.name: getattr(self, own.name) for own in declared if own.init}
        return {"class": self.provenance()["model"], "options": options, "is_selected": False}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Model":
        return cls(**saved["options"])


def one_line(text: str) -> str:
    return " ".join(text.split())
