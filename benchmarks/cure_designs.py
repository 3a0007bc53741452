"""A cure model's intervals with strata, delayed entry, weights and clusters, and 40% missing.

    python benchmarks/cure_designs.py --out runs/cure

The same command resumes or extends a run.
"""

import argparse
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr
from untidy import show

import pyrsurvimp as ps

INCIDENCE, LATENCY = {"(Intercept)": 0.5, "x": 0.8, "arm": -0.7}, {"x": 0.6, "arm": -0.4}
PATIENTS, SITES, MISSING = 600, 60, 0.4
MODELS = {
    "Entry and strata": ps.Cure("Surv(entry, time, status) ~ x + arm + strata(centre)", "x + arm"),
    "Weights": ps.Cure("Surv(time, status) ~ x + arm", weights="w"),
    "Clusters": ps.Cure("Surv(time, status) ~ x + arm + cluster(site)"),
}


def sample(label: str, rng: np.random.Generator, size: int = PATIENTS) -> pd.DataFrame:
    """x is skewed, and follows z. The uncured have their event by the time 3."""
    drawn = 4 * size
    frame = pd.DataFrame({"z": rng.normal(size=drawn), "arm": rng.integers(0, 2, drawn)})
    frame["x"] = 0.5 * frame.z + 0.85 * (rng.gamma(6, size=drawn) - 6) / np.sqrt(6)
    frame["centre"], frame["site"] = rng.integers(0, 3, drawn), rng.integers(0, SITES, drawn)
    shared = 0.15 if label == "Clusters" else 0  # a copula keeps each patient's own model true
    if label == "Clusters":
        frame["arm"] = frame.site % 2

    def uniform() -> np.ndarray:
        of_site = np.sqrt(shared) * rng.normal(size=SITES)[frame.site]
        return ndtr(of_site + np.sqrt(1 - shared) * rng.normal(size=drawn))

    risk = 2 * np.exp(frame[list(LATENCY)] @ pd.Series(LATENCY))
    shape = np.array([0.7, 1, 1.6])[frame.centre] if "strata" in label else 1
    event = 3 * (1 - uniform() ** (1 / risk)) ** (1 / shape)
    event[uniform() > chance_uncured(frame)] = np.inf
    entry = rng.uniform(-0.4, 1.2, drawn).clip(0) if "Entry" in label else np.zeros(drawn)
    time = np.minimum(event, entry + rng.uniform(0.5, 9, drawn))
    frame = frame.assign(entry=entry, time=time, status=1 * (time == event))
    frame["w"] = np.where(frame.status == 1, 1, 3 - frame.arm) if label == "Weights" else 1
    return frame[(time > entry) & (rng.random(drawn) * frame.w < 1)].head(size)


def chance_uncured(frame: pd.DataFrame) -> pd.Series:
    return expit(frame.assign(**{"(Intercept)": 1})[list(INCIDENCE)] @ pd.Series(INCIDENCE))


def truths(label: str) -> dict[str, float]:
    """An arm's cured share is of patients like those who entered."""
    everyone = sample(label, np.random.default_rng(0), 500_000)
    cured = [
        1 - np.average(chance_uncured(everyone.assign(arm=k)), weights=everyone.w) for k in (0, 1)
    ]
    return {
        **{f"incidence {term}": value for term, value in INCIDENCE.items()},
        **{f"latency {term}": value for term, value in LATENCY.items()},
        **{"cured, arm 0": cured[0], "cured, arm 1": cured[1], "difference": cured[1] - cured[0]},
    }


def store(file: Path, label: str, is_imputed: bool, number: int) -> None:
    rng, model = np.random.default_rng([27, number]), MODELS[label]
    frame = sample(label, rng)
    score = 0.9 * frame.status + 0.5 * frame.z - 0.4 * frame.arm
    is_missing = rng.random(len(frame)) < expit(logit(MISSING) - 0.04 + score - score.mean())
    if is_imputed:
        frame["x"] = frame.x.mask(is_missing)
        result = ps.analyze(frame, model, m=10, seed=number, auxiliary=["z"])
    else:
        result = ps.fit(frame, model)
    curves = result.standardize("arm")
    tables = [result.summary(), curves.cure_fraction(), curves.difference()]
    found = pd.concat(tables, ignore_index=True)[["estimate", "ci_low", "ci_high"]]
    found["p_hazards"] = result.test_proportional_hazards()["p_value"].iloc[-1]
    file.parent.mkdir(parents=True, exist_ok=True)
    found.assign(missing=is_missing.mean()).to_csv(file, index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--model", action="append", choices=MODELS, help="Only these.")
    parser.add_argument("--full", action="store_true", help="With nothing missing.")
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    labels, folder = given.model or list(MODELS), given.out / ("full" if given.full else "imputed")
    files = {(x, k): folder / x / f"{k}.csv" for k, x in product(range(given.reps), labels)}
    joblib.Parallel(given.workers)(
        joblib.delayed(store)(file, label, not given.full, number)
        for (label, number), file in files.items()
        if not file.exists()
    )
    rows = []
    for label in labels:
        truth = pd.Series(truths(label))
        runs = [pd.read_csv(files[label, k]).set_axis(truth.index) for k in range(given.reps)]
        bias = np.mean([run.estimate - truth for run in runs], axis=0)
        covered = np.mean([truth.between(run.ci_low, run.ci_high) for run in runs], axis=0)
        cells = [f"{x:+.3f} / {y:.3f}" for x, y in zip(bias, covered, strict=True)]
        rejected = np.mean([run.p_hazards.iloc[0] < 0.05 for run in runs])
        missing = np.mean([run.missing.iloc[0] for run in runs])
        rows.append([label, *cells, f"{rejected:.3f}", "0%" if given.full else f"{missing:.0%}"])
    show(["Design: bias / coverage", *truth.index, "Hazards rejected", "Missing"], rows)
