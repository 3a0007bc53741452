"""Trials that a sampler with linear covariate models and independent censoring gets wrong.

In each the analysis model is right and the values are missing at random. A trial's function gives
the full data, and for each incomplete column the log odds that a value is missing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import pyrsurvimp as ps

Drawn = tuple[pd.DataFrame, dict[str, pd.Series]]
TRUTH = {"x": 0.7, "age": 0.3, "male": -0.4}
TERMS = "x + age + male"


def patients(rng: Generator, rows: int) -> pd.DataFrame:
    age = rng.normal(size=rows)
    x = 0.4 * age + rng.normal(size=rows)
    return pd.DataFrame({"x": x, "age": age, "male": rng.integers(0, 2, rows)})


def log_risk(trial: pd.DataFrame) -> pd.Series:
    return sum(effect * trial[name] for name, effect in TRUTH.items())


def deaths(rng: Generator, trial: pd.DataFrame) -> pd.Series:
    return rng.exponential(size=len(trial)) / (0.1 * np.exp(log_risk(trial)))


def ended(trial: pd.DataFrame, *ends: pd.Series) -> pd.DataFrame:
    """The first of `ends` is the censoring, and the others are the causes."""
    return trial.assign(time=np.min(ends, axis=0), status=np.argmin(ends, axis=0))


def followed(rng: Generator, trial: pd.DataFrame) -> pd.DataFrame:
    return ended(trial, rng.uniform(2, 12, len(trial)), deaths(rng, trial))


def by_age_and_event(trial: pd.DataFrame) -> pd.Series:
    return -0.8 + 0.7 * trial.age + 0.8 * (trial.status == 1)


def by_time(trial: pd.DataFrame) -> dict[str, pd.Series]:
    return {"x": -1.8 + 0.4 * trial.time}


def marker(make: Callable[[pd.DataFrame, np.ndarray], pd.Series]) -> Callable[..., Drawn]:
    """x is a function of the other covariates and a normal error. The old lack it more often."""

    def draw(rng: Generator, rows: int) -> Drawn:
        trial = patients(rng, rows)
        trial = followed(rng, trial.assign(x=make(trial, rng.normal(size=rows))))
        return trial, {"x": trial.age - 0.5}

    return draw


in_men_only = marker(lambda d, e: 0.8 * d.age * d.male + 0.7 * e)
u_shaped = marker(lambda d, e: 0.5 * (d.age**2 - 1) + 0.7 * e)


def sound(rng: Generator, rows: int) -> Drawn:
    trial = followed(rng, patients(rng, rows))
    return trial, {"x": by_age_and_event(trial)}


def with_sex_incomplete(rng: Generator, rows: int) -> Drawn:
    trial, holes = in_men_only(rng, rows)
    return trial, holes | {"male": -1.5 + 0.8 * trial.status}


def age_incomplete(rng: Generator, rows: int) -> Drawn:
    trial, _ = u_shaped(rng, rows)
    return trial, {"age": -0.7 + 0.8 * trial.x + 0.5 * trial.status}


def curved_category(rng: Generator, rows: int) -> Drawn:
    trial = patients(rng, rows)
    leanings = [0 * trial.age, trial.age**2 - 1, 1.5 * trial.age * (2 * trial.male - 1)]
    level = np.argmax(leanings + rng.gumbel(size=(3, rows)), axis=0)
    trial = followed(rng, trial.assign(x=np.array([0, 1, -1])[level]))
    return trial.assign(x=np.array(["a", "b", "c"])[level]), {"x": trial.age - 0.5}


def ordered_grade(rng: Generator, rows: int) -> Drawn:
    """Men are mostly at the even grades, and women at the odd ones."""
    trial = patients(rng, rows)
    leanings = [0.3 * k * trial.age + 1.2 * (k % 2 == trial.male) for k in range(4)]
    level = np.argmax(leanings + rng.gumbel(size=(4, rows)), axis=0)
    trial = followed(rng, trial.assign(x=np.array([0, 1, 0.3, 1.5])[level]))
    grade = pd.Categorical.from_codes(level, ["I", "II", "III", "IV"], ordered=True)
    return trial.assign(x=grade), {"x": by_age_and_event(trial) + trial.male - 0.5}


def two_humps(rng: Generator, rows: int) -> Drawn:
    trial = patients(rng, rows)
    trial["x"] = 2.5 * (rng.random(rows) < 0.4) + rng.normal(trial.male - 1.5, 0.35)
    trial = followed(rng, trial)
    return trial, {"x": by_age_and_event(trial) + trial.male - 0.5}


def competing_product(rng: Generator, rows: int) -> Drawn:
    trial = patients(rng, rows)
    other = rng.exponential(size=rows) / (0.1 * np.exp(trial.x * (2 * trial.male - 1)))
    trial = ended(trial, rng.uniform(2, 12, rows), deaths(rng, trial), other)
    return trial, {"x": 0.6 - 0.3 * trial.time + 0.4 * trial.age}


def recent_therapy(rng: Generator, rows: int) -> pd.DataFrame:
    """x is -1 for its users, who entered late and are followed until `closing`."""
    trial = patients(rng, rows).assign(year=rng.uniform(0, 10, rows))
    is_new = rng.logistic(size=rows) < -3 + 0.6 * trial.year + 0.3 * trial.age
    return trial.assign(x=-1.0 * is_new, closing=10.5 - trial.year)


def censored_sooner(rng: Generator, rows: int) -> Drawn:
    trial = recent_therapy(rng, rows)
    trial = ended(trial, trial.closing, deaths(rng, trial))
    return trial, by_time(trial)


def two_causes(rng: Generator, rows: int) -> Drawn:
    trial = recent_therapy(rng, rows)
    other = rng.exponential(size=rows) / (0.08 * np.exp(-0.4 * trial.x + 0.5 * trial.age))
    trial = ended(trial, trial.closing, deaths(rng, trial), other)
    return trial, by_time(trial)


def late_and_split(rng: Generator, rows: int) -> Drawn:
    trial = recent_therapy(rng, 2 * rows).assign(entry=rng.uniform(0, 4, 2 * rows))
    trial = ended(trial, trial.entry + trial.closing, deaths(rng, trial))
    trial = trial[trial.time > trial.entry].head(rows).rename_axis("patient").reset_index()
    trial["odds"] = -1.8 + 0.4 * (trial.time - trial.entry)
    pieces = [
        trial.assign(
            entry=np.maximum(trial.entry, start),
            status=trial.status * (trial.time <= start + 5),
            time=np.minimum(trial.time, start + 5),
        ).query("entry < time")
        for start in (0, 5, 10)
    ]
    trial = pd.concat(pieces, ignore_index=True)
    return trial, {"x": trial.odds}


def dropping_out(effect: Callable[[pd.DataFrame], pd.Series]) -> Callable[..., Drawn]:
    def draw(rng: Generator, rows: int) -> Drawn:
        trial = patients(rng, rows)
        leaving = np.minimum(rng.exponential(size=rows) / (0.12 * np.exp(effect(trial))), 10)
        trial = ended(trial, leaving, deaths(rng, trial))
        return trial, {"x": 0.6 - 0.3 * trial.time + 0.4 * trial.age}

    return draw


def sites_that_opened_late(rng: Generator, rows: int) -> Drawn:
    """They have higher values of x. Within a site, censoring is independent of it."""
    site = np.arange(rows) // 25
    opening = rng.uniform(0, 8, site[-1] + 1)[site]
    trial = patients(rng, rows).assign(site=site)
    trial["x"] += 0.3 * (opening - 4)
    trial = ended(trial, (10 - opening) * rng.uniform(0.4, 1, rows), deaths(rng, trial))
    return trial, by_time(trial)


def survey(rng: Generator, rows: int) -> Drawn:
    trial, is_oversampled = patients(rng, rows), rng.random(rows) < 0.5
    trial["x"] += 1.5 * is_oversampled - 0.7
    trial["male"] = 1 * (rng.logistic(size=rows) < 2 * is_oversampled - 1)
    trial = followed(rng, trial.assign(w=np.where(is_oversampled, 1.0, 3.0)))
    return trial, {"x": 0.6 - 1.15 * (trial.w - 1)}


def sampled_by_outcome(rng: Generator, rows: int) -> Drawn:
    """All who died, and of the others more of those whom a screening test found."""
    cohort = followed(rng, patients(rng, 3 * rows))
    is_found = cohort.x + rng.normal(size=3 * rows) > 0.5
    chance = np.where(cohort.status == 1, 1, np.where(is_found, 0.6, 0.2))
    trial = cohort.assign(w=1 / chance)[rng.random(3 * rows) < chance].head(rows)
    return trial, {"x": -1 + 0.35 * trial.w + 0.4 * trial.age}


def visits(rng: Generator, rows: int) -> Drawn:
    trial, holes = sound(rng, rows)
    return trial.assign(visits=rng.poisson(3 * trial.time)), holes


def response(rng: Generator, rows: int) -> Drawn:
    """It is assessed after two years, depends on x, and decides whether x is looked up."""
    trial, _ = sound(rng, rows)
    trial["response"] = 1 * (trial.time > 2) * (rng.logistic(size=rows) < 0.3 - 1.5 * trial.x)
    return trial, {"x": -1.2 + 2 * trial.response + 0.4 * trial.age}


def cured(rng: Generator, trial: pd.DataFrame, censoring: pd.Series) -> Drawn:
    latency = (rng.exponential(size=len(trial)) / (0.5 * np.exp(0.25 * trial.x))) ** (1 / 1.5)
    is_uncured = rng.logistic(size=len(trial)) < -0.7 + log_risk(trial)
    trial = ended(trial, censoring, latency.where(is_uncured, np.inf))
    return trial, {"x": by_age_and_event(trial)}


def cure_skewed(rng: Generator, rows: int) -> Drawn:
    trial = patients(rng, rows)
    return cured(rng, trial.assign(x=np.exp(0.15 + 0.8 * trial.x)), rng.uniform(2, 14, rows))


def cure_dropout(rng: Generator, rows: int) -> Drawn:
    trial = patients(rng, rows)
    leaving = rng.exponential(size=rows) / (0.12 * np.exp(0.8 * trial.x))
    trial, _ = cured(rng, trial, np.minimum(leaving, 14))
    return trial, {"x": 0.5 - 0.2 * trial.time}


def subdistribution(rng: Generator, trial: pd.DataFrame, censoring: pd.Series) -> pd.DataFrame:
    reached = 2.5 * (1 - rng.random(len(trial)) ** np.exp(-log_risk(trial)))
    first = -3 * np.log1p(-reached.where(reached < 1))
    second = 3 * rng.exponential(size=len(trial)) / np.exp(0.75 * trial.x)
    return ended(trial, censoring, first.fillna(np.inf), second.where(first.isna(), np.inf))


def early_competing_deaths(rng: Generator, rows: int) -> Drawn:
    trial = subdistribution(rng, patients(rng, rows), 2.25 * rng.integers(1, 5, rows))
    return trial, {"x": 1.5 - 1.3 * trial.time}


def subdistribution_censored_sooner(rng: Generator, rows: int) -> Drawn:
    trial = recent_therapy(rng, rows)
    trial = subdistribution(rng, trial, np.ceil(2 * trial.closing) / 2)
    return trial, by_time(trial)


def small_trial(rng: Generator, rows: int) -> Drawn:
    age, shared, *noise = rng.normal(size=(5, rows))
    trial = pd.DataFrame(
        {
            "x": 0.3 * age + 0.5 * shared + 0.8 * noise[0],
            "null": 0.5 * shared + 0.85 * noise[1],
            "v": np.exp(0.4 * shared + 0.7 * noise[2]),
            "flag": 1.0 * (rng.random(rows) < expit(-1 + 0.3 * shared)),
            "age": age,
            "arm": rng.integers(0, 2, rows),
            "male": rng.integers(0, 2, rows),
        }
    )
    columns = trial.assign(v=np.log(trial.v)).to_numpy()
    death = rng.exponential(size=rows) / (0.06 * np.exp(columns @ list(SMALL.values())))
    trial = ended(trial, rng.uniform(2, 12, rows), death)
    odds = -1.3 + 0.4 * trial.age + 0.4 * trial.status
    return trial, dict.fromkeys(["x", "null", "v", "flag"], odds)


def many_columns(rng: Generator, rows: int) -> Drawn:
    values = 0.5 * rng.normal(size=(rows, 1)) + rng.normal(size=(rows, 20))
    values[:, 3::4] = values[:, 3::4] > 0.3
    trial = pd.DataFrame(values, columns=list(MANY))
    death = rng.exponential(size=rows) / (0.1 * np.exp(values @ list(MANY.values())))
    trial = ended(trial, rng.uniform(2, 12, rows), death)
    return trial, dict.fromkeys(MANY, -2 + 0.6 * trial.status)


SMALL = {"x": 0.6, "null": 0, "log(v)": 0.4, "flag": 0.7, "age": 0.3, "arm": -0.5, "male": 0}
MANY = {f"x{k}": (0.4, -0.4, 0, 0.2)[k % 4] for k in range(20)}
FORMULA = f"Surv(time, status) ~ {TERMS}"


@dataclass(frozen=True)
class Trial:
    make: Callable[[Generator, int], Drawn]
    model: ps.Cox | ps.Cure | ps.CompetingRisks | ps.FineGray | ps.Parametric = ps.Cox(FORMULA)  # noqa: RUF009
    auxiliary: tuple[str, ...] = ()
    truth: dict[str, float] = field(default_factory=TRUTH.copy)

    def draw(self, rng: Generator, rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The full data, and the same with holes."""
        full, holes = self.make(rng, rows)
        patient = pd.factorize(full.get("patient", full.index))[0]
        is_missing = {c: rng.logistic(size=rows)[patient] < odds for c, odds in holes.items()}
        return full, full.assign(**{c: full[c].mask(own) for c, own in is_missing.items()})


