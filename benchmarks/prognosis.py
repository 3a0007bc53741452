"""Is a validation right, is a patient with holes predicted rightly, and what do they cost?

    python benchmarks/prognosis.py optimism|external --out runs/prognosis [--reps N]
    python benchmarks/prognosis.py holes|cost

There are ten correlated predictors. Four are missing in 40%, given the event and another one.
"""

import argparse
import functools
import statistics
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from timing import cpu_seconds, replicated, spread

import pyrsurvimp as ps
from pyrsurvimp.validation import resample

NAMES = [f"x{k}" for k in range(10)]
EFFECTS = np.array([0.5, 0.35, 0.2, 0, 0.4, 0.25, 0.1, 0, 0, 0])
COX = ps.Cox(f"Surv(time, status) ~ {' + '.join(NAMES)}")
TIMES = [1]


def generate(rng: np.random.Generator, rows: int, strength: float = 1) -> pd.DataFrame:
    x = np.sqrt(0.8) * rng.normal(size=(rows, 10)) + np.sqrt(0.2) * rng.normal(size=(rows, 1))
    x[:, [1, 5]] = x[:, [1, 5]] > 0
    death = rng.exponential(2.5 * np.exp(-strength * x @ EFFECTS))
    censoring = rng.uniform(0, 4, rows)
    frame = pd.DataFrame(x, columns=NAMES)
    return frame.assign(time=np.minimum(death, censoring), status=1 * (death < censoring))


def ampute(frame: pd.DataFrame, rng: np.random.Generator, by_event: float = 0.6) -> pd.DataFrame:
    score = 0.6 * frame["x4"] + by_event * (frame["status"] - 0.5) - 0.45
    return frame.assign(
        **{x: frame[x].mask(rng.logistic(size=len(frame)) < score) for x in NAMES[:4]}
    )


def by_measure(checked: ps.Validation) -> pd.DataFrame:
    return checked.summary().set_index("measure").drop(columns="time")


def optimism(rng: np.random.Generator, seed: int) -> list[dict]:
    rows = []
    for case in ("all ten", "selected", "noise")[: 2 if seed % 3 else 3]:
        strength = float(case != "noise")
        if case != "selected":
            imputed = ps.impute(ampute(generate(rng, 200, strength), rng), COX, m=5, seed=seed)
        result = imputed.fit(imputed.select().model if case == "selected" else COX)
        found = by_measure(result.validate(times=TIMES, resamples=10, seed=seed))
        truth = by_measure(result.validate(generate(rng, 10_000, strength), times=TIMES))[
            "estimate"
        ]
        rows += found.assign(truth=truth, case=case).reset_index().to_dict("records")
    return rows


def external(rng: np.random.Generator, seed: int) -> list[dict]:
    """One model from 200 patients, in 400 others, against its figures in 200,000."""
    predictor, truth = developed()
    checked = predictor.validate(ampute(generate(rng, 400), rng), times=TIMES, m=10, seed=seed)
    return by_measure(checked).assign(truth=truth, case="external").reset_index().to_dict("records")


@functools.cache
def developed() -> tuple[ps.Predictor, pd.Series]:
    rng = np.random.default_rng(0)
    predictor = ps.fit(generate(rng, 200), COX).predictor()
    return predictor, by_measure(predictor.validate(generate(rng, 200_000), times=TIMES))[
        "estimate"
    ]


def holes() -> None:
    """Observed over expected, in those who lack a value. The model is from 20,000 with holes."""
    rng = np.random.default_rng(1)
    for strength in (1, 3):
        own = ampute(generate(rng, 20_000, strength), rng)
        predictor = ps.analyze(own, COX, m=3, seed=1).predictor()
        new = ampute(generate(rng, 60_000, strength), rng, by_event=0)
        checked = predictor.validate(new[new.isna().any(axis=1)], times=TIMES, pragmatic=True)
        print(
            f"effects × {strength}",
            by_measure(checked).loc[["observed_expected", "slope"]],
            sep="\n",
        )


def cost() -> None:
    rng = np.random.default_rng(1)
    for rows, has_holes in ((200, True), (2000, True), (2000, False)):
        frame = ampute(generate(rng, rows), rng) if has_holes else generate(rng, rows)
        print(
            f"{rows} patients, holes {has_holes}: a resample costs", spread(resample_ratios(frame))
        )
    predictor = ps.fit(generate(rng, 2000), COX).predictor()
    for name, sizes in (("complete", (10_000, 100_000, 1_000_000)), ("holed", (10_000, 100_000))):
        for rows in sizes:
            new = generate(rng, rows).clip(-3, 3)
            new = new if name == "complete" else ampute(new, rng)
            seconds, megabytes = scoring(predictor, new)
            print(f"{rows:,} {name}: {seconds:.3g} s, {megabytes:.0f} MB")


def resample_ratios(frame: pd.DataFrame) -> list[float]:
    """Each resample's whole time, over that of its imputations and fits."""
    result, seconds = ps.analyze(frame, COX, m=5, seed=1), {}

    def timed(owner: object, name: str) -> Any:
        work, seconds[name] = getattr(owner, name), []

        def timing(*arguments: Any, **options: Any) -> Any:
            started, value = time.perf_counter(), work(*arguments, **options)
            seconds[name].append(time.perf_counter() - started)
            return value

        return mock.patch.object(owner, name, timing)

    with (
        timed(resample.Plan, "__call__"),
        timed(resample.Plan, "_completed"),
        timed(resample, "fit_each"),
    ):
        result.validate(times=TIMES, resamples=11, seed=1)
    return list(np.divide(seconds["__call__"], np.add(seconds["_completed"], seconds["fit_each"])))


def scoring(predictor: ps.Predictor, new: pd.DataFrame) -> tuple[float, float]:
    seconds = statistics.median(
        cpu_seconds(lambda: predictor.predict_survival(new, TIMES)) for _ in range(3)
    )
    tracemalloc.start()
    predictor.predict_survival(new, TIMES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["optimism", "external", "holes", "cost"])
    parser.add_argument("--out", type=Path, default=Path("runs/prognosis"))
    parser.add_argument("--reps", type=int, default=100)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "Column .* is far outside")  # as some are, of so many
    if options.part in ("optimism", "external"):
        replicated(globals()[options.part], options.out, options.reps)
    else:
        globals()[options.part]()
