"""A hard trial for each model beyond the plain Cox model, in the manner of `hard_trials`."""

import numpy as np
import pandas as pd
from hard_trials import Trial, at_random, competing_event, covariates, event_times, followed, plain
from numpy.random import Generator
from scipy.special import expit

import pyrsurvimp as ps


def ended(trial: pd.DataFrame, *ends: pd.Series) -> pd.DataFrame:
    """The first of `ends` is the censoring, and the others are the causes."""
    return trial.assign(time=np.min(ends, axis=0), status=np.argmin(ends, axis=0))


def late_causes(rng: Generator, rows: int) -> pd.DataFrame:
    size = 4 * rows
    trial = covariates(rng, size).assign(site=rng.integers(0, 3, size), entry=rng.random(size))
    trial["x"] += 0.4 * (trial.site - 1)
    first = event_times(rng, trial.x + 0.5 * trial.z - (trial.site - 1) - 0.3)
    second = event_times(rng, 0.6 * trial.x - 0.5 * trial.z + 0.5 * (trial.site - 1) - 1)
    trial = ended(trial, trial.entry + rng.uniform(0.2, 3, size), first, second)
    return trial[trial.time > trial.entry].head(rows).reset_index(drop=True)


def subdistribution(rng: Generator, rows: int) -> pd.DataFrame:
    """At a risk of 1, the first cause's incidence rises to a half."""
    trial = covariates(rng, rows)
    reached = 2 * (1 - rng.random(rows) ** np.exp(-trial.x - 0.5 * trial.z))
    first = -np.log1p(-reached.where(reached < 1))
    second = event_times(rng, 0.5 * trial.x).where(first.isna(), np.inf)
    return ended(trial, rng.uniform(0.2, 4, rows), first.fillna(np.inf), second)


def waning_effect(rng: Generator, rows: int) -> pd.DataFrame:
    """The log hazard ratio is 1 - t."""
    trial = covariates(rng, rows)
    left = 1 - rng.exponential(size=rows) * trial.x / np.exp(trial.x + 0.5 * trial.z)
    death = (-np.log(left.where(left > 0)) / trial.x).fillna(np.inf)
    return ended(trial, rng.uniform(0.5, 2, rows), death)


def shared_frailty(rng: Generator, rows: int) -> pd.DataFrame:
    """Sites of twenty share a level of x, and a frailty of variance 0.5."""
    site = np.arange(rows) // 20
    trial = covariates(rng, rows).assign(site=site)
    trial["x"] += 0.6 * rng.normal(size=site[-1] + 1)[site]
    frailty = rng.gamma(2, 0.5, site[-1] + 1)[site]
    return followed(rng, trial, trial.x + 0.5 * trial.z + np.log(frailty))


def weighted_sample(rng: Generator, rows: int) -> pd.DataFrame:
    """Early events and low values of x are sampled more often, so the weights matter."""
    cohort = plain(rng, 5 * rows)
    is_early = (cohort.status == 1) & (cohort.time < 0.5)
    chance = 0.15 + 0.3 * is_early + 0.3 * expit(-2 * cohort.x)
    sample = cohort.assign(w=1 / chance)[rng.random(5 * rows) < chance]
    return sample.head(rows).reset_index(drop=True)


def curved_effect(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows)
    return followed(rng, trial, trial.x + 0.3 * trial.x**2 + 0.5 * trial.z - 0.3)


def across_the_middle(result: ps.Result) -> pd.DataFrame:
    found = result.effect("x", 0.5, reference=-0.5)[["estimate", "ci_low", "ci_high"]]
    return found.assign(term="x", std_error=(found.ci_high - found.ci_low) / (2 * 1.96))


def accelerated(rng: Generator, rows: int, error: np.ndarray) -> pd.DataFrame:
    trial = covariates(rng, rows)
    return ended(trial, rng.uniform(0.2, 6, rows), np.exp(trial.x + 0.5 * trial.z + 0.8 * error))


def weibull(rng: Generator, rows: int) -> pd.DataFrame:
    return accelerated(rng, rows, -rng.gumbel(size=rows))


def log_normal_times(rng: Generator, rows: int) -> pd.DataFrame:
    return accelerated(rng, rows, rng.normal(size=rows))


def visits(rng: Generator, rows: int) -> pd.DataFrame:
    """x is measured at up to five visits, and its correlation with the last one is about 0.8."""
    at_risk, pieces = covariates(rng, rows).assign(patient=np.arange(rows)), []
    for start in range(5):
        wait = rng.exponential(np.exp(1.5 - at_risk.x - 0.5 * at_risk.z))
        status = (wait < 1).astype(int)
        pieces.append(at_risk.assign(start=start, time=start + np.minimum(wait, 1), status=status))
        at_risk = at_risk[(wait >= 1) & (rng.random(len(wait)) < 0.9)]
        step = rng.normal(0.1 * at_risk.z, 0.55)
        at_risk = at_risk.assign(x=0.8 * at_risk.x + step)
    return pd.concat(pieces, ignore_index=True)


def by_visit(full: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    return full.assign(x=at_random(full.drop(columns="patient"), rng).x)


def bonneville(rng: Generator, rows: int) -> pd.DataFrame:
    """Scenario 53 of Bonneville et al. (2022)."""
    trial = covariates(rng, rows)
    first = event_times(rng, np.log(0.04) + trial.x + trial.z)
    rate = 0.2112334 * np.exp(0.5 * (trial.x + trial.z))
    second = rng.exponential(1 / rate) ** (1 / 0.5262473)
    return ended(trial, np.minimum(10, rng.exponential(1 / 0.1390037, rows)), first, second)


def where_z_is_low(full: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    return full.assign(x=full.x.mask(rng.logistic(size=len(full)) < -full.z))


BOTH = "Surv(time, status) ~ x + z"
LATE = "Surv(entry, time, status) ~ x + z + strata(site)"
FIRST = {"1:x": 1.0}

TRIALS = {
    "Cause-specific hazards": Trial(competing_event, ps.CompetingRisks(BOTH), FIRST),
    "Causes, strata and delayed entry": Trial(late_causes, ps.CompetingRisks(LATE), FIRST),
    "Fine–Gray": Trial(subdistribution, ps.FineGray(BOTH), rows=500, m=5),
    "An effect that wanes": Trial(
        waning_effect,
        ps.Cox(f"{BOTH} + tt(x)", tt="x * t"),
        {"x": 1.0, "tt(x)": -1.0},
        rows=500,
        m=5,
    ),
    "A frailty": Trial(shared_frailty, ps.Cox(f"{BOTH} + frailty(site)")),
    "Weights": Trial(weighted_sample, ps.Cox(BOTH, weights="w")),
    "A penalised spline": Trial(
        curved_effect, ps.Cox("Surv(time, status) ~ pspline(x) + z"), read=across_the_middle
    ),
    "Weibull": Trial(weibull, ps.Parametric(BOTH)),
    "Log-normal times": Trial(log_normal_times, ps.Parametric(BOTH, "lognormal")),
    "A time-varying covariate": Trial(
        visits, ps.Cox("Surv(start, time, status) ~ x + z", id="patient"), ampute=by_visit, rows=500
    ),
    "Bonneville's scenario 53": Trial(
        bonneville, ps.CompetingRisks(BOTH), FIRST, where_z_is_low, rows=2000
    ),
}
