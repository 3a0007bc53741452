"""Weights or matched sets from a propensity score that is fitted in each data set."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .. import bridge
from ..data.columns import describe_rows, label
from ..data.table import Table
from ..design.covariates import check_covariate, check_terms
from ..families import require_survival
from ..families.base import Model, SurvivalModel
from ..formula.syntax import Apply, Constant, Name, parse
from ..formula.writing import describe, write_terms
from ..imputation.assigning import with_numbers
from ..imputation.compatibility import Fit, notes_on_structure
from ..inference.estimated_weights import Weighting, without_needless
from ..inference.terms import with_terms
from ..prediction.curve_tables import place_of
from ..prediction.group_curves import plain_model
from ..records.completed import Completed
from ..records.provenance import with_engines
from ..support import notes
from ..support.errors import InputError, counted, listing, unknown, whole_number
from ..support.notes import Note

ESTIMANDS = {"ATE": "all the patients", "ATT": "the treated", "overlap": "the overlap population"}
_CERTAIN = 12  # a logit beyond which the other treatment is taken as impossible
_LARGE_SHARE = 0.1  # of a group's weight, on one patient
_EXAMPLE = '"hormon ~ age + grade"'


def weighted(
    data: Completed, formula: str, estimand: str, trim: Any, *, stabilized: bool
) -> Completed:
    if not isinstance(estimand, str) or estimand not in ESTIMANDS:
        raise unknown("estimand", estimand, ESTIMANDS)
    if not (trim is None or (isinstance(trim, numbers.Real) and 0 <= float(trim) < 0.5)):
        raise InputError(f"trim must be a score from 0 to below 0.5, as in 0.05, not {trim!r}.")
    options = {
        "estimand": estimand,
        "trim": float(trim) if trim else None,
        "stabilized": bool(stabilized),
    }
    return _adjusted(data, formula, "weigh_patients", options, {})


def matched(data: Completed, formula: str, caliper: Any, ratio: Any) -> Completed:
    if not (caliper is None or (isinstance(caliper, numbers.Real) and 0 < float(caliper) < np.inf)):
        raise InputError(f"caliper must be a positive number, as in 0.2, or None, not {caliper!r}.")
    options = {"caliper": caliper and float(caliper), "ratio": whole_number("ratio", ratio, 1, 50)}
    if getattr(data.model, "weights", None) is not None:
        raise InputError("Matching can't take sampling weights. Use weight(), which can.")
    return _adjusted(data, formula, "match_patients", options, options)


def _adjusted(
    data: Completed, formula: str, function: str, options: dict[str, Any], arguments: dict[str, Any]
) -> Completed:
    table = data.table()
    treatment, chosen, terms = _read_formula(formula, table)
    settings = {
        "treatment": treatment,
        "treated": 1,
        "terms": table.as_formula(terms),
        "id": None if data.model is None else data.model.design(table).patient,
        "sampling": getattr(data.model, "weights", None),
        **options,
    }
    weighting = Weighting.of(data, table, settings)
    said = _checked(weighting)
    settings["treated"] = _place_of_treated(weighting, chosen, said)
    count = len(weighting.completions)
    calls = [
        bridge.Call(function, {"score": weighting.score(k), **arguments}) for k in range(count)
    ]
    with table.translating_errors():
        replies = bridge.run(calls)
    found = {
        key: np.array([reply.value[key] for reply in replies], dtype=float)
        for key in replies[0].value
    }
    treated = np.array([weighting.treated(number) for number in range(count)])
    said += map(table.translate, notes.merge([reply.notes for reply in replies]))
    said += _judged(found, treated, settings)
    names = {"logit": "propensity_logit", "weight": "treatment_weight", "set": "matched_set"}
    settings["columns"] = {key: _unused(names[key], table) for key in found}
    made = with_numbers(
        data, {settings["columns"][k]: x[:, weighting.patient] for k, x in found.items()}
    )
    earlier = [
        x for x in without_needless(data.notes) if notes.kind_of(x) not in ("weighting", "left_out")
    ]
    made.notes, made.redraws = (
        notes.noted("weighting", [*earlier, *said]),
        None,
    )
    engines = {"matching": bridge.call("matching_engine").value[0]} if "set" in found else {}
    made.provenance = with_engines(made.provenance | {"weighting": settings}, **engines)
    return made


def _unused(name: str, table: Table) -> str:
    return _unused(f"{name}_", table) if name in table.names else name


def _read_formula(formula: object, table: Table) -> tuple[str, Any, str]:
    """The treatment's column, any value that marks the treated, and the terms as R text."""
    tree = parse(formula) if isinstance(formula, str) else None
    sides = tree.arguments if isinstance(tree, Apply) and tree.function == "~" else ()
    left, chosen = sides[0] if len(sides) == 2 else None, None
    compared = left.arguments if isinstance(left, Apply) and left.function == "==" else ()
    if len(compared) == 2 and isinstance(value := compared[1], Constant):
        left, chosen = compared[0], value.value
    if not isinstance(left, Name):
        raise InputError(
            f"The formula must have the treatment's column and terms, as in {_EXAMPLE}."
        )
    text = write_terms(sides[1], table, [])
    with table.translating_errors():
        found = describe(f"~ {text}")
    if special := [calls[0] for calls in found["specials"].values() if calls]:
        raise InputError(f"A propensity score can't take {table.translate(special[0])}.")
    if not found["has_effect"][0]:
        raise InputError(f"The score needs the confounders, as in {_EXAMPLE}.")
    return table.names[table.position(left.text)], chosen, found["formula"][0].removeprefix("~")


