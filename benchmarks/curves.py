"""Coverage of pooled curves and standardised effects; and the time of the tutorial's analysis.

python benchmarks/curves.py --out runs/curves [--reps N]
python benchmarks/curves.py --tutorial [--rounds N]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit
from timing import HERE, spread

import pyrsurvimp as ps
from pyrsurvimp.studies import Draw, Study

ROWS, M, TIME, TAU = 600, 10, 0.4, 1.5
DESIGNS = {
    "Groups, proportional hazards": {"shapes": (1, 1), "effect": 1, "confounding": 0},
    "Groups, crossing curves": {"shapes": (1.8, 0.7), "effect": 0, "confounding": 0},
    "A confounder": {"shapes": (1, 1), "effect": 1, "confounding": 1},
}


def generate(rng: Generator, shapes: tuple, effect: float, confounding: float) -> pd.DataFrame:
    x = rng.normal(size=ROWS)
    arm = 1 * (rng.random(ROWS) < expit(confounding * x))
    risk = np.exp(confounding * x - effect * arm)
    death = (rng.exponential(size=ROWS) / risk) ** (1 / np.take(shapes, arm))
    end = rng.uniform(0.5, 5, ROWS)
    return pd.DataFrame({"time": np.minimum(death, end), "status": death < end, "arm": arm, "x": x})


def ampute(full: pd.DataFrame, rng: Generator, confounding: float, **_: object) -> pd.DataFrame:
    """About 40%, and more after an early event."""
    name = "x" if confounding else "arm"
    chance = np.where(full["status"] & (full["time"] < 0.7), 0.55, 0.3)
    return full.assign(**{name: full[name].mask(rng.random(ROWS) < chance)})


def truth(_: pd.DataFrame, shapes: tuple, effect: float, confounding: float) -> dict[str, float]:
    x, weights = np.polynomial.hermite_e.hermegauss(40)
    times = np.r_[TIME, (np.arange(2000) + 0.5) * TAU / 2000][:, None]
    control, treated = (
        np.exp(-(times**shape) * np.exp(confounding * x - effect * arm)) @ weights / weights.sum()
        for arm, shape in enumerate(shapes)
    )
    gaps = treated - control
    return {"survival": treated[0], "difference": gaps[0], "rmst": TAU * gaps[1:].mean()}


def measures(draw: Draw, **imputing: object) -> pd.DataFrame:
    if DESIGNS[draw.scenario]["confounding"]:
        cox = ps.Cox("Surv(time, status) ~ arm + x")
        curves = ps.analyze(draw.incomplete, cox, **imputing).standardize("arm")
    else:
        curves = ps.kaplan_meier(draw.incomplete, "Surv(time, status) ~ arm", **imputing)
    found = pd.concat([curves.summary([TIME])[1:], curves.difference([TIME], tau=TAU)])
    return found[["estimate", "std_error", "ci_low", "ci_high"]].assign(term=list(draw.truth))


def default(draw: Draw) -> pd.DataFrame:
    return measures(draw, m=M)


def complete_cases(draw: Draw) -> pd.DataFrame:
    return measures(draw, method="complete-case")


def coverage(out: Path, reps: int, workers: int) -> None:
    methods = {"default": default, "complete_cases": complete_cases}
    study = Study(generate=generate, ampute=ampute, truth=truth, scenarios=DESIGNS, methods=methods)
    run = study.run(out, reps, workers=workers)
    columns = [(method, metric) for method in methods for metric in ("bias", "coverage")]
    print(f"| Design | Measure | {' | '.join(map(' '.join, columns))} |\n" + "|---" * 6 + "|")
    for labels, rows in run.summary().groupby(["scenario", "parameter"], sort=False):
        own = rows.set_index(["method", "metric"]).loc[columns]
        cells = (f"{row.value:.3f} ({row.mcse:.3f})" for row in own.itertuples())
        print(f"| {' | '.join([*labels, *cells])} |")
    print(*run.notes, sep="\n")


def seconds_of(program: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        ps.datasets.load("pbc").to_csv(Path(folder, "pbc.csv"), index=False)
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", program], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started


def tutorial(rounds: int) -> None:
    """Each in a process of its own. `analyze` alone is the program up to that call."""
    page = (HERE.parent / "docs" / "tutorial.md").read_text()
    whole = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1]
    start = whole[: whole.index("\n", whole.index("ps.analyze("))]
    alone, both = np.transpose([[seconds_of(start), seconds_of(whole)] for _ in range(rounds)])
    print(f"{spread(both)} s against {spread(alone)} s: {spread(both / alone)} times")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/curves"))
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--tutorial", action="store_true")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if options.tutorial:
        tutorial(options.rounds)
    else:
        coverage(options.out, options.reps, options.workers)
