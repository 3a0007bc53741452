"""An analysis under each of several assumptions about the patients who left early."""

import itertools
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..data.columns import describe_rows, label
from ..design.base import Design
from ..design.patients import last_rows
from ..design.rules import evaluate
from ..families.base import Model
from ..formula.conditions import truth_of
from ..formula.syntax import parse
from ..formula.writing import write_number
from ..inference.estimated_weights import allow_for_estimated_weights
from ..inference.fitted_data import FittedData
from ..inference.fitting import fit_each
from ..inference.pooling import Floats
from ..inference.summary import summary_table
from ..prediction.curve_source import CurveSource
from ..prediction.curve_tables import place_of
from ..prediction.group_curves import curves_by_group, plain_model
from ..records.estimates import Estimates
from ..support import notes, seeds
from ..support.errors import InputError, counted, listing
from ..support.notes import Note, kind_of

_MOST_SCENARIOS = 400
_LARGEST = 50  # gamma, beyond which the hazard is as good as infinite


@dataclass(frozen=True)
class Question:
    """The `leavers` are rows of the table, with their `cutoffs`. The treatment has these `arms`,
    by their labels. `scenarios` has the column `gamma`, and if the arms differ one for each.
    """

    leavers: Any
    cutoffs: Floats
    treatment: str | None
    arms: dict[str, float]
    reference: str | None
    scenarios: pd.DataFrame
    notes: list[str]

    @classmethod
    def of(
        cls,
        model: Model,
        design: Design,
        gammas: Any,
        who: Any,
        end: Any,
        treatment: Any,
        jump_to: Any,
    ) -> "Question":
        if "event_times" not in model.r_functions:
            raise InputError(
                f"The times are drawn from a Cox model (ps.Cox), not from {model.title}."
            )
        if design.has_recurrences or design.calls_to("tt", "frailty"):
            raise InputError("The times can't be drawn with recurrent events, tt() or frailty().")
        table, said = design.table, list[str]()
        leavers = _leavers(design, who, said)
        treatment = _treatment(
            design, treatment, isinstance(gammas, Mapping) or jump_to is not None
        )
        column = None if treatment is None else table.column(treatment)
        arms = (
            {}
            if column is None
            else {
                label(x == 1) if column.kind == "logical" else column.show(x): x
                for x in column.distinct.tolist()
            }
        )
        reference = (
            None
            if jump_to is None
            else list(arms)[place_of(jump_to, list(arms), "arm to jump to:")]
        )
        scenarios = _scenarios([0] if gammas is None and reference else gammas, list(arms))
        return cls(
            leavers,
            _cutoffs(design, leavers, end, said),
            treatment,
            arms,
            reference,
            scenarios,
            said,
        )


def _leavers(design: Design, who: Any, said: list[str]) -> Any:
    table, outcome = design.table, design.outcome
    if not isinstance(who, str):
        raise InputError(
            """who must be a condition that marks those who left, as in 'dropout == 1'."""
        )
    values, remarks = truth_of(who, table)
    is_last, is_censored = last_rows(design, outcome.known), outcome.parts["event"] == 0
    if (undecided := np.isnan(values) & is_last & is_censored).any():
        rows = describe_rows(table.source.index, undecided)
        raise InputError(f"who={who!r} is undecided in {rows}, as a value is missing. Fill it in.")
    if (ended := (values == 1) & is_last & ~is_censored).any():
        remarks.append(
            f"Of the marked, {describe_rows(table.source.index, ended)} had the event, and stay "
            f"as they are."
        )
    said += remarks
    if not (is_leaver := (values == 1) & is_last & is_censored).any():
        raise InputError(f"No censored patient has {who}, so there is nothing to impute.")
    return np.flatnonzero(is_leaver)


