"""Coverage of the pooled intervals for survival and for cure, with 30% of a covariate missing.

    python benchmarks/predictions.py --out runs/predictions [--reps N]

The cure trial is Cipriani et al.'s scenario C. The Cox trial is its uncured patients' model alone.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.special import expit

import pyrsurvimp as ps

NEW, TIMES = {"W": 1.0, "X": 1, "Z": 0}, (1, 3)
MODELS = {
    "Cox": ps.Cox("Surv(time, event) ~ W + Z"),
    "Cure": ps.Cure("Surv(time, event) ~ W + Z", "W + X"),
}


def chance_uncured(model: str, rows: dict[str, float] | pd.DataFrame) -> float:
    return expit(0.1 + 0.5 * rows["W"] + 0.5 * rows["X"]) if model == "Cure" else 1


def generate(rng: np.random.Generator, model: str) -> pd.DataFrame:
    x, z = rng.integers(0, 2, (2, 500))
    trial = pd.DataFrame({"W": rng.normal(0.5, 1, 500), "X": x, "Z": z})
    latency = (rng.exponential(size=500) / (0.25 * np.exp(0.5 * (trial["W"] + z)))) ** (1 / 1.45)
    event = np.where(rng.random(500) < chance_uncured(model, trial), np.minimum(latency, 8), np.inf)
    censoring = np.minimum(rng.exponential(10, 500), 10)
    return trial.assign(time=np.minimum(event, censoring), event=event <= censoring)


def ampute(full: pd.DataFrame, rng: np.random.Generator, model: str) -> pd.DataFrame:
    score = full["time"] + full["event"] + full["Z"]
    is_missing = rng.logistic(size=500) < (score - score.mean()) / score.std() - 1.02
    return full.assign(W=full["W"].mask(is_missing))


def truth(full: pd.DataFrame, model: str) -> dict[str, float]:
    uncured = chance_uncured(model, NEW)
    spared = {time: np.exp(-0.25 * time**1.45 * np.exp(0.5 * NEW["W"])) for time in TIMES}
    survival = {f"survival at {time}": 1 - uncured + uncured * spared[time] for time in TIMES}
    return survival | ({"cure": 1 - uncured} if model == "Cure" else {})


def predictions(draw: ps.studies.Draw) -> pd.DataFrame:
    result = ps.analyze(draw.incomplete, MODELS[draw.scenario], m=10)
    rows = [result.predict_survival(NEW, TIMES).rename(columns={"survival": "estimate"})]
    if draw.scenario == "Cure":
        rows.append(result.predict_cure(NEW).rename(columns={"cured": "estimate"}))
    return pd.concat(rows).assign(term=list(draw.truth), std_error=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", required=True)
    parser.add_argument("--reps", type=int, default=400)
    options = parser.parse_args()
    study = ps.studies.Study(
        name="predictions",
        generate=generate,
        ampute=ampute,
        truth=truth,
        scenarios={model: {"model": model} for model in MODELS},
        methods={"default": predictions},
    )
    run = study.run(options.out, options.reps, workers=2)
    print("| Model | Prediction | Bias | Coverage |\n|---|---|---|---|")
    measures = run.summary().query("metric in ('bias', 'coverage')")
    for labels, rows in measures.groupby(["scenario", "parameter"], sort=False):
        cells = (f"{row.value:.3f} ({row.mcse:.3f})" for row in rows.itertuples())
        print(f"| {' | '.join([*labels, *cells])} |")
    print(*run.notes, sep="\n")
