"""Trials in which imputation is hard: x has a strong effect, and about 45% of it is missing.

Each of `TRIALS` draws its full data, and knows its model and the true coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import logit

import pyrsurvimp as ps


def covariates(rng: Generator, rows: int) -> pd.DataFrame:
    z, noise = rng.normal(size=(2, rows))
    return pd.DataFrame({"x": 0.5 * z + np.sqrt(0.75) * noise, "z": z})


def event_times(rng: Generator, log_risk: pd.Series) -> pd.Series:
    return (rng.exponential(size=len(log_risk)) / np.exp(log_risk)) ** (1 / 1.5)


def followed(rng: Generator, trial: pd.DataFrame, log_risk: pd.Series) -> pd.DataFrame:
    death, censoring = event_times(rng, log_risk), rng.uniform(0.2, 3, len(trial))
    return trial.assign(time=np.minimum(death, censoring), status=(death <= censoring).astype(int))


def plain(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows)
    return followed(rng, trial, trial.x + 0.5 * trial.z)


def interaction(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows).assign(arm=rng.integers(0, 2, rows))
    return followed(rng, trial, 0.5 * trial.z + trial.x * (trial.arm - 0.2) - 0.5 * trial.arm)


def square(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows)
    return followed(rng, trial, 0.5 * trial.x + trial.x**2 + 0.5 * trial.z - 1)


def strata(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows).assign(site=rng.integers(0, 4, rows))
    trial["x"] += 0.4 * (trial.site - 1.5)
    return followed(rng, trial, trial.x + 0.5 * trial.z - 1.2 * (trial.site - 1.5))


def delayed_entry(rng: Generator, rows: int) -> pd.DataFrame:
    """Only those who survive to their entry are seen, which is about 60%."""
    trial = covariates(rng, 3 * rows).assign(entry=rng.uniform(0, 1.2, 3 * rows))
    death = event_times(rng, trial.x + 0.5 * trial.z)
    censoring = trial.entry + rng.uniform(0.2, 3, 3 * rows)
    trial = trial.assign(time=np.minimum(death, censoring), status=(death <= censoring).astype(int))
    return trial[death > trial.entry].head(rows).reset_index(drop=True)


def matched_sets(rng: Generator, rows: int) -> pd.DataFrame:
    """Sets of three, who share a baseline hazard and a level of x."""
    sets = np.arange(rows) // 3
    level, frailty = rng.normal(size=(2, sets[-1] + 1))[:, sets]
    trial = covariates(rng, rows).assign(set=sets)
    trial["x"] += 0.7 * level
    return followed(rng, trial, trial.x + 0.5 * trial.z + frailty - 0.5 * level)


def heavy_ties(rng: Generator, rows: int) -> pd.DataFrame:
    """Events are seen at ten visits."""
    trial = covariates(rng, rows)
    visit = np.ceil(4 * event_times(rng, trial.x + 0.5 * trial.z - 1))
    last = rng.integers(3, 11, rows)
    return trial.assign(time=np.minimum(visit, last), status=(visit <= last).astype(int))


def split_rows(rng: Generator, rows: int) -> pd.DataFrame:
    trial = plain(rng, rows).assign(patient=np.arange(rows))
    pieces = [
        trial[trial.time > start].assign(
            start=start,
            status=lambda own, end=start + 0.4: own.status * (own.time <= end),
            time=lambda own, end=start + 0.4: np.minimum(own.time, end),
        )
        for start in np.arange(8) * 0.4
    ]
    return pd.concat(pieces, ignore_index=True)


def competing_event(rng: Generator, rows: int) -> pd.DataFrame:
    trial = plain(rng, rows)
    other = event_times(rng, 1.2 * trial.x - 0.5 * trial.z - 0.5)
    return trial.assign(
        status=trial.status.mask(other < trial.time, 2), time=np.minimum(other, trial.time)
    )


def detection_limit(rng: Generator, rows: int) -> pd.DataFrame:
    return plain(rng, rows).assign(x=lambda trial: np.exp(trial.x))


def log_normal(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows).assign(x=lambda own: np.exp(0.6 * own.x))
    return followed(rng, trial, trial.x + 0.5 * trial.z - 1.2)


def count(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows).assign(x=lambda own: rng.poisson(np.exp(0.3 * own.z)))
    return followed(rng, trial, trial.x + 0.5 * trial.z - 1)


def cure(rng: Generator, rows: int) -> pd.DataFrame:
    trial = covariates(rng, rows)
    is_uncured = rng.logistic(size=rows) < 0.7 + trial.x - 0.5 * trial.z
    death = event_times(rng, trial.x + 0.5 * trial.z).where(is_uncured, np.inf)
    censoring = rng.uniform(0.5, 25, rows)
    return trial.assign(time=np.minimum(death, censoring), status=(death <= censoring).astype(int))


def at_random(full: pd.DataFrame, rng: Generator, share: float = 0.45) -> pd.DataFrame:
    """More is missing where z is high, and in those who had the event."""
    patient = full.get("patient", full.index)
    own = full.assign(event=full.status == 1).groupby(patient)[["z", "event"]].max()
    log_odds = logit(share) + 0.7 * own.z + 0.8 * (own.event - own.event.mean())
    is_missing = rng.logistic(size=len(own)) < log_odds
    return full.assign(x=full.x.mask(is_missing[patient].to_numpy()))


def below_limit(full: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Of the values that are not missing at random, a quarter are below the limit."""
    x = at_random(full, rng, 0.28).x
    return full.assign(x=x.astype(object).mask(x < 0.5, "<0.5"))


@dataclass(frozen=True)
class Trial:
    draw: Callable[[Generator, int], pd.DataFrame]
    model: ps.Cox | ps.Cure | ps.CompetingRisks | ps.FineGray | ps.Parametric
    truth: dict[str, float] = field(default_factory=lambda: {"x": 1.0})
    ampute: Callable[[pd.DataFrame, Generator], pd.DataFrame] = at_random
    rows: int = 1000
    m: int = 10
    read: Callable[[ps.Result], ps.Result | pd.DataFrame] = lambda result: result


def cox(terms: str) -> ps.Cox:
    return ps.Cox(f"Surv(time, status) ~ {terms}")


TRIALS = {
    "One strong effect": Trial(plain, cox("x + z")),
    "An interaction": Trial(interaction, cox("x * arm + z"), {"x:arm": 1.0}),
    "A square": Trial(square, cox("x + I(x^2) + z"), {"I(x^2)": 1.0}),
    "Strata": Trial(strata, cox("x + z + strata(site)")),
    "Delayed entry": Trial(delayed_entry, ps.Cox("Surv(entry, time, status) ~ x + z")),
    "Matched sets": Trial(matched_sets, cox("x + z + strata(set)")),
    "Heavy ties": Trial(heavy_ties, cox("x + z")),
    "Split rows": Trial(split_rows, ps.Cox("Surv(start, time, status) ~ x + z", id="patient")),
    "A competing event": Trial(competing_event, ps.Cox("Surv(time, status == 1) ~ x + z")),
    "A detection limit": Trial(detection_limit, cox("log(x) + z"), {"log(x)": 1.0}, below_limit),
    "A log-normal covariate": Trial(log_normal, cox("x + z")),
    "A count": Trial(count, cox("x + z")),
    "A cure model": Trial(
        cure, ps.Cure("Surv(time, status) ~ x + z"), {"incidence:x": 1.0, "latency:x": 1.0}
    ),
}
