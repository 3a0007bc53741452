"""The contract of every imputation method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from ..models import Cure, Model
from ..models.base import Design


@dataclass(frozen=True)
class Problem:
    """What a method is asked to impute. `arguments` holds the data and outcome as R takes them."""

    model: Model
    design: Design
    arguments: dict[str, Any]
    seed: int  # for work that all the imputations share, such as tuning


@dataclass(frozen=True)
class Plan:
    """The R function that makes one imputation, and its arguments beside the problem's."""

    function: str
    arguments: dict[str, Any]
    engine: str
    notes: list[str] = field(default_factory=list)


class Method(ABC):
    """The base of the imputation methods. Its underscored members are not public."""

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

    def _check(self, model: Model) -> list[str]:
        """Refuse a model that this method can't serve, or give the notes on one that it can."""
        if not isinstance(model, Cure):
            return []
        return [
            f"Method {self.name} imputes as for a Cox model of the terms of both parts. It ignores "
            "cure, which can bias a cure model; cure-approx and cure-exact don't."
        ]

    @abstractmethod
    def _plan(self, problem: Problem) -> Plan: ...
