"""How far the default and mice end from the full-data fit, when real values are deleted.

    python benchmarks/real_data.py [--reps N]

Three columns of each data set lose a third of their values, at random given the event and the age.
A gap is the mean over the deletions of the estimate less the full-data one, in its standard errors.
"""

import argparse

import numpy as np
import pandas as pd

import pyrsurvimp as ps

CASES = {
    "pbc": (
        "Surv(time, dead) ~ age + edema + log(bili) + albumin + protime",
        ["bili", "albumin", "protime"],
    ),
    "colon": (
        "Surv(time, dead) ~ age + rx + nodes + extent + obstruct",
        ["nodes", "extent", "obstruct"],
    ),
    "rotterdam": (
        "Surv(dtime, dead) ~ age + size + nodes + log1p(pgr) + grade",
        ["size", "nodes", "pgr"],
    ),
}


def full_data(name: str) -> pd.DataFrame:
    frame = ps.datasets.load(name)
    if name == "colon":
        frame = frame[frame["etype"] == 2]
    dead = frame["death"] if name == "rotterdam" else frame["status"] == frame["status"].max()
    return frame.assign(dead=dead.astype(int)).dropna(subset=CASES[name][1])


def with_deletions(full: pd.DataFrame, columns: list[str], seed: int) -> pd.DataFrame:
    rng, age, dead = np.random.default_rng(seed), full["age"], full["dead"]
    log_odds = -0.75 + 0.5 * (age - age.mean()) / age.std() + 0.7 * (dead - dead.mean())
    return full.assign(
        **{c: full[c].mask(rng.logistic(size=len(full)) < log_odds) for c in columns}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=100)
    reps = parser.parse_args().reps
    print("| Data | Method | Mean size of the gaps | Largest | Root mean square error |")
    print("|---" * 5 + "|")
    for name, (formula, columns) in CASES.items():
        full, model = full_data(name), ps.Cox(formula)
        target = ps.fit(full, model).summary()
        for method in ("compatible", "mice", "complete-case"):
            fits = (
                ps.analyze(with_deletions(full, columns, seed), model, method, m=10, seed=seed)
                for seed in range(reps)
            )
            estimates = np.array([fit.summary()["estimate"] for fit in fits])
            errors = (estimates - target["estimate"].to_numpy()) / target["std_error"].to_numpy()
            gaps = errors.mean(axis=0)
            chance = (errors @ np.sign(gaps) / len(gaps)).std(ddof=1) / np.sqrt(reps)
            print(
                f"| {name} | {method} | {np.abs(gaps).mean():.2f} ({chance:.2f}) "
                f"| {np.abs(gaps).max():.2f} | {np.sqrt((errors**2).mean()):.2f} |",
                flush=True,
            )
