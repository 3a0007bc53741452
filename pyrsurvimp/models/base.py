"""What every analysis model provides."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from ..data.table import Table
from .outcome import Outcome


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
    """

    table: Table
    outcome: Outcome
    formulas: dict[str, str]
    covariates: list[str]
    clusters: list[str]
    groups: list[str]
    notes: list[str]
    patient: str | None = field(default=None, kw_only=True)

    @property
    def all_terms(self) -> str:
        """One formula with the terms of every part."""
        first, *others = self.formulas.values()
        return " + ".join([first, *(f"({other.removeprefix('~')})" for other in others)])

    @property
    def groupings(self) -> list[list[str]]:
        """Each set of columns whose combination makes the model's clusters."""
        return [[name] for name in self.clusters]


class Bootstrap(NamedTuple):
    """The R function that takes a fit's arguments and `resamples`, and how many are wanted."""

    function: str
    resamples: int


class Model(ABC):
    """The base of the analysis models. Its underscored members are not public."""

    formula: str
    _default_method: ClassVar[str]
    _r_function: ClassVar[str]
    _r_likelihood: ClassVar[str | None] = None  # the family, for the compatible sampler

    @abstractmethod
    def _design(self, table: Table) -> Design: ...

    @abstractmethod
    def _fit_arguments(self, design: Design) -> dict[str, Any]:
        """What the R function takes beside data, outcome and observed."""

    @abstractmethod
    def _provenance(self) -> dict[str, Any]: ...

    def _degrees_of_freedom(self, of_fit: float, m: int) -> float:
        """One fit keeps the normal intervals and p-values that R prints for it."""
        return of_fit if m > 1 else math.inf

    @property
    def _packages(self) -> tuple[str, ...]:
        """The R packages that the fit loads."""
        return ("survival",)

    @property
    def _is_slow(self) -> bool:
        """Whether even a small fit takes longer than starting a worker."""
        return False

    @property
    def _bootstrap(self) -> Bootstrap | None:
        """Set if the bootstrap replaces the fit's own covariance."""
        return None
