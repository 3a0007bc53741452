"""How often each follow-up test rejects at the 5% level, as the study gets longer.

    python benchmarks/follow_up.py [--reps N] [--resamples N]

Six in ten of 500 patients are uncured, with exponential event times that end at their 99.99th
percentile. Censoring is uniform, and one in five is followed to the study's end.
"""

import argparse

import numpy as np
import pandas as pd

import pyrsurvimp as ps

ROWS, UNCURED = 500, 0.6
LAST_EVENT = -np.log(1e-4)
# The study's end. Under Yuen and Musta's null at least 1% of the events lie beyond it, and under
# the extreme-value null none does.
ENDS = {
    "25%": -np.log(0.25),
    "10%": -np.log(0.1),
    "1%": -np.log(0.01),
    "0.1%": -np.log(0.001),
    "None; the study is 1.5 times the latest event time": 1.5 * LAST_EVENT,
}
TESTS = ("maller_zhou", "yuen_musta", "extreme_value")


def outcomes(rng: np.random.Generator, end: float, resamples: int) -> list[bool]:
    latency = -np.log1p(-rng.random(ROWS) * (1 - 1e-4))
    event = np.where(rng.random(ROWS) < UNCURED, latency, np.inf)
    censoring = np.minimum(rng.uniform(0, 1.25 * end, ROWS), end)
    trial = pd.DataFrame({"time": np.minimum(event, censoring), "status": event <= censoring})
    seed = int(rng.integers(2**31))
    row = (
        ps.follow_up(trial, "Surv(time, status)", resamples=resamples, seed=seed).summary().iloc[0]
    )
    rejections = [row[f"{test}_p"] < 0.05 for test in TESTS]
    return [*rejections, "looks sufficient" in row["verdict"]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=200)
    options = parser.parse_args()
    print("| Events beyond the study | Maller–Zhou | Yuen–Musta | Extreme value | Sufficient |")
    print("|---" * 5 + "|")
    rng = np.random.default_rng(2024)
    for label, end in ENDS.items():
        rates = np.mean(
            [outcomes(rng, end, options.resamples) for _ in range(options.reps)], axis=0
        )
        print(f"| {label} | {' | '.join(f'{rate:.3f}' for rate in rates)} |", flush=True)
