"""Choosing a model's terms across imputations."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import bridge
from ..data.fingerprint import Fingerprint
from ..display import printing
from ..display.page import Table
from ..families import r_function, require_survival
from ..families.base import SELECTION_NOTE, Model, Selected
from ..records.completed import Completed
from ..records.estimates import Estimates
from ..records.provenance import with_engines
from ..support import notes, seeds
from ..support.errors import InputError, listing, unknown
from . import stepwise
from .candidates import Candidates, Term
from .fitted_data import FittedData, completions_for, data_sets
from .fitting import NOTHING_KEPT, fit_each

_TUNINGS = {"bic": "BIC", "cv": "5-fold cross-validation"}
_STEPWISE = {"backward": stepwise.backward, "forward": stepwise.forward}
_DEFAULTS = {"alpha": 0.157, "tuning": None, "threshold": 0.5}


class Selection(printing.Displayed):
    """The terms that a selection keeps. Made by `Imputations.select`.

    Attributes
    ----------
    model : Model
        The model with the selected terms alone. It remembers how they were chosen, so that
        `Result.validate` can repeat that.
    notes : list of str
    provenance : dict

    Examples
    --------
    >>> lung = ps.datasets.load("lung")
    >>> cox = ps.Cox("Surv(time, status) ~ sex + wt.loss")
    >>> ps.impute(lung, cox, m=3, seed=1).select().model.formula
    'Surv(time, status) ~ sex'
    """

    origin: Fingerprint | None = None  # of its data, for a report. Earlier releases have none

    def __init__(
        self,
        shares: pd.DataFrame,
        model: Model,
        notes: Sequence[str],
        provenance: Mapping[str, Any],
    ) -> None:
        self._shares = shares
        self.model = model
        self.notes = list(dict.fromkeys(notes))
        self.provenance = dict(provenance)

    def summary(self) -> pd.DataFrame:
        """`part`, `term` and whether it is `selected`.

        A stepwise selection adds each term's last `p_value`, and the `step` that dropped or added
        it. A cure model's lasso adds the `share` of the data sets that chose it.
        """
        return self._shares.copy()

    def _page(self) -> printing.Page:
        writers: dict[str, Any] = {
            "term": str,
            "share": "{:.2f}".format,
            "step": lambda step: "" if pd.isna(step) else str(step),
            "p_value": lambda p_value: "" if pd.isna(p_value) else printing.p_text(p_value),
            "selected": lambda is_selected: "yes" if is_selected else "no",
        }
        shown = [name for name in writers if name in self._shares]
        grids = [
            Table.of(
                self.model.part(part).caption if part in self.model.parts else "",
                [shown, *zip(*(map(writers[x], rows[x].tolist()) for x in shown), strict=True)],
            )
            for part, rows in self._shares.groupby("part", sort=False)
        ]
        return printing.Page(_heading(self.provenance["selection"]), grids, self.notes)


def _heading(settings: Mapping[str, Any]) -> list[str]:
    count = settings["data_sets"]
    if "alpha" in settings:
        return [
            f"{settings['method'].title()} selection by pooled Wald tests (D1)",
            f"Kept if p is at most {settings['alpha']:g}; data sets: {count}",
        ]
    tuned = f"Lasso selection, tuned by {_TUNINGS[settings['tuning']]}"
    if "threshold" not in settings:
        return [tuned, f"One fit to all the data sets ({count}), stacked"]
    share = f"{100 * settings['threshold']:g}%"
    return [tuned, f"Kept if chosen in at least {share} of the data sets ({count})"]


def checked_options(model: Model, method: object, keep: object, **given: Any) -> dict[str, Any]:
    """Those that the method takes, with their defaults."""
    require_survival(model, "Selection")
    is_by_share = "selection" in model.r_functions
    method = ("lasso" if is_by_share else "backward") if method is None else method
    if not isinstance(method, str) or method not in (*_STEPWISE, "lasso"):
        raise unknown("method of selection", method, [*_STEPWISE, "lasso"])
    taken = ["alpha"] if method in _STEPWISE else ["tuning", "threshold"][: 1 + is_by_share]
    if idle := [name for name in given if name not in taken and given[name] != _DEFAULTS[name]]:
        raise InputError(f"{listing(idle)} has no meaning for method {method} with {model.title}.")
    options = {name: given[name] for name in taken}
    for name in options.keys() & {"alpha", "threshold"}:
        if not (isinstance(value := options[name], numbers.Real) and 0 < float(value) <= 1):
            raise InputError(f"{name} must be a share above 0 and at most 1, not {value!r}.")
        options[name] = float(value)
    if options.get("tuning", "") is None:
        options["tuning"] = "bic" if is_by_share else "cv"
    if not isinstance(tuning := options.get("tuning", "cv"), str) or tuning not in _TUNINGS:
        raise unknown("tuning", tuning, _TUNINGS)
    keep = [keep] if isinstance(keep, str) else [] if keep is None else keep
    if not isinstance(keep, Iterable):
        raise InputError(f"keep must be a list of terms, not {keep!r}.")
    return {"method": method, **options, "keep": sorted(map(str, keep))}


class _Choice(NamedTuple):
    """`columns` are for the summary, with a value for each candidate."""

    terms: set[Term]
    columns: dict[str, Any]
    notes: list[str]
    engine: str = "builtin"


@dataclass(frozen=True)
class _Task:
    fitted: FittedData
    candidates: Candidates
    kept: set[Term]
    options: Mapping[str, Any]
    seed: int
    workers: int


def select_terms(
    imputed: Completed, model: Model, options: Mapping[str, Any], *, seed: int, workers: int = 1
) -> Selection:
    design = model.design(table := imputed.table())
    earlier_notes: list[str] = []
    if imputed.is_complete_case:
        fitted = FittedData.for_model(imputed, model, design)
    else:
        completions, earlier_notes = completions_for(imputed, model, design)
        fitted = FittedData(imputed, model, design, design.outcome.known, completions)
    if not (candidates := Candidates.of(model, design)).terms:
        raise InputError("The model has no term to select.")
    task = _Task(fitted, candidates, candidates.named(options["keep"]), options, seed, workers)
    choose = _by_tests if "alpha" in options else _by_shares if "threshold" in options else _stacked
    with table.translating_errors():
        choice = choose(task)
    selected, terms = candidates.with_needed(choice.terms | task.kept), candidates.terms
    all_notes = [*earlier_notes, *design.notes, *map(table.translate, choice.notes)]
    if added := [x for x in terms if x in selected - choice.terms - task.kept]:
        names = listing(f"{candidates.name(term)} ({term.part})" for term in added)
        all_notes.append(f"Kept because a selected interaction contains them: {names}.")
    reduced = require_survival(candidates.model_with(selected))
    is_empty = not selected and reduced.design(table).has_nothing_to_fit
    settings = {**options, "data_sets": len(fitted.completions), "seed": seed}
    provenance = imputed.provenance_without_model() | model.provenance() | {"selection": settings}
    columns = {"part": [term.part for term in terms], "term": list(map(candidates.name, terms))}
    found = Selection(
        pd.DataFrame({**columns, **choice.columns, "selected": [x in selected for x in terms]}),
        reduced.remembering(Selected(model, dict(options))),
        [*all_notes, NOTHING_KEPT if is_empty else SELECTION_NOTE],
        with_engines(provenance, selection=choice.engine),
    )
    found.origin = imputed.fingerprint([*design.outcome.columns, *design.covariates])
    return found


def selected_again(imputed: Completed, model: Model, seed: int, all_notes: list[str]) -> Model:
    """By each of the selections that the model came from, in these other data."""
    if model.selected is None:
        return model
    earlier, options = model.selected
    candidates = selected_again(imputed, earlier, seed, all_notes)
    if earlier.selected is not None:  # which may have dropped a term to keep, or every term
        left = Candidates.of(candidates, candidates.design(imputed.table()))
        if not left.terms:
            return candidates
        options = options | {"keep": list(filter(left.matching, options["keep"]))}
    selection = select_terms(imputed, candidates, options, seed=seed)
    all_notes += selection.notes
    return selection.model


def _by_tests(task: _Task) -> _Choice:
    fitted, candidates, said = task.fitted, task.candidates, list[str]()

    def fit(chosen: Collection[Term]) -> Estimates:
        model = candidates.model_with(chosen)
        design = model.design(fitted.design.table)
        known: dict[str, Any] = {"earlier_notes": [], "provenance": {}, "imputed_cells": {}}
        result = fit_each(
            model, design, fitted.rows, fitted.completions, workers=task.workers, seed=task.seed,
            **known,
        )  # fmt: skip
        said.extend(note for note in result.notes if note not in design.notes)
        return result

    search = _STEPWISE[task.options["method"]]
    chosen, steps = search(candidates, fit, task.kept, task.options["alpha"])
    each = [steps.get(term, stepwise.Step(np.nan, None)) for term in candidates.terms]
    columns = {
        "step": pd.array([step.number for step in each], dtype="Int64"),
        "p_value": [step.p_value for step in each],
    }
    return _Choice(chosen, columns, said)


def _stacked(task: _Task) -> _Choice:
    model, design, terms = task.fitted.model, task.fitted.design, task.candidates.terms
    if "stacked_lasso" not in model.r_functions:
        raise InputError(f'glmnet has no lasso for {model.title}. Use method="backward".')
    if special := design.calls_to("tt", "pspline", "frailty"):
        name = design.table.translate(special[0])
        raise InputError(f"glmnet's lasso can't take {name}. Use method=\"backward\".")
    if task.kept == set(terms):
        return _Choice(task.kept, {}, [])
    each = task.fitted.for_r()
    arguments = {name: value for name, value in each[0].items() if name != "data"}
    arguments |= {"sets": [data["data"] for data in each], "tuning": task.options["tuning"]}
    arguments["keep"] = [term.label for term in terms if term in task.kept]
    [r_seed] = seeds.r_seeds(task.seed, 1, seeds.SELECTION)
    [reply] = bridge.run([bridge.Call(model.r_functions["stacked_lasso"], arguments, r_seed)])
    chosen = {term for term in terms if term.label in (reply.value or [])}
    return _Choice(chosen, {}, reply.notes, "glmnet")


def _by_shares(task: _Task) -> _Choice:
    fitted, terms = task.fitted, task.candidates.terms
    function = r_function(fitted.model, "selection", "Selection")
    each = data_sets(fitted.design, fitted.rows, fitted.completions)
    arguments = {**fitted.design.formulas, "tuning": task.options["tuning"]}
    calls = [
        bridge.Call(function, data | arguments, r_seed)
        for data, r_seed in zip(
            each, seeds.r_seeds(task.seed, len(each), seeds.SELECTION), strict=True
        )
    ]
    replies = bridge.run(calls, workers=task.workers)
    first, means = replies[0].value, np.mean([reply.value["chosen"] for reply in replies], axis=0)
    by_name = dict(zip(zip(first["part"], first["term"], strict=True), means, strict=True))
    shares = {term: by_name[term.part, term.label] for term in terms}
    chosen = {term for term in terms if shares[term] >= task.options["threshold"] - 1e-12}
    said = notes.merge([reply.notes for reply in replies])
    return _Choice(chosen, {"share": list(shares.values())}, said)