def _place_of_treated(weighting: Weighting, chosen: Any, said: list[str]) -> int:
    table, name = weighting.table, weighting.settings["treatment"]
    column = table.column(name)
    labels = [
        label(x == 1) if column.kind == "logical" else column.show(x)
        for x in column.distinct.tolist()
    ]
    if chosen is not None:
        return place_of(chosen, labels, f"value of {name!r}:")
    is_of_treated = weighting.settings.get("estimand", "ATT") == "ATT"
    if is_of_treated and column.is_factor and table.series(name).dtype != "category":
        said.append(
            f"The treated were taken to have {name} = {labels[1]}, which is the later in the "
            f"""alphabet. For the others, write '{name} == "{labels[0]}" ~ ...'."""
        )
    return 1


def _checked(weighting: Weighting) -> list[str]:
    table, data, treatment = weighting.table, weighting.data, weighting.settings["treatment"]
    names, everyone = table.names_in(weighting.formula), np.ones(len(table.source), dtype=bool)
    if len(values := (column := table.column(treatment)).distinct) != 2:
        raise InputError(
            f"The treatment {treatment!r} must have two values, but it has {len(values):,}: "
            f"{listing(map(column.show, values.tolist()))}. Choose the rows of two treatments."
        )
    model = data.model if isinstance(data.model, SurvivalModel) else None
    texts = {} if model is None else model.design(table).outcome.texts
    later = table.names_in(" ".join(texts.get(part, "") for part in ("time", "event")))
    entry = table.names_in(texts.get("start", ""))
    if barred := [name for name in names if name in (treatment, *later) and name not in entry]:
        raise InputError(
            f"{barred[0]!r} is the treatment or the outcome, so it can't be in the score."
        )
    said = [x for name in names for x in check_covariate(table, name, everyone, grouping=False)]
    for filled in weighting.completions:
        for name in (treatment, *names):
            cells = filled.get(name, table.column(name).values)
            if (holes := np.isnan(cells)).any():
                raise InputError(
                    f"Column {name!r} is still missing in "
                    f"{describe_rows(table.source.index, holes)}. "
                    "Impute under a model that has the treatment and every confounder."
                )
            if (cells != cells[weighting.firsts][weighting.patient]).any():
                raise InputError(
                    f"Column {name!r} changes between a patient's rows, and a score is of her "
                    "values at the start. Make a column of those."
                )
        check_terms(table, weighting.formula, names, everyone, filled)
    if count := data.imputed_cells.get(treatment):
        said.append(f"The treatment was imputed in {counted(count, 'row')}, as any covariate is.")
    return [*said, *([] if model is None else _notes_on_imputation(weighting, model))]


def _notes_on_imputation(weighting: Weighting, model: SurvivalModel) -> list[str]:
    """If the imputation lacked one of the score's terms."""
    table, data = weighting.table, weighting.data
    terms = f"{table.symbol(weighting.settings['treatment'])} + {weighting.formula[1:]}"
    whole = with_terms(model, table, dict.fromkeys(model.design(table).formulas, terms))
    design = whole.design(table)
    used = [name for name in design.covariates if name in data.filled_names(table)]
    fit = Fit(whole, design, used, model, data.provenance)
    remedy = "Impute under a model that has the treatment and every term of the score."
    said = notes_on_structure(fit) if used else []
    for usual in (fit.remedy, fit.remedy.replace("respect it", "respect them")):
        said = [notes.reworded(note, note.replace(usual, remedy)) for note in said]
    return said


