"""The cure fit against a direct maximisation of its likelihood, and against the R packages."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import bridge
from ..analysis.result import Result
from ..analysis.steps import fit
from ..families.cure.model import Cure
from .check import CantRunError, Check, Floats, Pair, Trial


def maximum_likelihood(x: Floats, time: Floats, event: Floats) -> Floats:
    """The incidence's coefficients, then the latency's, with the hazard's jumps as parameters."""
    from scipy import optimize, special

    times, deaths = np.unique(time[event == 1], return_counts=True)
    passed, size = np.searchsorted(times, time, side="right"), x.shape[1]
    with_one = np.column_stack([np.ones(len(x)), x])

    def loss(parameters: Floats) -> tuple[float, Floats]:
        alpha, beta, log_jumps = np.split(parameters, [size + 1, 2 * size + 1])
        log_odds, log_risk, jumps = with_one @ alpha, x @ beta, np.exp(log_jumps)
        exposure = np.r_[0, np.cumsum(jumps)][passed] * np.exp(log_risk)
        if_uncured = np.where(time > times[-1], -np.inf, log_odds - exposure)
        rows = np.where(event == 1, if_uncured + log_risk, np.logaddexp(0, if_uncured))
        value = (rows - np.logaddexp(0, log_odds)).sum() + deaths @ log_jumps
        uncured = np.where(event == 1, 1, special.expit(if_uncured))
        at_risk = np.bincount(passed, uncured * np.exp(log_risk))[:0:-1].cumsum()[::-1]
        scores = (
            with_one.T @ (uncured - special.expit(log_odds)),
            x.T @ (event - uncured * exposure),
            deaths - jumps * at_risk,
        )
        return -value, -np.concatenate(scores)

    at_risk = np.bincount(passed)[:0:-1].cumsum()[::-1]
    start = np.r_[np.zeros(2 * size + 1), np.log(deaths / at_risk)]
    options = {"ftol": 0, "gtol": 1e-9, "maxiter": 20_000, "maxfun": 40_000, "maxcor": 30}
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return np.asarray(found.x[: 2 * size + 1])


def _builtin(trial: Trial, frame: pd.DataFrame, terms: str) -> Result:
    trial.require_no_entry("a cure model")
    result = fit(frame, Cure(f"Surv(time, event) ~ {terms}"))
    if not result.converged or len(result.covariance) != 2 * trial.x.shape[1] + 1:
        raise CantRunError("a cure model of these terms has no finite fit")
    return result


def _direct(trial: Trial) -> Pair:
    frame, terms = trial.as_frame(2000)
    ours = _builtin(trial, frame, terms).summary()
    x = frame.iloc[:, : trial.x.shape[1]].to_numpy()
    theirs = maximum_likelihood(x, frame["time"].to_numpy(), frame["event"].to_numpy())
    return Pair(ours["estimate"], theirs, ours["std_error"].to_numpy())


def _package(trial: Trial, engine: str) -> Pair:
    trial.require_package(engine)
    frame, terms = trial.as_frame(500)
    frame["time"] = frame["time"].rank(method="first")  # curephEM has its own rule for ties
    ours = _builtin(trial, frame, terms).summary()
    columns = {name: frame[name].to_numpy() for name in frame}
    outcome: Any = {name: columns.pop(name) for name in ("time", "event")}
    data = {"data": bridge.Frame(columns, len(frame)), "outcome": bridge.Frame(outcome, len(frame))}
    theirs = trial.r(
        "fit_cure", **data, incidence=f"~ {terms}", latency=f"~ {terms}", engine=engine
    )
    errors = ours["std_error"].to_numpy()
    if engine == "smcure":  # which has no standard errors of its own
        return Pair(ours["estimate"], theirs["estimate"], errors)
    both = [theirs["estimate"], np.sqrt(np.diag(theirs["covariance"]))]
    return Pair([ours["estimate"], errors], both, errors)


_SLOW = "In standard errors. L-BFGS and EM both creep up to the maximum."
CHECKS = [
    Check("Cure fit", "SciPy", _direct, 1e-3, _SLOW),
    *(
        Check("Cure fit", name, partial(_package, engine=name), 1e-3, _SLOW)
        for name in ("smcure", "curephEM")
    ),
]
