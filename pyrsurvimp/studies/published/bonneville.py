"""The simulation of Bonneville et al. (2022): a missing covariate in cause-specific Cox models."""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.steps import analyze, fit
from ...families.competing_risks.model import CompetingRisks
from ...methods import Compatible, Method, Mice
from ...methods.base import Plan, Problem
from ..design import Draw
from ..fits import Fit, as_fit
from ..study import Study

_ROWS = 2000
_MODEL = CompetingRisks("Surv(time, cause) ~ X + Z", censored=0)
# The Weibull shape and rate of each cause. The first's is like the second's, or unlike it.
_FIRST_CAUSE = {"similar": (0.58484971, 0.19342934), "different": (1.5, 0.04)}
_SECOND_CAUSE = (0.52624733, 0.21123341)
_CENSORING_RATE, _LAST_TIME = 0.13900369, 10
_SETTINGS = ("covariate", "effect", "missing", "depends_on", "slope", "hazards")
# By the authors' numbers. `slope` is that of the log odds of being missing, on `depends_on`.
_SCENARIOS = {
    "s3": ("normal", 0.0, 0.5, "Z", -1, "similar"),
    "s18": ("normal", 1.0, 0.1, "Z", -1, "similar"),
    "s43": ("normal", 0.5, 0.5, "Z", 0, "similar"),
    "s53": ("normal", 1.0, 0.5, "Z", -1, "different"),
    "s63": ("normal", 1.0, 0.5, "time", -2, "different"),
    "s66": ("binary", 0.5, 0.1, "Z", -1, "similar"),
    "s107": ("binary", 1.0, 0.5, "Z", 0, "different"),
    "s109": ("binary", 1.0, 0.5, "Z", -1, "different"),
    "s113": ("binary", 1.0, 0.5, "time", -1, "different"),
}


class _MiceWithNormalDraws(Mice):
    """As the paper ran it: a number comes from linear regression, and not from a donor."""

    def plan(self, problem: Problem) -> Plan:
        plan = super().plan(problem)
        return replace(plan, arguments={**plan.arguments, "numeric": "norm"})


def bonneville2022() -> Study:
    """Nine scenarios of the study of imputation under competing risks.

    Examples
    --------
    >>> len(ps.studies.bonneville2022().draw("s53", 1).full)
    2000
    """
    # With one incomplete column, mice has nothing to iterate.
    imputing = {"mice": Mice(1), "mice_normal": _MiceWithNormalDraws(1), "compatible": Compatible()}
    return Study(
        name="bonneville2022",
        generate=_generate,
        ampute=_ampute,
        truth=_truth,
        scenarios={
            k: dict(zip(_SETTINGS, values, strict=True)) for k, values in _SCENARIOS.items()
        },
        methods={
            "full": _full,
            "complete_case": _complete_case,
            **{name: functools.partial(_imputed, method) for name, method in imputing.items()},
        },
    )


def _generate(
    rng: np.random.Generator, *, covariate: str, effect: float, hazards: str, **_: Any
) -> pd.DataFrame:
    # X and Z have a correlation of 0.5, also after X is cut at its median.
    correlation = 0.5 if covariate == "normal" else 0.5 * math.sqrt(math.pi / 2)
    z, noise = rng.standard_normal((2, _ROWS))
    x = correlation * z + math.sqrt(1 - correlation**2) * noise
    if covariate == "binary":
        x = (x > 0).astype(float)
    causes = ((_FIRST_CAUSE[hazards], effect * x + z), (_SECOND_CAUSE, 0.5 * (x + z)))
    times = [np.minimum(rng.exponential(1 / _CENSORING_RATE, _ROWS), _LAST_TIME)]
    for (shape, rate), log_risk in causes:
        times.append(rng.exponential(1 / (rate * np.exp(log_risk))) ** (1 / shape))
    return pd.DataFrame({"time": np.min(times, 0), "cause": np.argmin(times, 0), "X": x, "Z": z})


def _ampute(
    full: pd.DataFrame,
    rng: np.random.Generator,
    *,
    missing: float,
    depends_on: str,
    slope: float,
    **_: Any,
) -> pd.DataFrame:
    from scipy import optimize, special

    driver = full["Z"].to_numpy()
    if depends_on == "time":
        log_time = np.log(full["time"].to_numpy())
        driver = (log_time - log_time.mean()) / log_time.std(ddof=1)
    shift = optimize.brentq(lambda a: special.expit(a + slope * driver).mean() - missing, -25, 25)
    return full.assign(X=full["X"].mask(rng.logistic(size=len(full)) < shift + slope * driver))


def _truth(full: pd.DataFrame, *, effect: float, **_: Any) -> Mapping[str, float]:
    return {"1:X": effect, "1:Z": 1.0, "2:X": 0.5, "2:Z": 0.5}


def _full(draw: Draw) -> Fit:
    return as_fit(fit(draw.full, _MODEL))


def _complete_case(draw: Draw) -> Fit:
    return as_fit(fit(draw.incomplete, _MODEL))


def _imputed(method: Method, draw: Draw) -> Fit:
    return as_fit(analyze(draw.incomplete, _MODEL, method, m=10, seed=draw.seed))
