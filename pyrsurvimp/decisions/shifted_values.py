"""One column's imputed values under each shift, kept to what is known of the columns."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..design.rules import evaluate
from ..imputation.preparing import Prepared
from ..inference.dependent_columns import (
    followers_of,
    knowledge_of,
    notes_on_unknown_recipes,
    with_assigned,
)
from ..inference.fitted_data import FittedData
from ..records.completed import Filled
from ..support import notes, seeds
from ..support.errors import InputError, listing, unknown


def shiftable_holes(prepared: Prepared, column: str) -> tuple[str, NDArray[np.bool_]]:
    """The column's own name, and the rows in which nothing is known of its value."""
    design, knowledge, table = prepared.design, prepared.knowledge, prepared.design.table
    name, rows = table.names[table.position(column)], design.outcome.known
    if name not in prepared.columns:
        raise unknown("column of the model:", name, prepared.columns)
    if name in knowledge.derived:
        parts = listing(knowledge.parts(name, table))
        raise InputError(f"Column {name!r} is derived. Shift one of its parts: {parts}.")
    if ruled := [other for other in knowledge.applies if name in knowledge.parts(other, table)]:
        raise InputError(f"Column {name!r} says where {listing(ruled)} applies, so it can't shift.")
    values = table.column(name).values[rows]
    is_hole = np.isnan(values)
    if name in knowledge.limits:
        is_hole &= np.isinf(knowledge.limits[name][rows]).all(axis=1)
    if design.patient is not None:
        patients = table.column(design.patient).values[rows]
        if _is_constant_within(values, patients):
            is_hole &= ~np.isin(patients, patients[~is_hole])
    return name, is_hole


def _is_constant_within(values: NDArray[np.float64], groups: NDArray[np.float64]) -> bool:
    return bool(pd.Series(values).groupby(groups).nunique().max() <= 1)


class Shifter:
    """Shifts the `chosen` rows. `scale` is that on which the shifts are added."""

    def __init__(
        self,
        fitted: FittedData,
        name: str,
        chosen: NDArray[np.bool_],
        shifts: NDArray[np.float64],
        level: float | None,
    ) -> None:
        imputed, design, table = fitted.imputed, fitted.design, fitted.design.table
        self._fitted, self._name, self._chosen = fitted, name, chosen
        self._knowledge = knowledge_of(fitted)
        self._completions = imputed.as_numbers(table, imputed.filled_names(table))
        self._holes = table.column(name).missing
        drawn_from = (x for x in imputed.provenance["columns"] if x not in design.outcome.columns)
        columns = list(dict.fromkeys([*drawn_from, *design.covariates]))
        followers = [follower for follower in followers_of(fitted, name) if follower in columns]
        shared = {
            "outcome": design.outcome.for_r(fitted.rows),
            "formula": design.all_terms,
            "name": table.symbol(name),
            "holes": self._holes,
            "followers": list(map(table.symbol, followers)) or None,
            "deltas": shifts,
            "level": level,
            "id": design.patient and table.symbol(design.patient),
        }
        r_seeds = seeds.r_seeds(imputed.provenance["seed"], imputed.m, seeds.SHIFT)
        calls = [
            bridge.Call(
                "shifted_draws", {"data": table.for_r(columns, fitted.rows, filled), **shared}, seed
            )
            for filled, seed in zip(self._completions, r_seeds, strict=True)
        ]
        with table.translating_errors():
            replies = bridge.run(calls)
        self.notes = list(map(table.translate, notes.merge([reply.notes for reply in replies])))
        self.notes += notes_on_unknown_recipes(fitted, name)
        self.scale: str = replies[0].value["scale"][0]
        if level is not None and self.scale != "logit":
            raise InputError(f"Column {name!r} is a number in this model, so leave level out.")
        self._draws = [reply.value["values"] for reply in replies]

    def at(self, position: int) -> list[Filled]:
        """The completions under one of the shifts."""
        return [self._shifted(k, draws[:, position]) for k, draws in enumerate(self._draws)]

    def _shifted(self, number: int, draws: NDArray[np.float64]) -> Filled:
        completion, changed = self._completions[number], {self._name}
        name, knowledge, table = self._name, self._knowledge, self._fitted.design.table
        values, is_moved = completion[name].copy(), self._chosen
        low, high = knowledge.bounds.get(name, (None, None))
        values[self._holes] = np.clip(draws, -np.inf if low is None else low, high)
        if name in knowledge.applies:
            condition = knowledge.expression(name, table)
            is_moved = is_moved & (evaluate(table, condition, self.notes, completion) == 1)
        shifted = {**completion, name: np.where(is_moved, values, completion[name])}
        for ruled in knowledge.in_order(table):
            if ruled in knowledge.derived and ruled in shifted:
                rule = knowledge.expression(ruled, table)
                shifted[ruled] = evaluate(table, rule, self.notes, shifted)
                changed |= {ruled} if changed & {*knowledge.parts(ruled, table)} else set()
        return with_assigned(self._fitted, number, shifted, changed)
