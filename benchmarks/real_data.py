"""How far the default and mice end from the full-data fit, when real values are deleted.

    python benchmarks/real_data.py --out runs/real [--reps N]

Three columns of each data set lose a third of their values, at random given the event and the age.
A gap is an estimate less the full-data one, in the standard errors of that.
"""

import argparse

import joblib
import numpy as np
import pandas as pd
from untidy import show, with_error

import pyrsurvimp as ps

METHODS = ("compatible", "mice", "complete-case")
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
    "flchain": (
        "Surv(futime, dead) ~ age + sex + log(kappa) + log(lambda) + log(creatinine)",
        ["kappa", "lambda", "creatinine"],
    ),
    "mgus2": (
        "Surv(futime, dead) ~ age + sex + hgb + log(creat) + mspike",
        ["hgb", "creat", "mspike"],
    ),
}


def full_data(name: str) -> pd.DataFrame:
    frame = ps.datasets.load(name)
    if name == "colon":
        frame = frame[frame["etype"] == 2]
    dead = frame["death"] if "death" in frame else frame["status"] == frame["status"].max()
    return frame.assign(dead=dead.astype(int)).dropna(subset=CASES[name][1])


def with_deletions(full: pd.DataFrame, columns: list[str], seed: int) -> pd.DataFrame:
    rng, age, dead = np.random.default_rng(seed), full["age"], full["dead"]
    log_odds = -0.75 + 0.5 * (age - age.mean()) / age.std() + 0.7 * (dead - dead.mean())
    return full.assign(
        **{c: full[c].mask(rng.logistic(size=len(full)) < log_odds) for c in columns}
    )


def gaps(name: str, seed: int) -> tuple[list[pd.Series], bool]:
    """By method and coefficient; and whether the default flagged its misfit."""
    (formula, columns), full = CASES[name], full_data(name)
    holed, model = with_deletions(full, columns, seed), ps.Cox(formula)
    target = ps.fit(full, model).summary()
    fits = [ps.analyze(holed, model, method, m=5, seed=seed) for method in METHODS]
    found = [(fit.summary()["estimate"] - target["estimate"]) / target["std_error"] for fit in fits]
    return found, fits[0].misfit()["is_flagged"].any()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", required=True, help="The same folder resumes or extends a run.")
    parser.add_argument("--reps", type=int, default=40)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    kept = joblib.Memory(given.out, verbose=0).cache(gaps)
    jobs = [joblib.delayed(kept)(name, seed) for seed in range(given.reps) for name in CASES]
    found = joblib.Parallel(given.workers)(jobs)
    shape = given.reps, len(CASES), -1
    squares = np.reshape([np.square(own).mean(axis=1) for own, _ in found], shape)
    flags = np.reshape([is_flagged for _, is_flagged in found], shape).sum(axis=(0, 2))
    roots = np.sqrt(squares.mean(axis=0))
    # By the delta method, each deletion's own value of the root.
    each = (roots + squares / roots) / 2
    each = np.concatenate([each, each[..., :1] - each[..., 1:2]], axis=2)
    each = np.concatenate([each, each.mean(axis=1, keepdims=True)], axis=1)
    rows = (
        [name, *(with_error(pd.Series(own), 2) for own in values), count]
        for name, values, count in zip(
            [*CASES, "Mean"], each.transpose(1, 2, 0), [*flags, ""], strict=True
        )
    )
    show(["Root mean square gap", *METHODS, "Default less mice", "Flagged"], rows)
