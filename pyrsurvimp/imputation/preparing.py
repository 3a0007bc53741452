"""From a frame, a model and what is known of the columns, to the columns to impute from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..data import detection
from ..data.columns import describe_rows
from ..data.table import Table
from ..design.base import Design
from ..design.covariates import check_covariate
from ..design.knowledge import Knowledge, bounds_for_r
from ..design.rules import settle
from ..design.whole_frame import whole_frame_design
from ..families.base import Model
from ..methods import Method
from ..support.errors import InputError, listing

Limits = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Prepared:
    """`columns` are the model's covariates, the auxiliary columns, and those that rules need."""

    model: Model | None
    design: Design
    auxiliary: Sequence[str]
    columns: list[str]
    knowledge: Knowledge
    notes: list[str]

    def unmet_by(self, method: Method) -> dict[str, list[str]]:
        kinds = self.knowledge.to_honour(self.columns, self.design.table)
        return {kind: names for kind, names in kinds.items() if kind not in method.honours}

    def require_honoured_by(self, method: Method) -> None:
        for kind, names in self.unmet_by(method).items():
            what = "the detection limits" if kind == "limits" else kind
            is_survival = self.design.outcome.is_survival
            remedy = "Use method compatible" + ("" if is_survival else ", with a survival model")
            if kind == "bounds" and not is_survival:
                remedy = "Use jomo or mice"
            columns = listing(map(repr, names))
            raise InputError(f"Method {method.name} can't honour {what} for {columns}. {remedy}.")


def prepare(
    table: Table,
    model: Model | None,
    method: Method,
    auxiliary: Sequence[str],
    knowledge: Knowledge,
) -> Prepared:
    made: list[Prepared] = []

    def attempt(table: Table, limits: Limits) -> None:
        known = replace(knowledge, limits={**knowledge.limits, **limits})
        made.append(_prepare(table, model, method, auxiliary, known))

    _, limits = read_limits(table, attempt)
    notes = [
        f"Column {name!r} is beyond a detection limit in "
        f"{describe_rows(table.source.index, np.isfinite(cells).sum(axis=1) > 0)}, and drawn there."
        for name, cells in limits.items()
    ]
    return replace(made[0], notes=[*notes, *made[0].notes])


def read_limits(table: Table, use: Callable[[Table, Limits], object]) -> tuple[Table, Limits]:
    """The table with holes beyond the detection limits of the columns that `use` reads."""
    limits: Limits = {}
    while True:  # once more for each column that turns out to have them
        try:
            use(table, limits)
        except detection.DetectionLimitError as error:
            name = table.names[table.position(error.column)]
            numbers, limits[name] = detection.split(table.series(name))
            table = table.with_column(name, numbers)
        else:
            return table, limits


def columns_to_use(design: Design, auxiliary: Sequence[str], all_notes: list[str]) -> list[str]:
    """The model's covariates, then the auxiliary columns."""
    auxiliary = design.table.names_in(" ".join(map(design.table.symbol, auxiliary)))
    all_notes += design.table.notes
    extra = [name for name in auxiliary if name not in design.covariates]
    for name in extra:
        all_notes += check_covariate(design.table, name, design.outcome.known, grouping=False)
    if repeated := [name for name in auxiliary if name in design.covariates]:
        all_notes.append(f"These auxiliary columns are in the model already: {listing(repeated)}.")
    return [*design.covariates, *extra]


def _prepare(
    table: Table,
    model: Model | None,
    method: Method,
    auxiliary: Sequence[str],
    knowledge: Knowledge,
) -> Prepared:
    table, knowledge, notes = settle(table, knowledge)
    checked = (
        whole_frame_design(table, method.named_clusters) if model is None else model.design(table)
    )
    design = method.extend(checked)
    named = columns_to_use(design, auxiliary, notes)
    columns = knowledge.with_parts(named, table)
    for name in columns[len(named) :]:
        notes += check_covariate(table, name, design.outcome.known, grouping=False)
    reached = {*columns, *design.outcome.columns}
    reached |= {part for name in reached for part in knowledge.parts(name, table)}
    if idle := [name for name in (*knowledge.derived, *knowledge.applies) if name not in reached]:
        notes.append(
            f"The model does not use {listing(idle)}, so the rule filled only the cells that need "
            "no imputing. To impute the others too, name the column as auxiliary."
        )
    bounds_for_r(knowledge.bounds, design, list(map(table.symbol, columns)))
    _check_limits(design, knowledge)
    return Prepared(model, design, auxiliary, columns, knowledge, notes)


def _check_limits(design: Design, knowledge: Knowledge) -> None:
    for name, limits in knowledge.limits.items():
        if name in design.outcome.columns:
            raise InputError(
                f"The outcome's column {name!r} has entries with < or >. A time that is known only "
                "to be above a value is censored: write that value, with the status of no event."
            )
        low, high = knowledge.bounds.get(name, (None, None))
        lowest = np.maximum(limits[:, 0], -np.inf if low is None else low)
        if (empty := lowest >= np.minimum(limits[:, 1], np.inf if high is None else high)).any():
            raise InputError(
                f"The bounds of {name!r} leave no value beyond its detection limit in "
                f"{describe_rows(design.table.source.index, empty)}. Correct one or the other."
            )


def auxiliary_names(auxiliary: object) -> list[str]:
    if auxiliary is None:
        return []
    if isinstance(auxiliary, str):
        return [auxiliary]
    if isinstance(auxiliary, set | frozenset):
        return sorted(map(str, auxiliary))  # the order bears on the draws
    if not isinstance(auxiliary, Iterable):
        raise InputError(f"auxiliary must be a list of column names, not {auxiliary!r}.")
    return [str(name) for name in auxiliary]
