"""Are weighted effects and the analysis of informative censoring right, and what do they cost?

python benchmarks/treatment.py weighting|matching|censoring|holes --out runs/treatment [--reps N]
python benchmarks/treatment.py cost
"""

import argparse
import functools
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from timing import cpu_seconds, replicated, spread

import pyrsurvimp as ps

SCORE, HORIZON = "arm ~ x + z", 1.0
MODELS = {"constant": "arm + x + z", "varying": "arm * x + z"}
TILTS = {"ATE": lambda e: 1 + 0 * e, "ATT": lambda e: e, "overlap": lambda e: e * (1 - e)}
GAMMAS = (-2, -1, 0, 1, 2, 3, 4, 5)


def confounders(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    x, noise = rng.normal(size=(2, rows))
    frame = pd.DataFrame({"x": x, "z": 0.4 * x + 0.9 * noise})
    return frame.assign(score=expit(0.7 * frame.x + 0.3 * frame.z - 0.4))


def hazard(frame: pd.DataFrame, design: str) -> pd.Series:
    effect = -0.5 + (0.4 * frame.x if design == "varying" else 0)
    return 0.6 * np.exp(0.8 * frame.x + 0.3 * frame.z + effect * frame.arm)


def followed(frame: pd.DataFrame, death: np.ndarray, ends: np.ndarray) -> pd.DataFrame:
    return frame.assign(time=np.minimum(death, ends), status=1 * (death < ends))


def cohort(rng: np.random.Generator, rows: int, design: str) -> pd.DataFrame:
    """x is missing in 40%, given z, the treatment and the event."""
    frame = confounders(rng, rows)
    frame["arm"] = 1 * (rng.random(rows) < frame.score)
    death = rng.exponential(size=rows) / hazard(frame, design)
    frame = followed(frame, death, rng.uniform(1, 3, rows))
    proneness = 0.5 * frame.z + 0.5 * frame.arm + 0.8 * frame.status - 1.1
    return frame.assign(x=frame.x.mask(rng.logistic(size=rows) < proneness))


@functools.cache
def truth(design: str, estimand: str) -> dict[str, float]:
    """Of 100,000 patients under both treatments."""
    rng = np.random.default_rng(0)
    frame, luck, ends = confounders(rng, 100_000), *rng.random((2, 100_000))
    arms = [frame.assign(arm=arm, w=TILTS[estimand](frame.score)) for arm in (0, 1)]
    free = [np.average(np.exp(-HORIZON * hazard(x, design)), weights=x.w) for x in arms]
    both = pd.concat(followed(x, -np.log(luck) / hazard(x, design), 1 + 2 * ends) for x in arms)
    drawn = both[np.tile(rng.random(100_000), 2) < both.w / both.w.max()]
    fit = ps.fit(drawn[["time", "status", "arm"]], ps.Cox("Surv(time, status) ~ arm"))
    return {"log hazard ratio": fit.summary()["estimate"][0], "risk difference": free[0] - free[1]}


def weighting(rng: np.random.Generator, seed: int) -> list[dict]:
    rows = []
    for design, terms in MODELS.items():
        frame, model = cohort(rng, 600, design), ps.Cox(f"Surv(time, status) ~ {terms}")
        sources = {"imputed": ps.impute(frame, model, m=5, seed=seed)}
        if seed % 4 == 0:
            sources["complete cases"] = ps.impute(frame.dropna(), model, m=1, seed=seed)
        for (source, imputed), estimand in ((x, y) for x in sources.items() for y in TILTS):
            weighted = imputed.weight(SCORE, estimand=estimand)
            rows += effects(f"{source}, {design}, {estimand}", weighted, truth(design, estimand))
    return rows


def matching(rng: np.random.Generator, seed: int) -> list[dict]:
    """Against the effect in all the treated, although the caliper leaves some out."""
    model = ps.Cox(f"Surv(time, status) ~ {MODELS['constant']}")
    imputed = ps.impute(cohort(rng, 600, "constant"), model, m=5, seed=seed)
    return effects("matched", imputed.match(SCORE), truth("constant", "ATT"))


def effects(case: str, adjusted: ps.Adjusted, true: dict[str, float]) -> list[dict]:
    ratio, gap = adjusted.fit().summary().iloc[0], adjusted.curves().difference(HORIZON).iloc[0]
    found = {
        "log hazard ratio": (ratio.estimate, ratio.ci_low, ratio.ci_high),
        "risk difference": (-gap.estimate, -gap.ci_high, -gap.ci_low),
    }
    return [row(case, name, true[name], *limits) for name, limits in found.items()]


def row(case: str, measure: str, true: float, estimate: float, low: float, high: float) -> dict:
    return {
        "case": case,
        "measure": measure,
        "truth": true,
        "estimate": estimate,
        "ci_low": low,
        "ci_high": high,
    }


def jackson_trial(rng: np.random.Generator, gamma: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Jackson et al.'s, as it is seen and as it would be if nobody left."""
    group = rng.choice(3, 1000, p=[0.5, 0.3, 0.2])
    rate, leaving = np.array([0.03, 0.05, 0.09])[group], rng.exponential(1 / 0.3, 1000)
    death = rng.exponential(1 / rate)
    death = np.where(death < leaving, death, leaving + (death - leaving) / np.exp(gamma))
    frame = pd.DataFrame({"group": pd.Categorical(group.astype(str))})
    return followed(frame, death, np.minimum(leaving, 3)), followed(frame, death, np.full(1000, 3))


def censoring(rng: np.random.Generator, seed: int, *, has_holes: bool = False) -> list[dict]:
    """The truth is the replicate's own fit without leavers. Its mean takes its place below."""
    rows, model = [], ps.Cox("Surv(time, status) ~ group")
    for gamma in [2] if has_holes else GAMMAS:
        seen, whole = jackson_trial(rng, gamma)
        if has_holes:
            seen["group"] = seen.group.mask(rng.random(1000) < 0.25 + 0.2 * seen.status)
        who = "status == 0 & time < 3"
        found = ps.censoring_sensitivity(seen, model, [gamma], who=who, end=3, m=10, seed=seed)
        fits = {
            "imputed": found.results[gamma],
            **({} if has_holes else {"naive": ps.fit(seen, model)}),
        }
        for name, fit in fits.items():
            both = zip(
                fit.summary().itertuples(), ps.fit(whole, model).summary()["estimate"], strict=True
            )
            case = f"gamma {gamma}, {name}{', with holes' * has_holes}"
            rows += [row(case, x.term, true, x.estimate, x.ci_low, x.ci_high) for x, true in both]
    return rows


def holes(rng: np.random.Generator, seed: int) -> list[dict]:
    return censoring(rng, seed, has_holes=True)


def cost() -> None:
    model, rng, before = ps.Cox("Surv(time, status) ~ arm + x + z"), np.random.default_rng(1), None
    for rows in (600, 3000, 30_000):
        frame = cohort(rng, rows, "constant")
        imputed = ps.impute(frame, model, m=5, seed=1)
        weigh = functools.partial(imputed.weight, SCORE)
        weigh().fit()
        rounds = [
            (
                cpu_seconds(functools.partial(ps.impute, frame, model, m=5, seed=1)),
                cpu_seconds(weigh),
                cpu_seconds(weigh().fit),
            )
            for _ in range(3)
        ]
        imputing, weighing, fitting = np.transpose(rounds)
        tracemalloc.start()
        weigh().fit()
        now = np.median(weighing + fitting), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{rows:,} rows: weight / impute {spread(weighing / imputing)}; with the fit "
            f"{spread((weighing + fitting) / imputing)}"
        )
        if before is not None:
            print(
                f"  against the size before: time {now[0] / before[0]:.1f}, Python's memory "
                f"{now[1] / before[1]:.1f}"
            )
        before = now


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["weighting", "matching", "censoring", "holes", "cost"])
    parser.add_argument("--out", type=Path, default=Path("runs/treatment"))
    parser.add_argument("--reps", type=int, default=400)
    options = parser.parse_args()
    if options.part == "cost":
        cost()
    else:
        replicated(
            globals()[options.part],
            options.out,
            options.reps,
            is_truth_the_mean=options.part in ("censoring", "holes"),
        )
