"""Solomon et al.'s trial, modelled on TROPIC, and its missing values. From their supplement."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

EFFECTS = {"ECOG": 0.38, "PROG": 0.65, "AGE": -0.005, "HGB": -0.03, "LALP": 0.2}
INCOMPLETE = ("PROG", "HGB", "LALP")
# The paper gives no shape. Its censoring scales give its censoring rates only near this one.
_SHAPE = 2
_MEDIANS = (11, 15)
_CENSORING_SCALES = {10: {200: 48, 500: 46.8, 1000: 50.6}, 30: {200: 23.85, 500: 24.6, 1000: 24.6}}
# The probability of exceeding each level.
_CATEGORICAL = {
    "ECOG": (0.7, 0.1),
    "PROG": (0.9,),
    "PAIN": (0.52,),
    "WHITE": (0.8,),
    "CHEMO": (0.33,),
    "MEAS_DIS": (0.54,),
}
# The mean and the variance.
_CONTINUOUS = {
    "BMI": (27.8, 20.5),
    "AGE": (67, 60),
    "HGB": (120, 190),
    "LALP": (5.05, 0.8),
    "LPSA": (4.7, 2.56),
    "TIME_HORMONE": (4.2, 7.5),
    "YRSINCEDIAG": (5.7, 15.5),
}
# Each latent variable's correlation with those above it, in hundredths.
CORRELATIONS: dict[str, tuple[int, ...]] = {
    "ECOG": (),
    "PROG": (3,),
    "PAIN": (25, 8),
    "BMI": (-4, 7, -5),
    "WHITE": (-4, -11, 3, 12),
    "CHEMO": (-9, 9, 8, -4, 9),
    "MEAS_DIS": (2, -2, -3, 1, 6, 5),
    "AGE": (12, -4, -13, -17, 0, -3, -9),
    "HGB": (-23, -16, -25, 12, 5, 5, -9, -13),
    "LALP": (15, 12, 30, -13, 5, 5, -12, -4, -22),
    "LPSA": (2, 21, 20, -6, 0, 13, -2, -1, -29, 36),
    "TIME_HORMONE": (-3, -7, -7, 0, 4, 18, 11, 18, 8, -15, 8),
    "YRSINCEDIAG": (-1, -6, -13, 9, 0, 13, 8, 32, 4, -16, -2, 68),
}
_COLUMNS = pd.Index(["time", "event", "ARM", *CORRELATIONS])
_POSITION = {name: position for position, name in enumerate(_COLUMNS)}
_LOWER = np.array([[*row, 100, *[0] * (12 - len(row))] for row in CORRELATIONS.values()]) / 100
_ROOT = np.linalg.cholesky(_LOWER + np.tril(_LOWER, -1).T)
_CUTS = {name: [NormalDist().inv_cdf(1 - p) for p in ps] for name, ps in _CATEGORICAL.items()}


def generate(rng: np.random.Generator, *, n: int, censored_pct: int, **_: Any) -> pd.DataFrame:
    covariates = _ROOT @ rng.standard_normal((len(CORRELATIONS), n))
    for name, values in zip(CORRELATIONS, covariates, strict=True):
        if name in _CUTS:
            values[:] = np.searchsorted(_CUTS[name], values)
        else:
            mean, variance = _CONTINUOUS[name]
            values[:] = mean + math.sqrt(variance) * values
    arm = rng.integers(0, 2, n)
    log_risk = np.array([EFFECTS.get(name, 0) for name in CORRELATIONS]) @ covariates
    # The paper fits each arm's Weibull scale to that arm's median, which centres each arm.
    log_risk -= _arm_means(log_risk, arm)[arm]
    hazard = rng.exponential(size=n) / (math.log(2) * np.exp(log_risk))
    death = np.take(_MEDIANS, arm) * hazard ** (1 / _SHAPE)
    censoring = _CENSORING_SCALES[censored_pct][n] * rng.weibull(_SHAPE, n)
    rows = np.vstack([np.minimum(death, censoring), death <= censoring, arm, covariates])
    return pd.DataFrame(rows.T, columns=_COLUMNS)


def truth(full: pd.DataFrame, **_: Any) -> dict[str, float]:
    """ARM's is -0.620 on average. Centring each arm moves it by the arms' chance imbalance."""
    log_risk = columns_of(full, list(EFFECTS)) @ list(EFFECTS.values())
    control, treated = _arm_means(log_risk, columns_of(full, ["ARM"])[:, 0].astype(int))
    return {"ARM": -_SHAPE * math.log(_MEDIANS[1] / _MEDIANS[0]) - (treated - control), **EFFECTS}


def ampute(
    full: pd.DataFrame, rng: np.random.Generator, *, missing_pct: int, **_: Any
) -> pd.DataFrame:
    from scipy import optimize, special

    # The weights are the columns' means, so the centred continuous columns have none.
    predictors = columns_of(full, ["event", "ARM", *(n for n in _CUTS if n not in INCOMPLETE)])
    score, share = 1 + predictors @ predictors.mean(axis=0), missing_pct / 100
    scale = optimize.brentq(lambda c: special.expit(c * score).mean() - share, -10, 0, xtol=1e-8)
    chance, values = special.expit(scale * score), full.to_numpy(copy=True)
    for name in INCOMPLETE:
        drawn = np.flatnonzero(rng.random(len(full)) < chance)
        values[rng.permutation(drawn)[: round(share * len(full))], _POSITION[name]] = np.nan
    return pd.DataFrame(values, columns=_COLUMNS)


def columns_of(trial: pd.DataFrame, names: list[str]) -> NDArray[np.float64]:
    return np.asarray(trial.to_numpy(float)[:, [_POSITION[name] for name in names]])


def _arm_means(values: NDArray[np.float64], arm: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.asarray(np.bincount(arm, values) / np.bincount(arm))
