"""A model checked against one data frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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
