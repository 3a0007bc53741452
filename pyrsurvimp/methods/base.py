"""The contract of every imputation method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from ..data.table import Table
from ..design.base import Design
from ..design.knowledge import Knowledge
from ..families import FAMILIES
from ..families.base import Cite, Model, SurvivalModel
from ..support import references
from ..support.errors import InputError, listing


@dataclass(frozen=True)
class Problem:
    """What a method is asked to impute. `arguments` holds the data and outcome as R takes them."""

    model: Model | None
    design: Design
    arguments: dict[str, Any]
    knowledge: Knowledge = field(default_factory=Knowledge)


class SharedStep(NamedTuple):
    """Work that all the imputations share, such as tuning. They take its value as `gives`."""

    function: str
    arguments: dict[str, Any]
    gives: str


@dataclass(frozen=True)
class Plan:
    """The R function that makes one imputation, and its arguments beside the problem's."""

    function: str
    arguments: dict[str, Any]
    engine: str
    notes: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
    shared: SharedStep | None = None
    checking: dict[str, Any] = field(default_factory=dict)  # further arguments of the first few
    attempts: Sequence[dict[str, int]] = ({},)  # the options to try in turn, until the chains mix
    mixing: dict[str, float] = field(default_factory=dict)  # for R's verdict on that
    uses_kernels: bool = False  # where they are compiled


class Account(NamedTuple):
    """Of one imputation, which was `made_for` a model. The last two give a column's and a model's
    names in a sentence.
    """

    provenance: Mapping[str, Any]
    made_for: Model | None
    notes: list[str]
    cite: Cite
    label: Callable[[str], str]
    name_of: Callable[[Model], str]

    def outcome_predictors(self) -> str:
        if self.made_for is None or not self.made_for.is_survival:
            return ""
        source = self.cite(references.WHITE_ROYSTON)
        each = " of each cause" if "censored" in self.made_for.provenance() else ""
        return (
            f", with the event indicator and the Nelson–Aalen cumulative hazard{each} among the "
            f"predictors {source}"
        )


class Method(ABC):
    """An imputation method. Beside its name and options, its members are not for analyses.

    Examples
    --------
    >>> isinstance(ps.methods.Mice(), ps.methods.Method)
    True
    """

    chain_length_option: ClassVar[str] = "iterations"
    shared_step_loads_packages: ClassVar[bool] = False
    honours: ClassVar[tuple[str, ...]] = ()  # the kinds of Knowledge that its draws keep to
    follows_model: ClassVar[bool] = False  # whether it draws from the analysis model's terms
    is_approximate: ClassVar[bool] = True  # whether it weakens a strong effect
    assumes_normal: ClassVar[bool] = False  # whether a skewed column biases it
    follows_design: ClassVar[bool] = False  # whether it knows patients and competing causes

    @property
    @abstractmethod
    def name(self) -> str:
        """The name under which `analyze` knows this method."""

    @property
    def is_single(self) -> bool:
        return False

    @property
    def packages(self) -> tuple[str, ...]:
        """The R packages that are worth loading ahead."""
        return ()

    @property
    def default_m(self) -> int:
        return 20

    @property
    def named_clusters(self) -> list[str]:
        """The columns that the method's own options name as clusters."""
        return []

    def extend(self, design: Design) -> Design:
        """With the columns that the method's own options name."""
        return design

    def beyond_it(self, design: Design) -> list[str]:
        """In words, the features of this design that the method refuses."""
        return []

    def cluster_notes(self, design: Design) -> list[str]:
        if not (clusters := [name for grouping in design.groupings for name in grouping]):
            return []
        if design.calls_to("frailty"):
            return []  # the fit has a note of its own
        rows = design.outcome.known
        if all(len(design.table.column(c).take(rows).distinct) == rows.sum() for c in clusters):
            return []
        remedy = "compatible" if design.outcome.is_survival else "jomo"
        return [
            f"The imputation treats rows as independent, although some share a value of "
            f"{listing(map(repr, dict.fromkeys(clusters)))}. Method {remedy} respects clusters."
        ]

    def check(self, model: Model | None) -> list[str]:
        """Refuse a model that this method can't serve, or give the notes on one that it can."""
        if not isinstance(model, SurvivalModel):
            raise InputError(f"Method {self.name} needs a survival model. Use jomo or mice.")
        if model.ignored_as_cox is None:
            return []
        return [
            f"Method {self.name} imputes as for a Cox model of all the terms. It ignores "
            f"{model.ignored_as_cox}, which can bias {model.title}; {model.default_method}, the "
            "default, doesn't."
        ]

    def _require_own_family(self, model: Model | None) -> None:
        """For a method that a family lists as special to it."""
        if model is None or self.name not in model.special_methods:
            titles = [
                family.title for family in FAMILIES.values() if self.name in family.special_methods
            ]
            advice = "Use jomo or mice"
            if model is not None:
                advice = f"For {model.title} use {model.default_method}"
            raise InputError(f"Method {self.name} needs {' or '.join(titles)}. {advice}.")

    @abstractmethod
    def plan(self, problem: Problem) -> Plan: ...

    @abstractmethod
    def describe(self, account: Account) -> str:
        """What follows "missing values were imputed" in a paragraph of methods."""

    def chosen_for_data(self, table: Table, reply: Mapping[str, Any]) -> dict[str, Any]:
        """For the provenance, from what R gave for one imputation."""
        return {}

    def describe_columns(
        self, provenance: Mapping[str, Any], label: Callable[[str], str] = str
    ) -> list[str]:
        """Sentences on how it draws skewed numbers and categories, if `describe` does not say."""
        return []
