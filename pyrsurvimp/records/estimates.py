"""A model's fits to the completed data sets."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..design.base import Design
from ..families.base import Model
from ..support.notes import noted, restored
from .completed import Completed


@dataclass(frozen=True)
class Coefficient:
    """`name` is the summary's `term`; `whole_term` is the term of the formula that it is from."""

    part: str
    name: str
    whole_term: str


class RandomPart(NamedTuple):
    """`components` labels the columns of `values`, which has a row for each fit."""

    components: pd.DataFrame
    values: NDArray[np.float64]
    clusters: pd.DataFrame | None


class Extra(NamedTuple):
    """What a fit gives beside its coefficients, with a value for each fit.

    `kind` is "number", whose `spreads` are variances; "chi_square", whose `spreads` are degrees of
    freedom; or "variance".
    """

    name: str
    kind: str
    values: list[float]
    spreads: list[float]


class Misfit(NamedTuple):
    """`bias` is by imputed column and coefficient, and `std_error` is that of its totals."""

    columns: list[str]
    bias: NDArray[np.float64]
    std_error: NDArray[np.float64]


@dataclass(eq=False)
class Estimates:
    """`values` and `covariances` have one entry for each fit. `data` is what was fitted."""

    values: NDArray[np.float64]
    covariances: NDArray[np.float64]
    df_complete: float
    coefficients: list[Coefficient]
    notes: list[str]
    provenance: dict[str, Any]
    converged: bool = True
    n_rows: int | None = None
    n_events: int | None = None
    imputed_cells: dict[str, int] = field(default_factory=dict)
    model: Model | None = None
    data: Completed | None = None
    random: RandomPart | None = None
    extras: list[Extra] = field(default_factory=list)
    misfit: Misfit | None = None  # once it has been estimated
    design: Design | None = None  # of the model in `data`. It is not saved, but checked anew

    def __post_init__(self) -> None:
        self.notes = noted("fit", self.notes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"design": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, notes=restored(state["notes"]))

    @property
    def m(self) -> int:
        return len(self.values)

    @property
    def has_parts(self) -> bool:
        return self.model is not None and self.model.has_parts