def _cutoffs(design: Design, leavers: Any, end: Any, said: list[str]) -> Floats:
    table, times = design.table, design.outcome.parts["time"]
    if isinstance(end, numbers.Real):
        cutoffs = np.full(len(times), float(end))
    elif isinstance(end, str) and (
        text := table.symbol(end) if end in table.names else write_number(parse(end), table)
    ):
        if (
            end in table.names
            and table.series(end).dtype.kind != "m"
            and table.column(end).kind != "number"
            and "start" not in design.outcome.parts
        ):
            raise InputError(f"end must be a time on the outcome's scale, as in '{end} - entry'.")
        cutoffs = evaluate(table, text, said)
    else:
        raise InputError("end must be each patient's cut-off: a column, an expression or a number.")
    is_leaver = np.isin(np.arange(len(times)), leavers)
    faults = {
        "missing or infinite": ~np.isfinite(cutoffs),
        "before the censoring": cutoffs < times * (1 - 1e-8),
    }
    for fault, rows in faults.items():
        if (rows := rows & is_leaver).any():
            raise InputError(
                f"The cut-off is {fault} in {describe_rows(table.source.index, rows)}. Correct it."
            )
    return np.asarray(np.maximum(cutoffs, times)[leavers])


def _treatment(design: Design, name: Any, is_needed: bool) -> str | None:
    """By default the model's column that has few values, if it has only one."""
    table, usable = design.table, [x for x in design.covariates if x not in design.clusters]
    if name is None and is_needed:
        raise InputError('Name the column of the arms, as in treatment="arm".')
    if name is None:
        few = [x for x in usable if len(table.column(x).distinct) <= 5]
        few = [x for x in few if x not in design.groups] or few
        return few[0] if len(few) == 1 else None
    if (name := table.names[table.position(str(name))]) not in usable:
        raise InputError(
            f"The treatment {name!r} must be in the model, which has {listing(usable)}."
        )
    if len(table.column(name).distinct) > 20:
        raise InputError(f"The treatment {name!r} has too many values to be the arms.")
    return str(name)


def _scenarios(gammas: Any, arms: list[str]) -> pd.DataFrame:
    """`gamma` is that of the last arm that has several, and it always takes the value 0 too."""
    by_arm = gammas if isinstance(gammas, Mapping) else {None: gammas}
    try:
        grids = [
            np.array(list(x) if isinstance(x, Iterable) else [x], dtype=float)
            for x in by_arm.values()
        ]
    except (TypeError, ValueError):
        grids = []
    grids = [] if any(isinstance(x, str) for x in by_arm.values()) else grids
    if (
        not (grids and all(x.ndim == 1 and x.size and (np.abs(x) <= _LARGEST).all() for x in grids))
        or np.prod([x.size for x in grids]) > _MOST_SCENARIOS
    ):
        raise InputError(
            f"gammas must be up to {_MOST_SCENARIOS} log hazard ratios, as in [0.5, 1, 2], or "
            f"have some "
            f'for each arm, as in {{"treated": [0.5, 1], "control": 0}}, not {gammas!r}.'
        )
    swept = max(range(len(grids)), key=lambda k: (grids[k].size > 1, grids[k].any(), k))
    grids[swept] = np.r_[0, grids[swept]]
    grids = [np.unique(x.round(12)) + 0.0 for x in grids]
    order = sorted(range(len(grids)), key=lambda k: k == swept)
    table = pd.DataFrame(itertools.product(*(grids[k] for k in order)), columns=order)
    named = {"gamma": table[swept]}
    if isinstance(gammas, Mapping):
        given = {arms[place_of(arm, arms, "arm")]: table[k] for k, arm in enumerate(gammas)}
        named |= {f"gamma_{arm}": given.get(arm, 0.0) for arm in arms}
        table.attrs["swept"] = list(given)[swept]
    made = pd.DataFrame(named)
    made.attrs = table.attrs
    return made


