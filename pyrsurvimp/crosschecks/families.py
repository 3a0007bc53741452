"""Parametric, weighted, time-varying and competing-risks models against lifelines."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.result import Result
from ..analysis.steps import fit
from ..families.competing_risks.model import CompetingRisks
from ..families.cox.model import Cox
from ..families.fine_gray.model import FineGray
from ..families.parametric.model import Parametric
from .check import CantRunError, Check, Pair, Trial

_AFT_FITTERS = {
    "weibull": "WeibullAFTFitter",
    "lognormal": "LogNormalAFTFitter",
    "loglogistic": "LogLogisticAFTFitter",
}


def _sample(trial: Trial) -> tuple[pd.DataFrame, list[str]]:
    """Without ties or delayed entry, and with made-up weights and causes of the events."""
    frame, terms = trial.as_frame(300)
    random = np.random.default_rng(trial.seed)
    columns = terms.split(" + ")
    return frame[[*columns, "event"]].assign(
        time=frame["time"].rank(method="first") / len(frame),
        weight=random.uniform(0.5, 2, len(frame)),
        cause=frame["event"].astype(int) * random.choice([1, 1, 2], len(frame)),
    ), columns


def _pair(result: Result, theirs: Any) -> Pair:
    ours = result.summary()
    if not result.converged or len(ours) != len(theirs):
        raise CantRunError("this model has no finite fit on the sample")
    return Pair(ours["estimate"].to_numpy(), np.asarray(theirs), ours["std_error"].to_numpy())


def _lifelines(fitter: str, frame: pd.DataFrame, **options: Any) -> Any:
    import lifelines
    from lifelines.exceptions import ConvergenceError

    model = getattr(lifelines, fitter)()
    model._scipy_fit_method = "SLSQP"  # as its errors advise; BFGS stops short in the log-normal
    try:
        return model.fit(frame, event_col="event", **options).params_
    except ConvergenceError:
        raise CantRunError("lifelines did not converge") from None


def _cox(frame: pd.DataFrame, **options: Any) -> Any:
    precise = {"precision": 1e-10, "r_precision": 1e-15}
    return _lifelines("CoxPHFitter", frame, duration_col="time", fit_options=precise, **options)


def _cox_by_event_time(rows: pd.DataFrame, **options: Any) -> Any:
    return _lifelines("CoxTimeVaryingFitter", rows, fit_options={"precision": 1e-10}, **options)


def _at_event_times(frame: pd.DataFrame) -> pd.DataFrame:
    """Every patient at every event time, whether at risk or not."""
    stops = np.sort(frame["time"][frame["event"] == 1])
    rows = frame.merge(pd.DataFrame({"start": np.r_[0, stops[:-1]], "stop": stops}), how="cross")
    return rows.assign(event=(rows["event"] == 1) & (rows["time"] == rows["stop"]))


def _parametric(trial: Trial, distribution: str) -> Pair:
    frame, columns = _sample(trial)
    result = fit(frame, Parametric(f"Surv(time, event) ~ {' + '.join(columns)}", distribution))
    theirs = _lifelines(
        _AFT_FITTERS[distribution],
        frame[[*columns, "time", "event"]],
        duration_col="time",
        fit_options={"ftol": 1e-15, "maxiter": 1000},
    )
    location = theirs[theirs.index[0][0]][["Intercept", *columns]]
    log_scale = theirs.iloc[-1] * (1 if distribution == "lognormal" else -1)  # or else a shape
    return _pair(result, [*location, log_scale])


def _weighted(trial: Trial) -> Pair:
    frame, columns = _sample(trial)
    result = fit(frame, Cox(f"Surv(time, event) ~ {' + '.join(columns)}", weights="weight"))
    return _pair(result, _cox(frame.drop(columns="cause"), weights_col="weight", robust=True))


def _time_varying(trial: Trial) -> Pair:
    frame, columns = _sample(trial)
    result = fit(frame, Cox(f"Surv(time, event) ~ {' + '.join(columns)} + tt(v1)", tt="x * t"))
    rows = _at_event_times(frame).query("time >= stop").eval("changing = v1 * stop")
    return _pair(result, _cox_by_event_time(rows[[*columns, "changing", "start", "stop", "event"]]))


def _cause_specific(trial: Trial) -> Pair:
    frame, columns = _sample(trial)
    model = CompetingRisks(f"Surv(time, cause) ~ {' + '.join(columns)}", censored=0)
    plain = frame[[*columns, "time"]]
    theirs = [_cox(plain.assign(event=frame["cause"] == cause)) for cause in (1, 2)]
    return _pair(fit(frame, model), np.concatenate(theirs))


def _fine_gray(trial: Trial) -> Pair:
    from lifelines import KaplanMeierFitter

    frame, columns = _sample(trial)
    model = FineGray(f"Surv(time, cause) ~ {' + '.join(columns)}", cause=1, censored=0)
    uncensored = KaplanMeierFitter().fit(frame["time"], frame["cause"] == 0).predict
    rows = _at_event_times(frame.assign(event=frame["cause"] == 1))
    rows = rows.query("time >= stop or cause == 2")
    # After a competing event a patient stays at risk, by the chance of being still uncensored.
    still = uncensored(rows["stop"]).to_numpy() / uncensored(rows["time"]).to_numpy()
    rows = rows[[*columns, "start", "stop", "event"]].assign(
        weight=np.where(rows["time"] >= rows["stop"], 1, still)
    )
    return _pair(fit(frame, model), _cox_by_event_time(rows, weights_col="weight"))


_REASON = "In standard errors. Each optimiser stops when the likelihood settles."
CHECKS = [
    *(
        Check(
            f"Parametric, {name}",
            "lifelines",
            partial(_parametric, distribution=name),
            1e-4,
            _REASON,
        )
        for name in _AFT_FITTERS
    ),
    Check("Weighted Cox model", "lifelines", _weighted, 1e-4, _REASON),
    Check("Time-varying effect", "lifelines", _time_varying, 1e-4, _REASON),
    Check("Cause-specific models", "lifelines", _cause_specific, 1e-4, _REASON),
    Check("Fine–Gray model", "lifelines", _fine_gray, 1e-4, _REASON),
]
