"""A study of the user's own data: its complete rows are the population, with its own holes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.table import Table
from ..design.base import Design
from ..imputation.preparing import Prepared

Floats = NDArray[np.float64]
_STRETCH = 5


@dataclass(frozen=True)
class Mechanism:
    """For each incomplete column in turn, a logistic model of its holes.

    Its predictors are the outcome, the columns that are always observed, and the holes of the
    columns before it, which keeps the columns that go missing together so.
    """

    predictors: Floats  # of the complete rows
    coefficients: dict[str, Floats]
    shares: dict[str, float]
    by_patient: dict[str, str]  # the columns that a patient lacks in all rows or none, with her id

    @classmethod
    def learn(
        cls, design: Design, missing: Mapping[str, NDArray[np.bool_]], complete: NDArray[np.bool_]
    ) -> "Mechanism":
        from sklearn.linear_model import LogisticRegression

        table, known = design.table, design.outcome.known
        holes = {name: mask[known] for name, mask in missing.items() if mask[known].any()}
        seen = [name for name in missing if not table.column(name).missing[known].any()]
        x = base = _predictors(design, table, seen)
        coefficients, shares = {}, {}
        for name in sorted(holes, key=lambda name: holes[name].sum()):
            # Stretched columns weaken the penalty, which is for holes that others determine.
            fit = LogisticRegression(max_iter=2000).fit(_STRETCH * x, holes[name])
            coefficients[name] = _STRETCH * fit.coef_[0]
            shares[name] = float(holes[name].mean())
            x = np.column_stack([x, holes[name]])
        by_patient = {}
        if design.patient is not None:
            patients = table.column(design.patient).values[known]
            whole = pd.DataFrame(holes).groupby(patients).nunique().max() == 1
            by_patient = dict.fromkeys(whole.index[whole], design.patient)
        return cls(base[complete[known]], coefficients, shares, by_patient)

    def impose(self, sample: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """`sample` is indexed by its positions among the complete rows."""
        from scipy import optimize, special

        x, holed = self.predictors[sample.index], sample.reset_index(drop=True)
        for name, coefficients in self.coefficients.items():
            score, share = x @ coefficients, self.shares[name]
            # Complete rows are those that were less likely to have holes, so the level is set anew.
            reach = 40 + np.abs(score).max()
            level = optimize.brentq(_excess, -reach, reach, (score, share))
            holes = rng.random(len(x)) < special.expit(score + level)
            if name in self.by_patient:
                holes = (
                    pd.Series(holes).groupby(holed[self.by_patient[name]]).transform("last").array
                )
            holed[name] = holed[name].mask(holes)
            x = np.column_stack([x, holes])
        return holed


def true_holes(prepared: Prepared, name: str) -> NDArray[np.bool_]:
    """A value beyond a detection limit is not missing."""
    holes, limits = prepared.design.table.column(name).missing, prepared.knowledge.limits
    return holes & np.isinf(limits[name]).all(axis=1) if name in limits else holes


def as_recorded(
    mechanism: Mechanism,
    sample: pd.DataFrame,
    rng: np.random.Generator,
    prepared: Prepared,
    limited: Mapping[str, NDArray[Any]],
) -> pd.DataFrame:
    """With holes, the `limited` columns' own cells, and no derived value to give a part away."""
    holed = mechanism.impose(sample.assign(**{k: x[sample.index] for k, x in limited.items()}), rng)
    return holed.assign(**dict.fromkeys(prepared.knowledge.derived, np.nan))


def resample(
    population: pd.DataFrame, design: Design, size: int, rng: np.random.Generator
) -> pd.DataFrame:
    """About `size` rows. Clusters and patients are drawn whole, and each copy gets new labels."""
    if not design.clusters:
        return population.take(rng.integers(len(population), size=size))
    coarsest = min(design.clusters, key=lambda name: population[name].nunique())
    groups = list(population.groupby(coarsest, observed=True).indices.values())
    drawn = rng.integers(len(groups), size=round(len(groups) * size / len(population)))
    sample = population.take(np.concatenate([groups[k] for k in drawn]))
    copy = np.repeat(np.arange(len(drawn)), [len(groups[k]) for k in drawn])
    labels = {name: pd.factorize(sample[name])[0] * len(drawn) + copy for name in design.clusters}
    return sample.assign(**labels)


def _excess(level: float, score: Floats, share: float) -> float:
    from scipy import special

    return float(special.expit(score + level).mean() - share)


def _predictors(design: Design, table: Table, names: list[str]) -> Floats:
    known, parts = design.outcome.known, design.outcome.parts
    time, event = pd.Series(parts["time"][known]).rank(pct=True).to_numpy(), parts["event"][known]
    blocks: list[Any] = [event, time, event * (time - 0.5)]
    for name in names:
        column = table.column(name).take(known)
        blocks += (
            [column.values == code for code in column.distinct[1:]]
            if column.is_factor
            else [column.values]
        )
    x = np.column_stack(blocks)
    x = x[:, x.std(axis=0) > 0]
    return np.asarray((x - x.mean(axis=0)) / x.std(axis=0))
