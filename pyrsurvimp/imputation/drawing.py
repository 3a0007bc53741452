"""Run an imputation method, and hold it to its contract."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import bridge
from ..data.columns import Column, describe_rows
from ..data.fills import Fills, each_imputation, fill
from ..data.table import Table, column_at
from ..design.base import Design
from ..design.knowledge import Knowledge
from ..design.patients import split_notes
from ..families.base import Model
from ..methods.base import Method, Plan, Problem
from ..methods.names import BY_NAME, from_provenance
from ..records.chains import Chains
from ..records.completed import Completed
from ..records.provenance import as_plain, bridge_notes, with_engines
from ..records.redraws import Redraws
from ..support import notes, progress, seeds
from ..support.errors import InputError, RError
from ..support.limits import is_long_job
from ..support.seeds import r_seeds
from .compatibility import Fit, notes_on_structure, term_meanings
from .hints import hints
from .preparing import Prepared, prepare

_CHECKED = 6  # imputations. More would lower the error of the misfit by under a tenth


def run_imputation(
    prepared: Prepared,
    method: Method,
    *,
    m: int,
    seed: int,
    workers: int,
    show_progress: bool,
    earlier_notes: Sequence[str],
    checks_misfit: bool = True,
) -> Completed:
    model, design, knowledge = prepared.model, prepared.design, prepared.knowledge
    table, rows, columns = design.table, design.outcome.known, prepared.columns
    all_notes = [*bridge_notes(), *design.notes, *earlier_notes, *prepared.notes]
    targets = [name for name in columns if table.column(name).missing[rows].any()]
    provenance: dict[str, Any] = {
        **({} if model is None else model.provenance()),
        "method": method.name,
        "method_options": as_plain(vars(method)),
        "single": method.is_single,
        "m": m,
        "seed": seed,
        "auxiliary": list(prepared.auxiliary),
        "columns": [*design.outcome.columns, *columns],
        **knowledge.provenance(),
    }
    original = (table.source if rows.all() else table.source.loc[rows]).copy()
    if not targets:
        all_notes.append(notes.Note("There are no missing values to impute.", "no_holes"))
        return Completed(original, each_imputation({}, m), model, all_notes, provenance)

    _check_targets(design, targets)
    all_notes += [*method.cluster_notes(design), *split_notes(design)]
    all_notes += hints(design, columns, knowledge) if design.outcome.is_survival else []
    data = {"data": table.for_r(columns, rows), "outcome": design.outcome.for_r(rows)}
    problem = Problem(model, design, data, knowledge)
    with table.translating_errors():
        plan = method.plan(problem)
    plan = plan if checks_misfit else replace(plan, checking={})
    for options in plan.attempts:
        attempt = replace(plan, arguments=plan.arguments | options)
        replies, own_notes = _draw(
            problem, method, attempt, r_seeds(seed, m + 1), workers, show_progress
        )
        values = [reply.value for reply in replies]
        chains = Chains.of(table, values)
        if not (unmixed := _notes_on_mixing(table, chains, method, plan)):
            break
    provenance |= {"method_options": provenance["method_options"] | options, **plan.provenance}
    provenance |= method.chosen_for_data(table, values[0])
    if plan.uses_kernels:
        languages = {"C" if reply.has_kernels else "R" for reply in replies}
        provenance["kernels"] = " and ".join(sorted(languages))
    provenance = with_engines(provenance, imputation=plan.engine)
    all_notes += own_notes

    columns_filled: dict[int, Fills] = {}
    for name in targets:
        column, position = table.column(name).take(rows), table.position(name)
        draws = np.array([value[table.symbol(name)] for value in values], dtype=float)
        if draws.shape != (m, column.missing.sum()) or not np.isfinite(draws).all():
            raise RError(f"Method {method.name} could not fill every hole in column {name!r}.")
        series = column_at(original, position)
        columns_filled[position] = fill(series, column, draws)
        if (dtype := columns_filled[position].cells.dtype) != series.dtype:
            all_notes.append(f"Column {name!r} became {dtype} to hold its imputed values.")
        if not {name} & {*knowledge.bounds, *knowledge.derived, *knowledge.limits}:
            all_notes += _negative_draws(design, column, draws)
    if model is not None and (imputed := [name for name in design.covariates if name in targets]):
        all_notes += notes_on_structure(Fit(model, design, imputed, model, provenance))
    limits = {name: cells[rows] for name, cells in knowledge.limits.items()}
    all_notes += unmixed
    filled = each_imputation(columns_filled, m)
    made = Completed.counted(original, filled, model, all_notes, provenance, chains, limits)
    made.redraws = Redraws.of(table, values)
    return made


def _draw(
    problem: Problem,
    method: Method,
    plan: Plan,
    seeds: Sequence[int],
    workers: int,
    show_progress: bool,
) -> tuple[list[bridge.Reply], list[str]]:
    """What R gives for each imputation, and the notes. The first seed is the shared step's."""
    table, data, m = problem.design.table, problem.arguments, len(seeds) - 1
    with table.translating_errors(), progress.bar("Imputing", m, shown=show_progress) as advance:
        arguments, shared_notes = data | plan.arguments, []
        if step := plan.shared:
            [reply] = bridge.run_batch(
                [bridge.Call(step.function, data | step.arguments, seeds[0])]
            )
            arguments[step.gives], shared_notes = reply.value, reply.notes
        checking = arguments | plan.checking
        calls = [
            bridge.Call(plan.function, checking if number < _CHECKED else arguments, seed)
            for number, seed in enumerate(seeds[1:])
        ]
        is_long = is_long_job(m, data["data"].rows, len(data["data"].columns))
        is_ready = is_long or not method.packages or method.shared_step_loads_packages
        replies = bridge.run_batch(
            calls, workers=workers, on_reply=advance, loads_packages=not is_ready
        )
    said = [*shared_notes, *notes.merge([reply.notes for reply in replies])]
    return replies, [*plan.notes, *map(table.translate, said)]


