"""Weights that were estimated from the data, and the variance of a fit that uses them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..data.table import Table
from ..design.base import Design
from ..design.patients import cluster_of
from ..formula.syntax import parse
from ..formula.writing import write_terms
from ..records.completed import Completed, Filled
from ..records.estimates import Estimates
from ..support.notes import Note, add_notes, kind_of
from .fitted_data import FittedData

_WITHOUT_DFBETA = ("tt", "pspline", "frailty")


@dataclass(frozen=True)
class Weighting:
    """What the provenance's `weighting` says, read against the data.

    The settings' `treated` is the place of that group among the treatment's two values.
    `patient` numbers each row's, and `firsts` marks each one's first row.
    """

    data: Completed
    table: Table
    settings: dict[str, Any]
    formula: str
    patient: NDArray[np.intp]
    firsts: NDArray[np.bool_]
    completions: list[Filled]

    @classmethod
    def of(cls, data: Completed, table: Table, settings: dict[str, Any]) -> "Weighting":
        formula = f"~ {write_terms(parse(settings['terms']), table, [])}"
        patient = np.arange(len(table.source))
        if settings["id"] is not None:
            patient = pd.factorize(table.column(settings["id"]).values)[0]
        names = [
            *table.names_in(formula),
            settings["treatment"],
            *settings.get("columns", {}).values(),
        ]
        filled = [name for name in dict.fromkeys(names) if name in data.filled_names(table)]
        completions = data.as_numbers(table, filled) if filled else [{}]
        firsts = ~pd.Series(patient).duplicated().to_numpy()
        return cls(data, table, settings, formula, patient, firsts, completions)

    @classmethod
    def behind(cls, fitted: FittedData) -> "Weighting | None":
        """None unless the fit has those weights."""
        settings, design = fitted.imputed.provenance.get("weighting"), fitted.design
        used = design.table.names_in(design.outcome.texts.get("weight", ""))
        if settings is None or used != [settings["columns"]["weight"]]:
            return None
        return cls.of(fitted.imputed, design.table, settings)

    def values(self, name: str, number: int) -> NDArray[np.float64]:
        """By patient, in one data set."""
        filled = self.completions[number % len(self.completions)]
        return filled.get(name, self.table.column(name).values)[self.firsts]

    def treated(self, number: int) -> NDArray[np.bool_]:
        name = self.settings["treatment"]
        code = self.table.column(name).distinct[self.settings["treated"]]
        return np.asarray(self.values(name, number) == code)

    def sampling(self) -> NDArray[np.float64]:
        name = self.settings["sampling"]
        return np.ones(self.firsts.sum()) if name is None else self.values(name, 0)

    def score(self, number: int) -> dict[str, Any]:
        """As treatment-weights.R takes it."""
        names, filled = (
            self.table.names_in(self.formula),
            self.completions[number % len(self.completions)],
        )
        return {
            "data": self.table.for_r(names, self.firsts, filled),
            "observed": self.table.for_r(names, self.firsts),
            "formula": self.formula,
            "treated": 1.0 * self.treated(number),
            "sampling": self.sampling(),
            **{name: self.settings.get(name) for name in ("estimand", "trim", "stabilized")},
        }

    def for_r(self, fitted: FittedData, number: int) -> dict[str, Any]:
        """Matching has no score to allow for. Its sets are the units, unless there are clusters:
        sets that span those would join them all into one.
        """
        columns, labels = self.settings["columns"], np.arange(self.firsts.sum(), dtype=float)
        if (cluster := cluster_of(fitted.design)) is not None:
            labels = self.values(cluster, number)
        elif "set" in columns:
            sets = self.values(columns["set"], number)
            labels = np.where(sets > 0, sets, -1 - labels)
        unit = 1.0 + pd.factorize(labels, use_na_sentinel=False)[0]
        return {"unit": unit, **({} if "set" in columns else {"score": self.score(number)})}


def design_to_fit(fitted: FittedData) -> Design:
    """It spares R the robust variance, if that is to be replaced."""
    design, outcome = fitted.design, fitted.design.outcome
    if Weighting.behind(fitted) is None or design.calls_to(*_WITHOUT_DFBETA):
        return design
    parts = outcome.parts | {"has_later_variance": outcome.known.astype(np.float64)}
    return replace(design, outcome=replace(outcome, parts=parts))


def allow_for_estimated_weights(result: Estimates, fitted: FittedData) -> None:
    """In place of the robust variance, which takes the weights as known."""
    if (weighting := Weighting.behind(fitted)) is None:
        return
    result.notes[:] = without_needless(result.notes)
    special = [*map(fitted.design.table.translate, fitted.design.calls_to(*_WITHOUT_DFBETA))]
    if special := special or (["the bootstrap"] if fitted.model.bootstrap else []):
        text = (
            f"With {special[0]} the variance takes the weights as "
            "known, and the patients as unmatched. That is usually too large."
        )
        add_notes(result.notes, "fit", [Note(text, "known_weights")])
        return
    shared = {
        "dfbeta": fitted.model.r_functions["dfbeta"],
        "patient": 1.0 + weighting.patient[fitted.rows],
    }
    calls = [
        bridge.Call(
            "covariance_with_weights", each | shared | {"estimated": weighting.for_r(fitted, k)}
        )
        for k, each in enumerate(fitted.for_r())
    ]
    with fitted.design.table.translating_errors():
        result.covariances = np.array([reply.value for reply in bridge.run(calls)])


def without_needless(notes: list[str]) -> list[str]:
    """A weighting counts those who were left out itself, and has its use without any hole."""
    return [
        note for note in notes if kind_of(note) not in ("zero_weight", "fitted_once", "no_holes")
    ]
