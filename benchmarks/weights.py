"""Intervals and tests with sampling weights from 1 to 20 that depend on the outcome.

    python benchmarks/weights.py --out runs/weights

The same command resumes or extends a run.
"""

import argparse
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from untidy import show, with_error

import pyrsurvimp as ps

POPULATION, TIME, NEW = 5000, 1.0, {"x": 0.5, "arm": 1, "z": 0, "site": 0}
BETA = {"x": 0.7, "arm": -0.5}
RISK = np.exp(BETA["x"] * NEW["x"] + BETA["arm"] * NEW["arm"])
RATE, OTHER_RATE, SHARE = 0.4, 0.25, 0.5
TERMS = "x + arm"
MODELS = {
    "Cox": ps.Cox(f"Surv(time, cause) ~ {TERMS}", weights="w"),
    "Cox with a spline": ps.Cox(f"Surv(time, cause) ~ {TERMS} + pspline(z)", weights="w"),
    "Cox with a frailty": ps.Cox(f"Surv(time, cause) ~ {TERMS} + frailty(site)", weights="w"),
    "Competing risks": ps.CompetingRisks(f"Surv(time, cause) ~ {TERMS}", weights="w"),
    "Fine–Gray": ps.FineGray(f"Surv(time, cause) ~ {TERMS}", weights="w"),
    "Weibull": ps.Parametric(f"Surv(time, cause) ~ {TERMS}", weights="w"),
}


def sample(label: str, rng: np.random.Generator) -> pd.DataFrame:
    """Early events are all kept, and the censored in the first arm are kept least often."""
    size = POPULATION
    frame = pd.DataFrame({"x": rng.normal(size=size), "arm": rng.integers(0, 2, size)})
    frame["z"], frame["site"] = rng.uniform(-2, 2, size), rng.integers(0, 30, size)
    risk = np.exp(frame[list(BETA)] @ pd.Series(BETA)).to_numpy()
    risk = risk * (rng.gamma(4, 1 / 4, 30)[frame["site"]] if "frailty" in label else 1)
    risk = risk * (np.exp(0.4 * np.sin(1.5 * frame["z"])) if "spline" in label else 1)
    first, other = rng.exponential(1 / (RATE * risk)), np.full(size, np.inf)
    if label == "Competing risks":
        other = rng.exponential(1 / OTHER_RATE, size)
    if label == "Fine–Gray":  # the incidence is 1 - (1 - SHARE (1 - exp(-t)))^risk
        left = 1 - (1 - rng.random(size) ** (1 / risk)) / SHARE
        first = np.where(left > 0, -np.log(np.maximum(left, 1e-300)), np.inf)
        other = np.where(left > 0, np.inf, rng.exponential(2, size))
    # Censoring comes at visits, as a Fine–Gray fit has a row for each patient and such time.
    times = np.array([rng.integers(2, 17, size) / 4, first, other])
    time, cause = times.min(axis=0), times.argmin(axis=0)
    weight = np.where(cause > 0, np.minimum(1 + 3 * time, 8), 20 - 10 * frame["arm"])
    return frame.assign(time=time, cause=cause, w=weight)[rng.random(size) * weight < 1]


def predicted(label: str) -> float:
    """The true survival of the new patient, or her incidence of the first cause."""
    if label == "Fine–Gray":
        return float(1 - (1 - SHARE * (1 - np.exp(-TIME))) ** RISK)
    if label == "Competing risks":
        total = RATE * RISK + OTHER_RATE
        return float(RATE * RISK / total * (1 - np.exp(-total * TIME)))
    return float(np.exp(-RATE * RISK * TIME))


def store(file: Path, label: str, is_imputed: bool, number: int) -> None:
    rng, model = np.random.default_rng([23, number]), MODELS[label]
    frame, found = sample(label, rng), {}
    if is_imputed:
        frame["x"] = frame["x"].mask(rng.random(len(frame)) < 0.2 + 0.2 * (frame["cause"] == 1))
    result = ps.analyze(frame, model, m=5, seed=number) if is_imputed else ps.fit(frame, model)
    summary = result.summary().drop_duplicates("term").set_index("term")
    for term, beta in BETA.items():
        truth = -beta if label == "Weibull" else beta
        found[term] = summary["ci_low"][term] < truth < summary["ci_high"][term]
    if "frailty" not in label:  # whose prediction is given the clusters of the data
        predict = (
            result.predict_incidence if hasattr(model, "censored") else result.predict_survival
        )
        first = predict(NEW, [TIME]).iloc[0]
        found["prediction"] = first["ci_low"] < predicted(label) < first["ci_high"]
    if label != "Weibull":
        tests = result.test_proportional_hazards()
        found["rejected"] = tests[tests["term"].str.startswith("GLOBAL")]["p_value"].iloc[0] < 0.05
    file.parent.mkdir(parents=True, exist_ok=True)
    pd.Series(found).to_json(file)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--model", action="append", choices=MODELS, help="Only these.")
    parser.add_argument("--imputed", action="store_true", help="With 30% of x missing.")
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    labels, folder = (
        given.model or list(MODELS),
        given.out / ("imputed" if given.imputed else "full"),
    )
    files = {(x, k): folder / x / f"{k}.json" for k, x in product(range(given.reps), labels)}
    joblib.Parallel(given.workers)(
        joblib.delayed(store)(file, label, given.imputed, number)
        for (label, number), file in files.items()
        if not file.exists()
    )
    columns, rows = [*BETA, "prediction", "rejected"], []
    for label in labels:
        table = pd.DataFrame(pd.read_json(files[label, k], typ="series") for k in range(given.reps))
        rows.append([label, *(with_error(table[x]) if x in table else "" for x in columns)])
    show(["Model", "Covers x", "Covers arm", "Covers a prediction", "Rejects"], rows)
