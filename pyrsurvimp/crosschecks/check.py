"""What a check is, and the data that both its sides get."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..analysis import record_of
from ..analysis.steps import fit
from ..families.cox.model import Cox
from ..inference.fitted_data import FittedData

Floats = NDArray[np.float64]


class CantRunError(Exception):
    """Why a check is skipped."""


class Pair(NamedTuple):
    """The two sides' values, and the unit in which their difference is measured."""

    r: Any
    python: Any
    unit: Any = 1.0

    @property
    def difference(self) -> float:
        return float(np.max(np.abs(np.asarray(self.r) - np.asarray(self.python)) / self.unit))


class Check(NamedTuple):
    name: str
    twin: str
    run: Callable[["Trial"], Pair]
    tolerance: float
    reason: str


@dataclass
class Trial:
    """A Cox model's complete cases, as plain columns."""

    frame: pd.DataFrame
    formula: str
    seed: int
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.result = fit(self.frame, Cox(self.formula))
        fitted = FittedData.of(record_of(self.result))
        columns = self.r("cox_columns", **fitted.for_r()[0])
        names = list(map(fitted.design.table.translate, columns["name"]))
        self.x: Floats = columns["x"][:, np.isin(names, self.result.summary()["term"])]
        self.outcome = {
            part: columns[part] for part in ("start", "time", "event") if part in columns
        }
        self.stratum = columns["stratum"]
        self.is_robust = bool(fitted.design.calls_to("cluster"))
        self.notes += self.result.notes

    def r(self, function: str, /, **arguments: Any) -> Any:
        [reply] = bridge.run([bridge.Call(function, arguments, self.seed)])
        self.notes += reply.notes
        return reply.value

    @functools.cached_property
    def standardised(self) -> Floats:
        return np.asarray((self.x - self.x.mean(axis=0)) / self.x.std(axis=0))

    def as_frame(self, most_rows: int | None = None) -> tuple[pd.DataFrame, str]:
        """With standardised covariates, and their sum as a formula's terms."""
        names = [f"v{number + 1}" for number in range(self.x.shape[1])]
        frame = pd.DataFrame(self.standardised, columns=names).assign(**self.outcome)
        if most_rows is not None and len(frame) > most_rows:
            self.notes.append(f"The slower checks took a sample of {most_rows:,} rows.")
            frame = frame.sample(most_rows, random_state=self.seed % 2**32)
        return frame, " + ".join(names)

    def require_package(self, package: str) -> None:
        if bridge.versions([package])[package] is None:
            raise CantRunError(f"the R package {package} is not installed")

    def require_no_entry(self, what: str) -> None:
        if "start" in self.outcome:
            raise CantRunError(f"{what} takes no delayed entry")