def _judged(found: Mapping[str, Any], treated: Any, settings: Mapping[str, Any]) -> list[str]:
    """Refuse what gives no comparison, and count those who are left out."""
    logits, weights, estimand = found["logit"], found["weight"], settings.get("estimand")
    is_certain = np.abs(logits) > _CERTAIN
    if is_certain.all(axis=1).any():
        raise InputError(
            "The score separates the groups: its terms tell who was treated, so no patient has a "
            "like in the other group. Leave out any term that is part of the treatment itself."
        )
    if not weights.any(axis=1).all():
        raise InputError("No treated patient has a match within the caliper. Widen it.")
    is_alone = is_certain & (weights > 0) & {"ATE": True, "ATT": treated}.get(str(estimand), False)
    if is_alone.any():
        raise InputError(
            f"The score separates {counted(int(is_alone.sum(axis=1).max()), 'patient')} from "
            f"all of the "
            f"other group, so the effect in {ESTIMANDS[str(estimand)]} can't be estimated. Use "
            f"trim=0.01, or "
            'estimand="overlap".'
        )
    said: list[str] = []
    left = [round(((weights == 0) & group).sum(axis=1).mean()) for group in (treated, ~treated)]
    if (weights == 0).any():
        step, mean = (
            "Matching" if estimand is None else "Trimming",
            "on average " if len(weights) > 1 else "",
        )
        text = (
            f"{step} left out {mean}{left[0]:,} of {round(treated.sum(axis=1).mean()):,} "
            f"treated and "
            f"{left[1]:,} of {round((~treated).sum(axis=1).mean()):,} other patients."
        )
        is_changed = left[0] or estimand not in (None, "ATT")
        said.append(
            Note(
                text + (" So the effect is of those who are left." if is_changed else ""),
                "left_out",
            )
        )
    for group in (treated, ~treated):
        shares = weights * group / (weights * group).sum(axis=1, keepdims=True)
        if (largest := shares.max(axis=1).mean()) > max(
            _LARGE_SHARE, 10 / (shares > 0).sum(axis=1).min()
        ):
            said.append(
                f"One patient has {largest:.0%} of her group's weight, so the estimate is "
                f"unstable and "
                'its interval too narrow. Use trim, or estimand="overlap".'
            )
    return said


def with_these_weights(data: Completed, model: Model | None) -> Model:
    """By default the marginal model of the outcome that was imputed for."""
    settings = data.provenance["weighting"]
    if model is None:
        if not (isinstance(data.model, SurvivalModel) and hasattr(data.model, "weights")):
            raise InputError(
                "These imputations have no model that takes weights. Give one, as in "
                f'ps.Cox("Surv(time, status) ~ {settings["treatment"]}").'
            )
        table = data.table()
        column, symbol = table.column(settings["treatment"]), table.symbol(settings["treatment"])
        is_one_apart = column.is_factor or np.ptp(column.distinct) == 1
        terms = [
            symbol if is_one_apart else f"factor({symbol})",
            *data.model.design(table).calls_to("cluster"),
        ]
        parts = data.model.design(table).formulas
        model = with_terms(data.model, table, dict.fromkeys(parts, " + ".join(terms)))
    require_survival(model, "A weighted fit")
    for option, name in (("weights", settings["sampling"]), ("id", settings["id"])):
        if getattr(model, option, None) not in (None, name, settings["columns"]["weight"]):
            raise InputError(
                f"The score did not have this model's {option}. Impute under a model that has."
            )
    return cast(Model, dataclasses.replace(cast(Any, model), weights=settings["columns"]["weight"]))


def model_of_curves(data: Completed, model: Model | None) -> Model:
    """With the outcome of that model, and the treatment as its groups."""
    model, table = model or data.model, data.table()
    if not isinstance(model, SurvivalModel):
        raise InputError(
            'Give a model of the outcome, as in curves(ps.Cox("Surv(time, status) ~ 1")).'
        )
    plain = plain_model(model, model.design(table), data.provenance["weighting"]["treatment"])
    return with_these_weights(data, plain)
