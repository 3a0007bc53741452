"""The default method on untidy data, and its check of itself, beside mice and the complete cases.

    python benchmarks/untidy.py --out runs/untidy gaps | coverage | flags

The same command resumes or extends a run. A gap is an estimate less that from the full data.
"""

import argparse
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from untidy_trials import SOUND, TRIALS

import pyrsurvimp as ps
from pyrsurvimp.methods.base import Plan, Problem

EVERY_TRIAL = TRIALS | SOUND
# The rows of the trials whose intervals are measured.
COVERED = {
    "A therapy of recent years": 1500,
    "A marker that rises with age in men": 1500,
    "A small trial": 120,
}
SOUND_ROWS = {"A linear marker": 1000, "Twenty incomplete columns": 600}


class WithoutRemedies(ps.methods.Compatible):
    """The covariates' models are linear, and censoring is taken as independent of them."""

    def plan(self, problem: Problem) -> Plan:
        plan = super().plan(problem)
        return replace(plan, arguments=plan.arguments | {"adapts": False})


def replicate(label: str, rows: int, m: int, number: int, method: str) -> pd.DataFrame:
    trial = EVERY_TRIAL[label]
    full, holed = trial.draw(np.random.default_rng([zlib.crc32(label.encode()), number]), rows)
    if method in ("full", "complete-case"):
        return ps.fit(full if method == "full" else holed, trial.model).summary()
    chosen = {"default": None, "without remedies": WithoutRemedies()}.get(method, method)
    result = ps.analyze(holed, trial.model, chosen, m=m, seed=number, auxiliary=trial.auxiliary)
    if method == "mice":
        return result.summary()
    misfit = result.misfit().drop(columns=["part", "term"])
    return result.summary().join(misfit, rsuffix="_of_bias")


def run(
    out: Path, rows: dict[str, int], m: int, reps: int, methods: Sequence[str], workers: int
) -> pd.DataFrame:
    """A row for each coefficient of each analysis, with its `gap`."""
    jobs = list(product(range(reps), rows, ["full", *methods]))
    files = [out / f"{label} {rows[label]} {m}" / f"{own} {k}.csv" for k, label, own in jobs]
    joblib.Parallel(workers)(
        joblib.delayed(store)(file, label, rows[label], m, number, method)
        for file, (number, label, method) in zip(files, jobs, strict=True)
        if not file.exists()
    )
    tables = [
        pd.read_csv(file, dtype={"part": str}, keep_default_na=False, na_values="")
        for file in files
    ]
    table = pd.concat(tables, keys=jobs, names=["number", "trial", "method", "place"]).reset_index()
    full = table.groupby(["trial", "number", "place"])["estimate"].transform("first")
    return table.assign(gap=table["estimate"] - full)


def store(file: Path, *job: object) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    replicate(*job).to_csv(file.with_suffix(".part"), index=False)
    file.with_suffix(".part").rename(file)


def with_error(values: pd.Series, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ({values.astype(float).sem():.{digits}f})"


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print()


def largest_gap(table: pd.DataFrame) -> str:
    worst = table.groupby("place")["gap"].mean().abs().idxmax()
    return with_error(table.loc[table["place"] == worst, "gap"])


def flagged(table: pd.DataFrame) -> str:
    by_analysis = table.groupby(["trial", "number"])["is_flagged"].any()
    return f"{by_analysis.sum()} of {len(by_analysis)}"


def gaps(table: pd.DataFrame, methods: Sequence[str]) -> None:
    by_trial = table.groupby("trial", sort=False)
    show(
        ["Trial", *methods],
        (
            [label, *(largest_gap(own[own["method"] == method]) for method in methods)]
            for label, own in by_trial
        ),
    )


def coverage(table: pd.DataFrame, methods: Sequence[str]) -> None:
    truth = [EVERY_TRIAL[label].truth[term] for label, term in table[["trial", "term"]].to_numpy()]
    table = table.assign(
        error=table["estimate"] - truth,
        covers=(table["ci_low"] < truth) & (table["ci_high"] > truth),
    )
    rows = []
    for labels, own in table.groupby(["trial", "term"], sort=False):
        each = [own[own["method"] == method] for method in methods]
        rows.append([*labels, *(with_error(x[k]) for x in each for k in ("error", "covers"))])
    show(["Trial", "Term", *(f"{x}: {k}" for x in methods for k in ("bias", "coverage"))], rows)
    squares = table.assign(square=table["error"] ** 2).pivot_table(
        "square", ["trial", "number"], "method", sort=False
    )
    rows = []
    for label, own in squares.groupby("trial", sort=False):
        ratio = own["default"].mean() / own["mice"].mean()
        error = (own["default"] - ratio * own["mice"]).sem() / own["mice"].mean()
        rows.append(
            [label, *(with_error(own[x], 4) for x in methods), f"{ratio:.2f} ({error:.2f})"]
        )
    show(["Mean squared error", *methods, "default over mice"], rows)


def flags(sound: pd.DataFrame, faulty: pd.DataFrame) -> None:
    by_trial = sound[sound["method"] == "default"].groupby("trial", sort=False)
    show(["Sound analyses", "Flagged"], ([label, flagged(own)] for label, own in by_trial))
    faulty = faulty[faulty["method"] == "without remedies"]
    bias = faulty.groupby(["trial", "place"])["gap"].transform("mean")
    faulty = faulty.assign(size=bias.abs() / faulty["std_error"])
    largest = faulty.groupby(["trial", "number"])["size"].transform("max")
    rows = []
    for label, own in faulty[largest > 2].groupby("trial", sort=False):
        worst = own[own["place"] == own.groupby("place")["size"].mean().idxmax()]
        rows.append([label, with_error(worst["gap"]), with_error(worst["bias"]), flagged(own)])
    rows.append(["All", "", "", flagged(faulty[largest > 2])])
    show(["Biased by over two standard errors", "Gap", "Estimated", "Flagged"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["gaps", "coverage", "flags"])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--trial", action="append", choices=EVERY_TRIAL, help="Only these.")
    parser.add_argument("--large-reps", type=int, default=10)
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--sound-reps", type=int, default=60)
    parser.add_argument("--faulty-reps", type=int, default=4)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    chosen = ["default", "mice", "complete-case"]

    def large(reps: int, *methods: str) -> pd.DataFrame:
        rows = dict.fromkeys(given.trial or TRIALS, 6000)
        return run(given.out, rows, 5, reps, methods, given.workers)

    def moderate(rows: dict[str, int], reps: int, *methods: str) -> pd.DataFrame:
        rows = {label: rows[label] for label in given.trial or rows}
        return run(given.out, rows, 10, reps, methods, given.workers)

    if given.table == "gaps":
        gaps(large(given.large_reps, *chosen), chosen)
    elif given.table == "coverage":
        coverage(moderate(COVERED, given.reps, *chosen), chosen)
    else:
        sound = [
            moderate(COVERED, given.reps, "default"),
            moderate(SOUND_ROWS, given.sound_reps, "default"),
            large(given.large_reps, "default").assign(
                number=lambda own: own.groupby(["trial", "number"]).ngroup(),
                trial="The untidy trials",
            ),
        ]
        flags(pd.concat(sound), large(given.faulty_reps, "without remedies"))
