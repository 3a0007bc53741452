"""The contract of every imputation method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from ..errors import InputError, listing
from ..knowledge.declared import Knowledge
from ..models import Cure, Mixed, Model
from ..models.base import Design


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


class Method(ABC):
    """The base of the imputation methods. Its underscored members are not public."""

    _chain_length_option: ClassVar[str] = "iterations"
    _shared_step_loads_packages: ClassVar[bool] = False
    _honours: ClassVar[tuple[str, ...]] = ()  # the kinds of Knowledge that its draws keep to
    _follows_model: ClassVar[bool] = False  # whether it draws from the analysis model's terms
    _is_approximate: ClassVar[bool] = True  # whether it weakens a strong effect
    _follows_design: ClassVar[bool] = False  # whether it knows patients and competing causes

    @property
    @abstractmethod
    def name(self) -> str:
        """The name under which `analyze` knows this method."""

    @property
    def _is_single(self) -> bool:
        return False

    @property
    def _packages(self) -> tuple[str, ...]:
        """The R packages that are worth loading ahead."""
        return ()

    @property
    def _default_m(self) -> int:
        return 20

    @property
    def _clusters(self) -> list[str]:
        """The columns that the method's own options name as clusters."""
        return []

    def _extend(self, design: Design) -> Design:
        """With the columns that the method's own options name."""
        return design

    def _cluster_notes(self, design: Design) -> list[str]:
        if not (clusters := [name for grouping in design.groupings for name in grouping]):
            return []
        rows = design.outcome.known
        if all(len(design.table.column(c).take(rows).distinct) == rows.sum() for c in clusters):
            return []
        remedy = "compatible" if design.outcome.is_survival else "jomo"
        return [
            f"The imputation treats rows as independent, although some share a value of "
            f"{listing(map(repr, dict.fromkeys(clusters)))}. Method {remedy} respects clusters."
        ]

    def _check(self, model: Model | None) -> list[str]:
        """Refuse a model that this method can't serve, or give the notes on one that it can."""
        if model is None or isinstance(model, Mixed):
            raise InputError(f"Method {self.name} needs a survival model. Use jomo or mice.")
        if not isinstance(model, Cure):
            return []
        return [
            f"Method {self.name} imputes as for a Cox model of the terms of both parts. It ignores "
            "cure, which can bias a cure model; cure-exact, the default, doesn't."
        ]

    def _attempts(self, problem: Problem) -> list["Method"]:
        """The settings to try in turn, until the chains mix."""
        return [self]

    @abstractmethod
    def _plan(self, problem: Problem) -> Plan: ...
