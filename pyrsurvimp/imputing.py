"""Run an imputation method, and hold it to its contract."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import bridge, notes, progress
from .data.columns import describe_rows, fill
from .data.table import column_at
from .diagnostics.chains import Chains
from .errors import InputError, RError, listing
from .imputations import Imputations
from .methods.base import Method, Problem
from .models import Model
from .models.base import Design
from .models.covariates import check_covariate
from .provenance import as_plain, bridge_notes, with_engines
from .seeds import r_seeds


def run_imputation(
    model: Model | None,
    design: Design,
    method: Method,
    *,
    m: int,
    seed: int,
    auxiliary: Sequence[str],
    workers: int,
    show_progress: bool,
    earlier_notes: Sequence[str],
) -> Imputations:
    table, rows = design.table, design.outcome.known
    all_notes = [*bridge_notes(), *design.notes, *earlier_notes]
    columns = columns_to_use(design, auxiliary, all_notes)
    targets = [name for name in columns if table.column(name).missing[rows].any()]
    provenance: dict[str, Any] = {
        **({} if model is None else model._provenance()),
        "method": method.name,
        "method_options": as_plain(vars(method)),
        "single": method._is_single,
        "m": m,
        "seed": seed,
        "auxiliary": list(auxiliary),
        "columns": [*design.outcome.columns, *columns],
    }
    original = (table.source if rows.all() else table.source.loc[rows]).copy()
    filled: list[dict[int, pd.Series]] = [{} for _ in range(m)]
    if not targets:
        all_notes.append("There are no missing values to impute.")
        return Imputations(original, filled, model=model, notes=all_notes, provenance=provenance)

    _check_targets(design, targets)
    all_notes += method._cluster_notes(design)
    shared_seed, *seeds = r_seeds(seed, m + 1)
    data = {"data": table.for_r(columns, rows), "outcome": design.outcome.for_r(rows)}
    with table.translating_errors(), progress.bar("Imputing", m, shown=show_progress) as advance:
        plan = method._plan(Problem(model, design, data))
        arguments, shared_notes = data | plan.arguments, []
        if step := plan.shared:
            [reply] = bridge.run([bridge.Call(step.function, data | step.arguments, shared_seed)])
            arguments[step.gives], shared_notes = reply.value, reply.notes
        provenance = with_engines(provenance | plan.provenance, imputation=plan.engine)
        if min(workers, m) > 1 and model is not None:
            bridge.warm_up(model._packages)  # loads while the other workers begin
        calls = [bridge.Call(plan.function, arguments, each) for each in seeds]
        is_loaded = method._shared_step_loads_packages
        replies = bridge.run(calls, workers=workers, on_reply=advance, loads_packages=not is_loaded)
    all_notes += [*plan.notes, *map(table.translate, shared_notes)]
    all_notes += map(table.translate, notes.merge([reply.notes for reply in replies]))

    for name in targets:
        column, position = table.column(name).take(rows), table.position(name)
        draws = np.array([reply.value[table.symbol(name)] for reply in replies], dtype=float)
        if draws.shape != (m, column.missing.sum()) or not np.isfinite(draws).all():
            raise RError(f"Method {method.name} could not fill every hole in column {name!r}.")
        series = column_at(original, position)
        for imputation, completed in zip(filled, fill(series, column, draws), strict=True):
            imputation[position] = completed
        if completed.dtype != series.dtype:
            all_notes.append(
                f"Column {name!r} became {completed.dtype} to hold its imputed values."
            )
    if chains := Chains.of(table, [reply.value for reply in replies]):
        all_notes += chains.notes(f"Raise {type(method).__name__}({method._chain_length_option}=)")
    return Imputations(
        original, filled, model=model, notes=all_notes, provenance=provenance, chains=chains
    )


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


def _check_targets(design: Design, targets: list[str]) -> None:
    table, rows = design.table, design.outcome.known
    for name in targets:
        column = table.column(name).take(rows)
        is_label = name in design.clusters or any(name in own for own in design.groupings)
        if not (is_label or name in design.groups or column.kind == "date"):
            continue
        where = describe_rows(table.source.index[rows], column.missing)
        if is_label or column.kind == "date":
            what = "A date" if column.kind == "date" else "A cluster's label"
            raise InputError(
                f"Column {name!r} is missing in {where}. {what} can't be imputed: fill it in, or "
                "drop those rows."
            )
        if name in design.groups and len(column.distinct) > 20:
            raise InputError(
                f"Column {name!r} is missing in {where}, and has too many strata to impute. "
                "Fill it in, or drop those rows."
            )
