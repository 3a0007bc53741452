"""The bias that the imputation's misfit to the observed values implies. docs/checks.md has more."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import bridge
from ..records.estimates import Estimates, Misfit
from ..records.redraws import Redraws
from ..support import seeds
from ..support.errors import Error, InputError, in_words
from .fitted_data import FittedData, columns_inside_calls
from .summary import coefficient_names, summary_table

_MOST_NAMED = 3


def misfit_table(result: Estimates) -> pd.DataFrame:
    if result.data is not None and "weighting" in result.data.provenance:
        raise InputError("Check the fit of the model that was imputed for: imputed.fit().misfit().")
    if result.misfit is None:
        result.misfit = _estimate(FittedData.of(result), result)
    summary = summary_table(result)
    found = {"bias": result.misfit.bias.sum(axis=0), "std_error": result.misfit.std_error}
    errors = summary["std_error"].to_numpy()
    is_flagged = bridge.call("is_misfit_flagged", **found, coefficient_error=errors).value
    return summary[["part", "term"]].assign(**found, is_flagged=np.asarray(is_flagged, dtype=bool))


def is_checked(result: Estimates) -> bool:
    """Whether the check runs unasked. A fit that did not converge has a note of its own."""
    has_redraws = result.data is not None and result.data.redraws is not None
    has_redraws &= result.design is None or not result.design.outcome.by_set
    return has_redraws and result.converged and result.values.size > 0 and any(result.imputed_cells)


def notes_on_misfit(result: Estimates) -> list[str]:
    if not is_checked(result):
        return []
    try:
        table = misfit_table(result)
    except Error as error:
        return [f"The imputations were not checked against the observed values. {error}"]
    if not table["is_flagged"].any():
        return []
    assert result.misfit is not None
    shares = table["bias"].abs() / summary_table(result)["std_error"]
    worst = shares[table["is_flagged"]].sort_values(ascending=False).index
    effects, columns = [], []
    for place, row in table.loc[worst[:_MOST_NAMED]].iterrows():
        name = coefficient_names(result)[place]
        effects.append(
            f"{name} by {row['bias']:+.2g} ({shares[place]:.1f} times its standard error)"
        )
        toward = result.misfit.bias[:, place] * np.sign(row["bias"])
        columns.append(result.misfit.columns[int(toward.argmax())])
    effects += [f"{len(worst) - _MOST_NAMED} more"] if len(worst) > _MOST_NAMED else []
    named = in_words(dict.fromkeys(columns))
    return [
        f"The imputation does not fit the observed values of {named}, which may bias the "
        f"coefficient of {in_words(effects)}. See misfit(). The model may lack a curve, an "
        f"interaction or a change with time in {named}: add it, or impute for a model that has it "
        "and fit this one to those imputations."
    ]


def _estimate(fitted: FittedData, result: Estimates) -> Misfit:
    width, redraws = len(result.coefficients), _redraws_of(fitted)
    request = _request(fitted, redraws) if redraws and width else {}
    if not request.get("cells"):
        return Misfit([], np.zeros((0, width)), np.zeros(width))
    table, model = fitted.design.table, fitted.model
    [seed] = seeds.r_seeds(fitted.imputed.provenance["seed"], 1, seeds.MISFIT)
    arguments = request | model.fit_arguments(fitted.design)
    arguments["family"] = model.r_family
    with table.translating_errors():
        [reply] = bridge.run([bridge.Call("estimate_misfit", arguments, seed)])
    found = reply.value
    places = {
        (table.translate(part), table.translate(name)): place
        for place, (part, name) in enumerate(zip(found["part"], found["name"], strict=True))
    }
    # The sample of large data may not estimate a coefficient, and then it gets NaN.
    order = [places.get((table.translate(c.part), c.name), -1) for c in result.coefficients]
    bias = np.pad(found["bias"], ((0, 0), (0, 1)), constant_values=np.nan)[:, order]
    errors = np.sqrt(np.append(found["variance"], np.nan))[order]
    return Misfit([table.names_in(symbol)[0] for symbol in request["cells"]], bias, errors)


def _redraws_of(fitted: FittedData) -> Redraws | None:
    """None if the model has no imputed column."""
    imputed, run = fitted.imputed, fitted.imputed.provenance
    if not fitted.model.is_survival:
        raise InputError(f"misfit is for survival models, and this is {fitted.model.title}.")
    if not (imputed.is_complete_case or fitted.completions[0]):
        return None
    if imputed.redraws is None:
        fault = f"these are from the method {run['method']}"
        if imputed.is_complete_case or run["method"] == "compatible":
            fault = "this result has none" if imputed.is_complete_case else "these kept no record"
        raise InputError(
            f"misfit checks the default method's imputations, and {fault}. Run analyze with "
            'method="compatible".'
        )
    if assigned := [name for name in run.get("derived", []) if name in fitted.completions[0]]:
        raise InputError(
            f"misfit can't follow {in_words(assigned)} through assign. Write it in the formula, or "
            "in derived."
        )
    return imputed.redraws


def _request(fitted: FittedData, redraws: Redraws) -> dict[str, Any]:
    design, table = fitted.design, fitted.design.table
    rows: NDArray[np.bool_] = np.zeros_like(fitted.rows)
    rows[redraws.rows] = True
    rows &= fitted.rows
    places, cells = np.cumsum(rows), {}
    for name, redrawn in redraws.cells.items():
        kept = rows[redrawn.rows]
        values = {
            table.symbol(changed): redraws.on_codes_of(table.column(changed), drawn[kept])
            for changed, drawn in redrawn.values.items()
            if changed in fitted.completions[0]
        }
        if values and kept.any():
            cells[table.symbol(name)] = {
                "rows": places[redrawn.rows[kept]],
                "stands_for": redrawn.stands_for[kept],
                "values": values,
            }
    completions = fitted.completions[: redraws.count]
    return {
        "data": table.for_r(design.covariates, rows, completions[0]),
        "outcome": design.outcome.for_r(rows),
        "observed": table.for_r(columns_inside_calls(design), design.outcome.known),
        "completed": [table.for_r(filled, rows, filled) for filled in completions],
        "cells": cells,
    }
