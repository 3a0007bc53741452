"""The simulation of Cipriani et al. (2024), section 4."""

import functools
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.steps import analyze, fit
from ...families.cure.model import Cure
from ...methods import CureApprox, CureExact, Method
from ...methods.base import Plan, Problem, SharedStep
from ...support.errors import InputError, checks_options
from ..design import Draw
from ..fits import Fit, as_fit, with_normal_intervals
from ..study import Study

_ROWS = 500
_GENERAL = {"alpha_0": 0.1, "alpha_W": 0.5, "alpha_X": 0.5, "beta_W": 0.5, "beta_Z": 0.5}
_OSTEOSARCOMA = {"alpha_0": 1.0, "alpha_W": -1.0, "alpha_X": 0.5, "beta_W": -0.2, "beta_Z": 0.0}
_FULL_MODEL = dict(sorted({**_GENERAL, "alpha_Z": 0.0, "beta_X": 0.0}.items()))
# W's distribution, the mechanism, the share missing, and the coefficients.
_SCENARIOS = {
    "A": ("binary", "MCAR", 0.15, _OSTEOSARCOMA),
    "B": ("normal", "MCAR", 0.3, _GENERAL),
    "C": ("normal", "MAR", 0.3, _GENERAL),
    "D": ("normal", "MAR", 0.3, _FULL_MODEL),
    "E": ("normal", "MAR", 0.3, _GENERAL | {"beta_W": 0.0}),
    "F": ("normal", "MAR", 0.3, _GENERAL | {"alpha_W": 0.0}),
}
_MAR_SHIFT = -1.0184  # mice::ampute's, for 30% missing


class _AuthorsScript(CureExact):
    """What their public script does in place of Algorithm 1: see study-cipriani-script.R."""

    def plan(self, problem: Problem) -> Plan:
        formulas = dict(problem.design.formulas)
        start = SharedStep("start_cipriani_script", formulas, "start")
        return Plan("impute_cipriani_script", formulas, "builtin", shared=start)


_IMPUTATIONS = {
    "exact": CureExact(),
    "approximate": CureApprox(),
    "approximate_pmm": CureApprox(draw="pmm"),
    "exact_script": _AuthorsScript(),
}


@checks_options
def cipriani2024(*, correlation: float | None = None) -> Study:
    """Scenarios A to F of the study of imputation for cure models.

    Parameters
    ----------
    correlation
        Of the normal variables behind W, X and Z. The paper states 0.5, but only its scenario D
        fits that. By default it is 0.5 in D, and 0 elsewhere.

    Examples
    --------
    >>> study = ps.studies.cipriani2024()
    >>> fit = study.replay("C", 1, "exact")
    """
    is_number = isinstance(correlation, numbers.Real)
    if not (correlation is None or (is_number and -0.5 < correlation < 1)):
        raise InputError(f"correlation must lie between -0.5 and 1, not {correlation!r}.")
    scenarios = {
        name: {
            "distribution": distribution,
            "mechanism": mechanism,
            "missing": missing,
            "coefficients": coefficients,
            "correlation": 0.5 * (name == "D") if correlation is None else float(correlation),
        }
        for name, (distribution, mechanism, missing, coefficients) in _SCENARIOS.items()
    }
    methods: dict[str, Any] = {
        "full": _full,
        "complete_case": _complete_case,
        **{name: functools.partial(_imputed, method) for name, method in _IMPUTATIONS.items()},
    }
    study = Study(
        name="cipriani2024",
        generate=_generate,
        ampute=_ampute,
        methods=methods,
        truth=_truth,
        scenarios=scenarios,
    )
    study.default_methods = [name for name in methods if name != "exact_script"]
    return study


def _generate(
    rng: np.random.Generator,
    *,
    distribution: str,
    coefficients: Mapping[str, float],
    correlation: float,
    **_: Any,
) -> pd.DataFrame:
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(3))
    latent = root @ rng.standard_normal((3, _ROWS))
    w, x, z = (latent > 0).astype(float)
    if distribution == "normal":
        w = 0.5 + latent[0]
    columns = {"0": 1, "W": w, "X": x, "Z": z}
    log_odds, log_risk = (
        sum(coefficients.get(f"{part}_{name}", 0) * values for name, values in columns.items())
        for part in ("alpha", "beta")
    )
    is_uncured = rng.logistic(size=_ROWS) < log_odds
    latency = np.minimum((rng.exponential(size=_ROWS) / (0.25 * np.exp(log_risk))) ** (1 / 1.45), 8)
    event_time = np.where(is_uncured, latency, np.inf)
    censoring_rate = 0.1 if distribution == "normal" else 0.08
    censoring = np.minimum(rng.exponential(1 / censoring_rate, _ROWS), 10)
    time, event = np.minimum(event_time, censoring), (event_time <= censoring).astype(float)
    return pd.DataFrame({"time": time, "event": event, "W": w, "X": x, "Z": z})


def _ampute(
    full: pd.DataFrame, rng: np.random.Generator, *, mechanism: str, missing: float, **_: Any
) -> pd.DataFrame:
    if mechanism == "MCAR":
        is_missing = rng.permutation(len(full)) < round(missing * len(full))
    else:
        score = full[["time", "event", "X", "Z"]].to_numpy().sum(axis=1)
        log_odds = (score - score.mean()) / score.std(ddof=1) + _MAR_SHIFT
        is_missing = rng.logistic(size=len(full)) < log_odds
    return full.assign(W=np.where(is_missing, np.nan, full["W"]))


def _truth(
    full: pd.DataFrame, *, coefficients: Mapping[str, float], **_: Any
) -> Mapping[str, float]:
    return coefficients


def _model(draw: Draw) -> Cure:
    """A term for each coefficient of the scenario, whether it is zero or not."""
    incidence, latency = (
        " + ".join(name for name in "WXZ" if f"{part}_{name}" in draw.truth)
        for part in ("alpha", "beta")
    )
    return Cure(f"Surv(time, event) ~ {latency}", incidence)


def _full(draw: Draw) -> Fit:
    return _as_in_the_paper(as_fit(fit(draw.full, _model(draw))))


def _complete_case(draw: Draw) -> Fit:
    return _as_in_the_paper(as_fit(fit(draw.incomplete, _model(draw))))


def _imputed(method: Method, draw: Draw) -> Fit:
    result = analyze(draw.incomplete, _model(draw), method, m=10, seed=draw.seed)
    return _as_in_the_paper(as_fit(result))


def _as_in_the_paper(ours: Fit) -> Fit:
    """With its names, and with normal intervals where Rubin's rules have t's."""
    names = [
        name.replace("incidence:", "alpha_")
        .replace("latency:", "beta_")
        .replace("(Intercept)", "0")
        for name in ours.parameters
    ]
    return replace(ours, parameters=names, values=with_normal_intervals(*ours.values.T[:2]))
