"""The simulation of Solomon, Lokhnygina and Halabi (2021)."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...analysis import record_of
from ...analysis.steps import analyze, fit, impute
from ...families.cox.model import Cox
from ...methods import Method, Mice, Regression
from ...methods.base import Plan, Problem
from ...methods.regression import LEARNERS
from ..cells import Cell
from ..design import Draw, data_generator
from ..fits import Fit, as_fit
from ..measures import Measure
from ..study import Study
from . import solomon_metrics, tropic

TERMS = ["ARM", *tropic.EFFECTS]
MODEL = Cox(f"Surv(time, event) ~ {' + '.join(TERMS)}")
AUXILIARY = [name for name in tropic.CORRELATIONS if name not in TERMS]
SCENARIOS = {
    f"n{n}-c{censored}-m{missing}": {"n": n, "censored_pct": censored, "missing_pct": missing}
    for n in (200, 500, 1000)
    for censored in (30, 10)
    for missing in (5, 10, 15)
}


class _WithoutNoise(Regression):
    """Predictions, and the likeliest category: what impute.rfsrc gives if nothing is added."""

    def plan(self, problem: Problem) -> Plan:
        plan = super().plan(problem)
        return replace(plan, arguments={**plan.arguments, "noise": False})


class _Solomon(Study):
    def _overall_measures(self, cell: Cell) -> Mapping[str, Measure]:
        return solomon_metrics.measures(cell)


def solomon2021() -> Study:
    """The 18 scenarios of the study of five learners. By default it runs those five.

    Examples
    --------
    >>> len(ps.studies.solomon2021().draw("n200-c30-m5", 1).full)
    200
    """
    singles = {name: Regression(name, single=True) for name in LEARNERS}
    singles["rf_no_noise"] = _WithoutNoise("rf", single=True)
    multiples = {"mice": Mice(), **{f"{name}_multiple": Regression(name) for name in LEARNERS}}
    study = _Solomon(
        name="solomon2021",
        generate=tropic.generate,
        ampute=tropic.ampute,
        truth=tropic.truth,
        scenarios=SCENARIOS,
        methods={
            **{name: functools.partial(_single, method) for name, method in singles.items()},
            "full": _full,
            "complete_case": _complete_case,
            **{name: functools.partial(_multiple, method) for name, method in multiples.items()},
        },
    )
    study.default_methods = list(LEARNERS)
    return study


def _full(draw: Draw) -> Fit:
    return _with_prediction_error(as_fit(fit(draw.full, MODEL)), draw)


def _complete_case(draw: Draw) -> Fit:
    return _with_prediction_error(as_fit(fit(draw.incomplete, MODEL)), draw)


def _multiple(method: Method, draw: Draw) -> Fit:
    result = analyze(draw.incomplete, MODEL, method, m=10, seed=draw.seed, auxiliary=AUXILIARY)
    return _with_prediction_error(as_fit(result), draw)


def _single(method: Method, draw: Draw) -> Fit:
    imputed = impute(draw.incomplete, MODEL, method, seed=draw.seed, auxiliary=AUXILIARY)
    ours = _with_prediction_error(as_fit(imputed.fit()), draw)
    next_estimate, next_risks = _next_full_fit(draw._study_seed, draw.scenario, draw.replicate)
    gap = _risks_by_arm(imputed[0], ours.values_of(TERMS)[:, 0]) - next_risks
    inferred = {"next_full": next_estimate.tolist(), "mspe_inferred": [float(np.mean(gap**2))]}
    return replace(ours, extras={**ours.extras, **inferred})


def _with_prediction_error(ours: Fit, draw: Draw) -> Fit:
    coefficients = np.column_stack([ours.values_of(TERMS)[:, 0], list(draw.truth.values())])
    estimated, true = np.exp(tropic.columns_of(draw.full, TERMS) @ coefficients).T
    return replace(ours, extras={"mspe": [float(np.mean((estimated - true) ** 2))]})


@functools.lru_cache(maxsize=1)
def _next_full_fit(seed: int, scenario: str, replicate: int) -> tuple[Any, Any]:
    """What the inferred metrics compare a replicate with."""
    full = tropic.generate(data_generator(seed, scenario, replicate + 1), **SCENARIOS[scenario])
    estimate = record_of(fit(full, MODEL)).values[0]
    return estimate, _risks_by_arm(full, estimate)


def _risks_by_arm(trial: pd.DataFrame, coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
    columns = tropic.columns_of(trial, TERMS)
    log_risk = columns[np.argsort(columns[:, 0], kind="stable")] @ coefficients
    return np.asarray(np.exp(log_risk - log_risk.mean()))