SPLIT = ps.Cox(f"Surv(entry, time, status) ~ {TERMS}", id="patient")
TRIALS = {
    "A therapy of recent years": Trial(censored_sooner),
    "The same, with the year as auxiliary": Trial(censored_sooner, auxiliary=("year",)),
    "The same, with two causes": Trial(two_causes, ps.CompetingRisks(FORMULA)),
    "The same, in a Weibull model": Trial(censored_sooner, ps.Parametric(FORMULA)),
    "The same, with late entry and split rows": Trial(late_and_split, SPLIT),
    "The same, in a Fine–Gray model": Trial(subdistribution_censored_sooner, ps.FineGray(FORMULA)),
    "High values drop out": Trial(dropping_out(lambda d: 0.9 * d.x)),
    "They drop out in men only": Trial(dropping_out(lambda d: 1.2 * d.x * d.male)),
    "They drop out in a cure model": Trial(cure_dropout, ps.Cure(FORMULA)),
    "Sites that opened late": Trial(sites_that_opened_late, ps.Cox(f"{FORMULA} + cluster(site)")),
    "A marker that rises with age in men": Trial(in_men_only),
    "The same, with sex incomplete too": Trial(with_sex_incomplete),
    "A marker that is U-shaped in age": Trial(u_shaped),
    "The same, with age incomplete instead": Trial(age_incomplete),
    "A marker that levels off": Trial(marker(lambda d, e: 1.2 * np.minimum(d.age, 0) + 0.7 * e)),
    "A marker that steps up": Trial(marker(lambda d, e: 1.3 * (d.age > 0.4) + 0.7 * e - 0.5)),
    "Twice the spread in men": Trial(marker(lambda d, e: 0.3 * d.age + 0.6 * (1 + d.male) * e)),
    "A spread that grows with age": Trial(marker(lambda d, e: 0.8 * np.exp(0.35 * d.age) * e)),
    "A marker that is often zero": Trial(
        marker(lambda d, e: np.maximum(np.abs(d.age) - 0.8 * d.male - 0.3 + e, 0))
    ),
    "A binary that follows a product": Trial(
        marker(lambda d, e: 1.0 * (d.age * (2 * d.male - 1) + e > 0))
    ),
    "Categories with a curve and a product": Trial(curved_category),
    "Grades whose shares differ by sex": Trial(ordered_grade),
    "A marker with two humps": Trial(two_humps),
    "A competing event that follows a product": Trial(
        competing_product, ps.Cox(f"Surv(time, status == 1) ~ {TERMS}")
    ),
    "Holes that follow the weight": Trial(survey, ps.Cox(FORMULA, weights="w")),
    "Weights that follow the outcome": Trial(sampled_by_outcome, ps.Cox(FORMULA, weights="w")),
    "An auxiliary count of visits": Trial(visits, auxiliary=("visits",)),
    "An auxiliary response to treatment": Trial(response, auxiliary=("response",)),
    "A cure model with a skewed marker": Trial(cure_skewed, ps.Cure(FORMULA)),
    "Early competing deaths lack it": Trial(early_competing_deaths, ps.FineGray(FORMULA)),
}
SOUND = {
    "A linear marker": Trial(sound),
    "A small trial": Trial(
        small_trial, ps.Cox(f"Surv(time, status) ~ {' + '.join(SMALL)}"), truth=SMALL
    ),
    "Twenty incomplete columns": Trial(
        many_columns, ps.Cox(f"Surv(time, status) ~ {' + '.join(MANY)}"), truth=MANY
    ),
}
