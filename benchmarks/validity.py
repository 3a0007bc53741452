"""Bias and coverage of every method in its default mode, under MAR with known coefficients.

    python benchmarks/validity.py --out runs/validity [--methods a,b] [--reps N] [--workers N]

Each replicate is saved as it ends, so the same command resumes or extends a run.
"""

import argparse
import json
import multiprocessing
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyrsurvimp as ps

ROWS = 500
IMPUTATIONS = 10
TRUTH = {"marker": 0.5, "symptom": 0.7, "age": 0.3, "stage": 0.4, "arm": -0.5}
INCOMPLETE = ("marker", "symptom")
MODEL = ps.Cox(f"Surv(time, event) ~ {' + '.join(TRUTH)}")
METHODS: dict[str, Any] = {
    **{name: name for name in ("full-data", "complete-case", "compatible", "mice", "smcfcs")},
    **{name: name for name in ("glm", "lasso", "mars", "svm")},
    "rf-randomForestSRC": ps.methods.Regression("rf", engine="randomForestSRC"),
    "rf-ranger": ps.methods.Regression("rf", engine="ranger"),
    "glm-single": ps.methods.Regression("glm", single=True),
}


def draw_trial(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The full data, and a copy in which about 30% of marker and of symptom are missing."""
    age, noise = rng.normal(size=(2, ROWS))
    stage = rng.binomial(1, expit(0.5 * age))
    marker = 0.4 * age + 0.5 * stage + 0.85 * noise
    full = pd.DataFrame(
        {
            "marker": marker,
            "symptom": rng.binomial(1, expit(-0.8 + 0.6 * marker + 0.4 * stage)),
            "age": age,
            "stage": stage,
            "arm": rng.binomial(1, 0.5, ROWS),
        }
    )
    risk = np.exp(full[list(TRUTH)].to_numpy() @ list(TRUTH.values()))
    death = (rng.exponential(size=ROWS) / (0.1 * risk)) ** (1 / 1.5)
    censoring = rng.uniform(1, 7, ROWS)
    full["time"], full["event"] = np.minimum(death, censoring), (death <= censoring).astype(int)
    holed = full.copy()
    # Missingness depends on the outcome, so that complete cases are biased.
    chances = {
        "marker": expit(-1.4 + 0.8 * full["event"] + 0.5 * age),
        "symptom": expit(-1.3 + 1.3 * full["event"] * full["arm"] + 0.2 * stage),
    }
    for column, chance in chances.items():
        holed[column] = holed[column].mask(rng.random(ROWS) < chance)
    return full, holed


def run_replicate(task: tuple[str, int, int]) -> dict[str, Any]:
    method, replicate, seed = task
    full, holed = draw_trial(np.random.default_rng([seed, replicate]))
    record: dict[str, Any] = {"method": method, "replicate": replicate, "seed": seed}
    started = time.perf_counter()
    try:
        if method == "full-data":
            result = ps.fit(full, MODEL)
        else:
            result = ps.analyze(holed, MODEL, METHODS[method], m=IMPUTATIONS, seed=replicate)
    except (ps.RError, ps.InputError) as error:
        return {**record, "failure": str(error)}
    if not result.converged:
        return {**record, "failure": "did not converge"}
    table = result.summary()[["estimate", "std_error", "ci_low", "ci_high"]]
    return {**record, **table.to_dict("list"), "seconds": time.perf_counter() - started}


def summarise(method: str, records: list[dict[str, Any]]) -> str:
    fits = [record for record in records if "failure" not in record]
    estimate, low, high = (
        np.array([f[k] for f in fits]) for k in ("estimate", "ci_low", "ci_high")
    )
    truth, count = np.array(list(TRUTH.values())), len(fits)
    bias, bias_error = estimate.mean(0) - truth, estimate.std(0, ddof=1) / np.sqrt(count)
    coverage = ((low <= truth) & (truth <= high)).mean(0)
    coverage_error = np.sqrt(coverage * (1 - coverage) / count)
    cells = [method, str(count), str(len(records) - count)]
    for k in range(len(INCOMPLETE)):
        cells.append(f"{bias[k]:+.3f} ({bias_error[k]:.3f})")
        cells.append(f"{coverage[k]:.3f} ({coverage_error[k]:.3f})")
        cells.append(f"{(high - low)[:, k].mean():.2f}")
    others = coverage[len(INCOMPLETE) :]
    return f"| {' | '.join(cells)} | {others.min():.3f}–{others.max():.3f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--methods", type=lambda text: text.split(","), default=list(METHODS))
    parser.add_argument("--reps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=2021)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    log = options.out / f"replicates-{options.seed}.jsonl"
    log.touch()
    records = [json.loads(line) for line in log.read_text().splitlines()]
    done = {(record["method"], record["replicate"]) for record in records}
    tasks = [
        (method, replicate, options.seed)
        for replicate in range(options.reps)
        for method in options.methods
        if (method, replicate) not in done
    ]
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool, log.open("a") as file:
        for record in pool.imap_unordered(run_replicate, tasks):
            records.append(record)
            print(json.dumps(record), file=file, flush=True)

    measures = [f"{name} {what}" for name in INCOMPLETE for what in ("bias", "coverage", "width")]
    header = ["Method", "Fits", "Failed", *measures, "Others' coverage"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for method in METHODS:
        if own := [record for record in records if record["method"] == method]:
            print(summarise(method, own))


if __name__ == "__main__":
    main()