@dataclass(eq=False)
class Censoring:
    """`times` are the drawn ones, by data set, leaver and scenario. `fits` are by scenario."""

    fitted: FittedData
    question: Question
    times: Floats
    fits: list[Estimates]
    notes: list[str]
    provenance: dict[str, Any]

    @classmethod
    def of(
        cls,
        main: Estimates,
        question: Question,
        settings: dict[str, Any],
        seed: int | None,
        workers: int,
    ) -> "Censoring":
        fitted = FittedData.of(main)
        seed, m = seeds.given_or_new(seed), fitted.imputed.m
        times, said = _drawn(fitted, question, seeds.r_seeds(seed, m, seeds.CENSORING), workers)
        earlier = [note for note in main.notes if kind_of(note) not in ("fitted_once", "no_holes")]
        run = main.provenance | {
            "m": m,
            "seed": seed,
            "censoring": settings | {"leavers": len(question.leavers)},
        }
        made = cls(
            fitted, question, times, [], notes.noted("fit", [*earlier, *question.notes, *said]), run
        )
        for number, scenario in enumerate(question.scenarios.to_dict("records")):
            changed = fitted.with_endings(made.endings(number))
            where = ", ".join(
                f"{name} = {value:g}" for name, value in list(scenario.items())[len(scenario) > 1 :]
            )
            text = (
                f"The times of {counted(len(question.leavers), 'patient')} who left were "
                f"imputed, with {where}."
            )
            fit = fit_each(
                fitted.model, changed.design, fitted.rows, changed.completions,
                earlier_notes=[Note(text, "imputation"), *earlier], provenance=run | scenario,
                imputed_cells=main.imputed_cells, workers=workers, seed=seed,
            )  # fmt: skip
            allow_for_estimated_weights(fit, changed)
            made.fits.append(fit)
            notes.add_notes(
                made.notes,
                "fit",
                (f"With {where}: {x}" for x in fit.notes if x not in (text, *earlier)),
            )
        return made

    def endings(self, scenario: int) -> dict[str, Floats]:
        parts, drawn, leavers = (
            self.fitted.design.outcome.parts,
            self.times[..., scenario],
            self.question.leavers,
        )
        time, event = (np.tile(parts[name], (len(drawn), 1)) for name in ("time", "event"))
        time[:, leavers], event[:, leavers] = (
            np.minimum(drawn, self.question.cutoffs),
            np.isfinite(drawn),
        )
        return {"time": time, "event": event}

    def with_scenarios(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        """From a table for each scenario."""
        each, scenarios = list(tables), self.question.scenarios
        keys = scenarios.loc[scenarios.index.repeat(list(map(len, each)))].reset_index(drop=True)
        return pd.concat([keys, pd.concat(each, ignore_index=True)], axis=1)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        return self.with_scenarios(summary_table(fit, level) for fit in self.fits)

    def curves(self, scenario: int) -> CurveSource:
        """By the treatment. The test has the model's other strata."""
        design, model, treatment = self.fitted.design, self.fitted.model, self.question.treatment
        if treatment is None:
            raise InputError('Curves need the arms. Name their column, as in treatment="arm".')
        strata = [x for x in design.calls_to("strata") if treatment not in design.table.names_in(x)]
        written = plain_model(model, design, treatment, strata)
        return curves_by_group(self.fitted.imputed, written, self.endings(scenario))


def _drawn(
    fitted: FittedData, question: Question, r_seeds: list[int], workers: int
) -> tuple[Floats, list[str]]:
    design, table, scenarios = fitted.design, fitted.design.table, question.scenarios
    is_leaver = np.isin(np.arange(len(table.source)), question.leavers)
    shared = {"leavers": 1.0 + np.flatnonzero(is_leaver[fitted.rows]), "cutoffs": question.cutoffs}
    calls = []
    for r_seed, arguments, filled in zip(
        r_seeds, itertools.cycle(fitted.for_r()), itertools.cycle(fitted.completions)
    ):
        gammas = np.tile(scenarios["gamma"], (len(question.leavers), 1))
        if question.treatment is not None:
            arm = filled.get(question.treatment, table.column(question.treatment).values)
            for name, code in question.arms.items() if scenarios.shape[1] > 1 else ():
                gammas[arm[is_leaver] == code] = scenarios[f"gamma_{name}"]
            if question.reference is not None:
                filled = {**filled, question.treatment: 0 * arm + question.arms[question.reference]}
        drawing = {"after": table.for_r(design.covariates, is_leaver, filled), "gammas": gammas}
        calls.append(
            bridge.Call(
                fitted.model.r_functions["event_times"], arguments | shared | drawing, r_seed
            )
        )
    with table.translating_errors():
        replies = bridge.run(calls, workers=workers)
    said = notes.merge([reply.notes for reply in replies])
    return np.array([reply.value for reply in replies]), list(map(table.translate, said))