def _notes_on_mixing(table: Table, chains: Chains | None, method: Method, plan: Plan) -> list[str]:
    if chains is None:
        return []
    verdict = bridge.call(
        "verdict_on_mixing",
        values=list(chains.values),
        column=list(map(table.symbol, chains.columns)),
        advice=f"Raise {type(method).__name__}({method.chain_length_option}=), and look at "
        "plot_trace()",
        **plan.mixing,
    )
    return list(map(table.translate, verdict.value or []))


def _negative_draws(design: Design, column: Column, draws: NDArray[np.float64]) -> list[str]:
    if column.distinct[0] < 0 or draws.min() >= 0:
        return []
    method = ', with method="compatible"' if design.outcome.is_survival else ""
    return [
        f"Column {column.name!r} is never negative where it is observed, but some of its imputed "
        f'values are. If they are impossible, write bounds={{"{column.name}": (0, None)}}{method}.'
    ]


def _check_targets(design: Design, targets: list[str]) -> None:
    table, rows = design.table, design.outcome.known
    for name in targets:
        column = table.column(name).take(rows)
        is_label = name in design.clusters or any(name in grouping for grouping in design.groupings)
        if not (is_label or name in design.groups or column.kind == "date"):
            continue
        where = describe_rows(table.source.index[rows], column.missing)
        if is_label or column.kind == "date":
            what = "A date" if column.kind == "date" else "A cluster's label"
            raise InputError(
                f"Column {name!r} is missing in {where}. {what} can't be imputed: fill it in, or "
                "drop those rows."
            )
        is_stratum = table.symbol(name) in term_meanings(design)["strata"]
        if is_stratum and len(column.distinct) > 20:
            raise InputError(
                f"Column {name!r} is missing in {where}, and has too many strata to impute. "
                "Fill it in, or drop those rows."
            )


def imputed_again(
    imputed: Completed, model: Model, auxiliary: list[str], *, same_method: bool, workers: int = 1
) -> Completed:
    """With the earlier auxiliary columns too. The other method is the model's default."""
    run, table = imputed.provenance, Table(imputed.original)
    method = from_provenance(run) if same_method else BY_NAME[model.default_method]
    covariates = model.design(table).covariates
    others = [
        x for x in dict.fromkeys([*auxiliary, *run.get("auxiliary", [])]) if x not in covariates
    ]
    prepared = prepare(table, model, method, others, Knowledge.in_force(run, imputed.limits, table))
    return run_imputation(
        prepared,
        method,
        m=imputed.m if imputed.m > 1 else method.default_m,
        seed=seeds.given_or_new(run["seed"]),
        workers=workers,
        show_progress=False,
        earlier_notes=[],
    )
