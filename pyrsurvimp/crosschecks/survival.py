"""The Cox model and the survival curves against lifelines, and the pooling against mice."""

from typing import Any

import numpy as np

from .. import bridge
from ..analysis import record_of
from ..analysis.steps import analyze
from ..families.cox.model import Cox
from ..inference.pooling import Pooled
from .check import CantRunError, Check, Pair, Trial


def _lifelines_cox(trial: Trial) -> Any:
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError

    if not trial.result.converged:
        raise CantRunError("the Cox model has no finite fit")
    if "lifelines" not in vars(trial):
        frame, _ = trial.as_frame()
        is_stratified = len(np.unique(trial.stratum)) > 1
        try:
            vars(trial)["lifelines"] = CoxPHFitter().fit(
                frame.assign(stratum=trial.stratum) if is_stratified else frame,
                "time",
                "event",
                entry_col="start" if "start" in frame else None,
                strata="stratum" if is_stratified else None,
                fit_options={"precision": 1e-10, "r_precision": 1e-15},
            )
        except ConvergenceError:
            raise CantRunError("lifelines did not converge") from None
    return vars(trial)["lifelines"]


def _coefficients(trial: Trial) -> Pair:
    ours, theirs = trial.result.summary(), _lifelines_cox(trial).params_.to_numpy()
    return Pair(ours["estimate"], theirs / trial.x.std(axis=0), ours["std_error"].to_numpy())


def _standard_errors(trial: Trial) -> Pair:
    if trial.is_robust:
        raise CantRunError("lifelines' robust variance treats ties differently")
    ours = trial.result.summary()["std_error"].to_numpy()
    return Pair(ours, _lifelines_cox(trial).standard_errors_.to_numpy() / trial.x.std(axis=0), ours)


def _outcome(trial: Trial) -> bridge.Frame:
    return bridge.Frame(trial.outcome, len(trial.x))


def _baseline_hazard(trial: Trial) -> Pair:
    trial.require_no_entry("lifelines' baseline hazard")
    curves = _lifelines_cox(trial).baseline_cumulative_hazard_.ffill().fillna(0)
    columns = curves.columns.get_indexer(trial.stratum) if curves.shape[1] > 1 else 0
    theirs = curves.to_numpy()[curves.index.get_indexer(trial.outcome["time"]), columns]
    log_risk = (trial.x - trial.x.mean(axis=0)) @ trial.result.summary()["estimate"].to_numpy()
    ours = trial.r(
        "hazard_of_rows", outcome=_outcome(trial), log_risk=log_risk, stratum=trial.stratum
    )
    return Pair(ours, theirs, ours.max())


def _curve(fitter: Any, trial: Trial) -> Any:
    outcome = trial.outcome
    # lifelines counts a row as at risk at its entry time, and survival only after it.
    entry = np.nextafter(outcome["start"], np.inf) if "start" in outcome else None
    return fitter.fit(outcome["time"], outcome["event"], entry=entry).predict(outcome["time"])


def _nelson_aalen(trial: Trial) -> Pair:
    from lifelines import NelsonAalenFitter

    zeros = np.zeros(len(trial.x))
    ours = trial.r("hazard_of_rows", outcome=_outcome(trial), log_risk=zeros, stratum=None)
    return Pair(ours, _curve(NelsonAalenFitter(nelson_aalen_smoothing=False), trial))


def _kaplan_meier(trial: Trial) -> Pair:
    from lifelines import KaplanMeierFitter
    from lifelines.exceptions import StatError

    try:
        theirs = _curve(KaplanMeierFitter(), trial)
    except StatError:
        raise CantRunError("lifelines refuses a risk set that empties early") from None
    return Pair(trial.r("kaplan_meier", outcome=_outcome(trial)), theirs)


def _pooling(trial: Trial) -> Pair:
    frame, terms = trial.as_frame(2000)
    holes = np.random.default_rng(trial.seed).random(len(frame)) < 0.25
    frame["v1"] = frame["v1"].mask(holes)
    model = Cox(f"Surv({', '.join(trial.outcome)}) ~ {terms}")
    result = analyze(frame, model, m=5, seed=trial.seed)
    pooled = Pooled.of(record_of(result))
    variances = np.diagonal(pooled.covariances, axis1=1, axis2=2)
    mice = trial.r(
        "pooled_by_mice",
        estimates=pooled.estimates,
        variances=variances,
        df_complete=pooled.df_complete,
    )
    ours = result.summary()[["estimate", "std_error", "df", "fmi"]].to_numpy()
    kept = (
        np.diag(pooled.added) / np.diag(pooled.total) > 1e-4
    )  # mice raises a smaller share to that
    return Pair(mice[kept], ours[kept], np.maximum(np.abs(ours[kept]), 1))


_NEWTON = "Both stop Newton's method when the likelihood settles."
_EXACT = "The same sums, so only rounding differs."
CHECKS = [
    Check("Cox coefficients", "lifelines", _coefficients, 1e-5, f"In standard errors. {_NEWTON}"),
    Check("Cox standard errors", "lifelines", _standard_errors, 1e-5, f"Relative. {_NEWTON}"),
    Check("Cox baseline hazard", "lifelines", _baseline_hazard, 1e-5, f"Relative. {_NEWTON}"),
    Check("Nelson–Aalen", "lifelines", _nelson_aalen, 1e-10, _EXACT),
    Check("Kaplan–Meier", "lifelines", _kaplan_meier, 1e-10, _EXACT),
    Check("mice's pooling", "pyrsurvimp", _pooling, 1e-8, _EXACT),
]
