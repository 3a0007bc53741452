"""What every analysis model provides, and what a survival model adds."""

import dataclasses
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

from ..support.errors import InputError

if TYPE_CHECKING:
    from ..data.table import Table
    from ..design.base import Design

Cite = Callable[[str], str]  # from a reference to its mark in the text
Value = int | float | str  # of a status column
SELECTION_NOTE = (
    "The terms were selected on these data. Intervals and p-values of the selected model ignore "
    "the selection, so they are too narrow and too small."
)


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


class Wording(NamedTuple):
    """A design in words: each formula's `terms`, the `strata` if any, and any R text's `name`."""

    terms: Mapping[str, str]
    strata: str
    name: Callable[[str], str]
    cite: Cite


class Selected(NamedTuple):
    """How a model's terms were chosen: from those of the `candidates`, with these `options`."""

    candidates: "Model"
    options: dict[str, Any]


class Model(ABC):
    """A family of analysis models. It owns all that is special about it, and other code only asks.

    A family is a dataclass. Each field after the formula is a flag of the command line, whose help
    is that field's entry in the docstring. The members are not for analyses.

    Attributes
    ----------
    title
        As it stands in a sentence: "a Cox model".
    r_family
        The R function that declares the family there.
    r_functions
        By job, the R function that does it. Every family has `fit`. A survival family may have
        `survival`, `cure`, `incidence`, `standardise`, `risks`, `concordance`,
        `proportional_hazards`, `selection`, `stacked_lasso`, `baselines`, `dfbeta` and
        `event_times`.
    parts
        By name. With several, a coefficient is named by its part and its term.
    special_methods
        The methods that were made for this family alone.
    telling_option
        The field whose flag chooses this family, if the command names none.
    fixed_options
        Options of other families for which this one has no choice.
    selected
        Set on the model of a selection.
    """

    formula: str
    title: ClassVar[str]
    r_family: ClassVar[str]
    r_functions: ClassVar[Mapping[str, str]]
    parts: ClassVar[Mapping[str, Part]]
    default_method: ClassVar[str]
    special_methods: ClassVar[tuple[str, ...]] = ()
    is_default: ClassVar[bool] = False
    is_survival: ClassVar[bool] = False
    telling_option: ClassVar[str | None] = None
    fixed_options: ClassVar[Mapping[str, str]] = {}
    selected: Selected | None = None

    @abstractmethod
    def design(self, table: "Table") -> "Design": ...

    @abstractmethod
    def fit_arguments(self, design: "Design") -> dict[str, Any]:
        """What the R functions take beside data, outcome and observed."""

    @abstractmethod
    def provenance(self) -> dict[str, Any]:
        """It starts with `model`, the family's name, and `formula`."""

    @abstractmethod
    def describe(self, design: "Design", provenance: Mapping[str, Any], words: Wording) -> str:
        """Its sentences in a paragraph of methods. Those on a survival outcome, its weights and its
        variance are the same for every family.
        """

    @abstractmethod
    def in_script(self, design: "Design") -> dict[str, Any]:
        """For an exported script: the `formula`, and the options that are not R's defaults.

        A text that has a generated name is written as code.
        """

    @classmethod
    def claims(cls, formula: str) -> bool:
        """Whether a formula can only be of this family."""
        return False

    def heading(self) -> str:
        return f"{self.provenance()['model']} model: {one_line(self.formula)}"

    def part(self, name: str) -> Part:
        return self.parts[name]

    @property
    def has_parts(self) -> bool:
        return len(self.parts) > 1

    @property
    def imputes_as(self) -> str:
        """Families that share this can be fitted to each other's imputations."""
        return self.title

    def degrees_of_freedom(self, of_fit: float, m: int) -> float:
        """One fit keeps the normal intervals and p-values that R prints for it."""
        return of_fit if m > 1 else math.inf

    def notes_on_clusters(self, fewest: int) -> list[str]:
        """On a fit with random effects, whose smallest grouping has so many clusters."""
        return []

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
        options = {field.name: getattr(self, field.name) for field in declared if field.init}
        saved = {"class": self.provenance()["model"], "options": options, "is_selected": False}
        if self.selected is not None:
            selection = {**self.selected.options, "candidates": self.selected.candidates.saved()}
            saved |= {"is_selected": True, "selection": selection}
        return saved

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Model":
        model, options = cls(**saved["options"]), dict(saved.get("selection", {}))
        if not options:
            return model
        return model.remembering(Selected(cls.from_saved(options.pop("candidates")), options))

    @property
    def before_selection(self) -> "Model":
        return self if self.selected is None else self.selected.candidates.before_selection

    def remembering(self, selected: Selected) -> "Model":
        object.__setattr__(self, "selected", selected)
        return self

    @property
    def has_forgotten_selection(self) -> bool:
        """An earlier release saved only that the terms were selected, and not how."""
        return False


class SurvivalModel(Model):
    """A family whose outcome is ``Surv(...)``, and which the default sampler serves.

    Attributes
    ----------
    compared_methods
        Those that `compare` tries by default.
    ignored_as_cox
        What a method that imputes for a Cox model leaves out, if anything.
    risk_form
        How its coefficients give a risk: through "hazards", the "log_time", or a "mixture" of the
        cured and the uncured.
    tested_hazards
        Those that its `proportional_hazards` tests.
    """

    default_method: ClassVar = "compatible"
    is_survival: ClassVar = True
    compared_methods: ClassVar[tuple[str, ...]] = ("compatible", "mice")
    ignored_as_cox: ClassVar[str | None] = None
    has_smooth_curves: ClassVar[bool] = False
    risk_form: ClassVar[str] = "hazards"
    tested_hazards: ClassVar[str] = "hazards"

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str) or "~" not in self.formula:
            raise InputError(
                'The formula must be text such as "Surv(time, status) ~ age + log(bili)", not '
                f"{self.formula!r}."
            )

    @abstractmethod
    def with_terms(self, terms: Mapping[str, str]) -> "SurvivalModel":
        """With these terms in each of the design's `formulas`."""

    def has_robust_variance(self, design: "Design") -> bool:
        return "weight" in design.outcome.parts or bool(design.calls_to("cluster"))

    def sampler_arguments(self) -> dict[str, Any]:
        """What R needs to choose the sampler, beside the data and the terms."""
        return {"family": self.r_family}

    def causes(self, design: "Design") -> list[str]:
        """The labels of those whose incidence it gives, in place of survival."""
        return []

    def in_script(self, design: "Design") -> dict[str, Any]:
        surv, options = design.outcome.in_script(design.table)
        return {"formula": f"{surv} {list(design.formulas.values())[-1]}", **options}

    def _with_right_side(self, terms: str) -> str:
        return f"{outcome_text(self.formula)} ~ {terms}"


def outcome_text(formula: str) -> str:
    """What stands before the formula's ~, as the user wrote it."""
    tokens = re.finditer(r"""([`"'])(?:\\.|(?!\1).)*\1|~""", formula, re.DOTALL)
    return formula[: next(token.start() for token in tokens if token[0] == "~")].strip()


def require_column_name(option: str, name: object) -> None:
    if not (name is None or isinstance(name, str)):
        raise InputError(f"{option} must be the name of a column, not {name!r:.60}.")


def require_value(option: str, value: Any) -> Value:
    """As a plain number or text, which can be saved."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(value, Value) or value != value:
        raise InputError(f"{option} must be one value of the status column, not {value!r}.")
    return value


def one_line(text: str) -> str:
    return " ".join(text.split())
