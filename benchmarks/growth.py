"""How the time and memory of each operation grow with ten times the rows.

python benchmarks/growth.py [--rows 10000] [OPERATION ...]
python benchmarks/growth.py --beside [--rows 5000] [--rounds 3]
"""

import argparse
import resource
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import cpu_seconds, in_new_process, plain_r, spread

import pyrsurvimp as ps

ONE, SEVERAL = "Surv(time, status) ~ arm + x + z", "Surv(time, cause) ~ arm + x + z"
COX, FINE_GRAY, CAUSES = ps.Cox(ONE), ps.FineGray(SEVERAL), ps.CompetingRisks(SEVERAL)
WEIGHTED = ps.Cox(f"{ONE} + cluster(site)", weights="w")
STEP = ps.Cox(f"{ONE} + tt(arm)", tt="x * (t > 3)")
SMOOTH = ps.Cox(f"{ONE} + tt(x)", tt="x * log(t)")


def trial(rows: int, seed: int = 1) -> pd.DataFrame:
    """About 38% have the first cause and 26% the second. No times are tied."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, rows))
    arm = rng.integers(0, 2, rows)
    first, second = rng.exponential([12 * np.exp(0.3 * arm - 0.5 * x), 20 * np.exp(0.4 * z)])
    times = np.array([rng.uniform(2, 16, rows), first, second])
    frame = pd.DataFrame({"x": x, "z": z, "arm": arm, "time": times.min(0)})
    frame["cause"], frame["site"] = times.argmin(0), np.arange(rows) // 20
    return frame.assign(status=1 * (frame.cause == 1), w=rng.uniform(0.5, 2, rows))


def report(result: Any, _: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result.report(Path(folder, "report.html"), by="arm")


def restricted_mean(result: Any, _: pd.DataFrame) -> None:
    result.standardize("arm").rmst(10)


def survival_of_all(result: Any, frame: pd.DataFrame) -> None:
    result.predict_survival(frame, [5])


def incidence_of_all(result: Any, frame: pd.DataFrame) -> None:
    result.predict_incidence(frame, [5])


def incidence_with_test(_: None, frame: pd.DataFrame) -> None:
    curves = ps.cumulative_incidence(frame, "Surv(time, cause) ~ arm")
    curves.summary()
    curves.test(cause=1)


def weighted_curves(_: None, frame: pd.DataFrame) -> None:
    ps.kaplan_meier(frame, "Surv(time, status) ~ arm + cluster(site)", weights="w").summary()


def fit(model: Any) -> tuple[None, Callable[..., object]]:
    return None, lambda _, frame: ps.fit(frame, model)


# The model that is fitted beforehand, and the work that is timed.
OPERATIONS: dict[str, tuple[Any, Callable[[Any, pd.DataFrame], object]]] = {
    "fit": fit(COX),
    "fit-robust": fit(WEIGHTED),
    "fit-causes": fit(CAUSES),
    "fit-fine-gray": fit(FINE_GRAY),
    "fit-step": fit(STEP),
    "fit-smooth": fit(SMOOTH),
    "curves-incidence": (None, incidence_with_test),
    "curves-weighted": (None, weighted_curves),
    "test-proportional": (COX, lambda result, _: result.test_proportional_hazards()),
    "test-proportional-fine-gray": (FINE_GRAY, lambda own, _: own.test_proportional_hazards()),
    "predict": (COX, survival_of_all),
    "predict-robust": (WEIGHTED, survival_of_all),
    "predict-step": (STEP, survival_of_all),
    "predict-fine-gray": (FINE_GRAY, incidence_of_all),
    "predict-causes": (CAUSES, incidence_of_all),
    "rmst": (COX, restricted_mean),
    "rmst-step": (STEP, restricted_mean),
    "rmst-fine-gray": (FINE_GRAY, restricted_mean),
    "rmst-causes": (CAUSES, restricted_mean),
    "report": (COX, report),
    "report-fine-gray": (FINE_GRAY, report),
}
QUADRATIC = {"fit-smooth"}  # measured at a tenth of the rows


def at_size(name: str, rows: int) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the peak memory exceeds that on 300 rows."""
    model, work = OPERATIONS[name]

    def seconds(frame: pd.DataFrame) -> float:
        result = None if model is None else ps.fit(frame, model)
        return cpu_seconds(partial(work, result, frame))

    seconds(trial(300))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # New data each time, as R remembers its fits.
    taken = [seconds(trial(rows, 1))]
    added = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    taken += [seconds(trial(rows, seed)) for seed in (2, 3) if taken[0] < 4]
    return statistics.median(taken), added


def growth(names: list[str], rows: int) -> None:
    print("| Operation | Rows | Seconds | At ten times | Growth | Added MB | At ten times |")
    print("|---" * 7 + "|")
    for name in names:
        count = rows // 10 if name in QUADRATIC else rows
        (small, less), (large, more) = (in_new_process(at_size, name, count * k) for k in (1, 10))
        cells = f"{small:.2g} | {large:.3g} | {large / small:.1f} | {less:.0f} | {more:.0f}"
        print(f"| {name} | {count:,} | {cells} |", flush=True)


def beside_finegray(rows: int, rounds: int) -> None:
    ps.fit(trial(300), FINE_GRAY)
    theirs, ours, gaps = [], [], []
    for seed in range(rounds):
        frame = trial(rows, seed)
        seconds, *expected = plain_r("plain_fine_gray.R", frame)
        theirs.append(seconds)
        ours.append(cpu_seconds(partial(ps.fit, frame, FINE_GRAY)))
        found = ps.fit(frame, FINE_GRAY).summary()[["estimate", "std_error"]].to_numpy()
        gaps.append(np.abs(found.T.ravel() / expected - 1).max())
    print(
        "| Rows | Plain R, CPU seconds | Ours | Times faster | Largest relative gap |\n"
        + "|---" * 5
        + "|"
    )
    ratios = spread(np.divide(theirs, ours).tolist())
    print(f"| {rows:,} | {spread(theirs)} | {spread(ours)} | {ratios} | {max(gaps):.0e} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", metavar="OPERATION")
    parser.add_argument("--rows", type=int)
    parser.add_argument("--beside", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if options.beside:
        beside_finegray(options.rows or 5000, options.rounds)
    else:
        growth(options.names or list(OPERATIONS), options.rows or 10_000)
