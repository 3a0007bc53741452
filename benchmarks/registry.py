"""The default method on registries, beside plain R's mice. It reads the memory from Linux's /proc.

python benchmarks/registry.py [--rounds 3] [--m 5] [--workers | --million | --kernels]
"""

import argparse
import os
import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import cpu_seconds, in_new_process, plain_r, spread

import pyrsurvimp as ps

SHAPES = {"medium": (30_000, 20, 5), "long": (100_000, 20, 5), "wide": (2_000, 60, 60)}


def registry(rows: int, columns: int, incomplete: int) -> pd.DataFrame:
    """Every fourth covariate is binary, and an incomplete one misses a fifth of its values."""
    rng = np.random.default_rng(1)
    shared, log_risk, frame = rng.normal(size=rows), np.zeros(rows), {}
    for k in range(columns):
        values = 0.5 * shared + rng.normal(size=rows)
        name, values = (f"b{k}", 1.0 * (values > 0.3)) if k % 4 == 3 else (f"x{k}", values)
        log_risk += (-1) ** k * values / np.sqrt(columns)
        frame[name] = np.where((rng.random(rows) < 0.2) & (k < incomplete), np.nan, values)
    event, censoring = rng.exponential(np.exp(-log_risk)), rng.exponential(1, rows)
    days = np.ceil(1000 * np.minimum(event, censoring))
    return pd.DataFrame(frame | {"time": days, "status": 1 * (event < censoring)}, copy=False)


def model_of(frame: pd.DataFrame) -> ps.Cox:
    return ps.Cox(f"Surv(time, status) ~ {' + '.join(frame.columns[:-2])}")


def analysis(frame: pd.DataFrame, **options: object) -> ps.Result:
    return ps.analyze(frame, model_of(frame), seed=1, **options)


def peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def ours(shape: tuple[int, int, int], m: int, is_first: bool) -> tuple[float, float]:
    """CPU seconds and peak memory. A session's first analysis starts R."""
    frame = registry(*shape)
    if not is_first:
        analysis(registry(200, 4, 4), m=2)
    return cpu_seconds(partial(analysis, frame, m=m)), peak_megabytes()


def beside_mice(rounds: int, m: int) -> None:
    print("| Registry | Analysis | Seconds | Times faster (range) | Peak MB |")
    print("|---" * 5 + "|")
    for shape in SHAPES.values():
        sides = {
            "mice": partial(plain_r, "registry.R", registry(*shape), str(m)),
            "Default, first in a session": partial(in_new_process, ours, shape, m, True),
            "Default, later": partial(in_new_process, ours, shape, m, False),
        }
        runs = [{label: side() for label, side in sides.items()} for _ in range(rounds)]
        for label in sides:
            seconds, megabytes = np.median([run[label] for run in runs], axis=0)
            ratio = spread([run["mice"][0] / run[label][0] for run in runs])
            size = f"{shape[0]:,} × {shape[1]}"
            print(f"| {size} | {label} | {seconds:.3g} | {ratio} | {megabytes:.0f} |")


def with_kernels(language: str, shape: tuple[int, int, int], m: int) -> float:
    os.environ["PYRSURVIMP_KERNELS"] = language
    frame = registry(*shape)
    ps.impute(registry(200, 4, 4), model_of(registry(200, 4, 4)), m=2)
    return cpu_seconds(partial(ps.impute, frame, model_of(frame), m=m, seed=1))


def beside_r_functions(rounds: int, m: int) -> None:
    print("| Rows × covariates | m | In R, seconds | With the kernels | Times faster (range) |")
    print("|---" * 5 + "|")
    for shape, count in [((400, 5, 2), 100), *((shape, m) for shape in SHAPES.values())]:
        runs = [
            [in_new_process(with_kernels, x, shape, count) for x in "rc"] for _ in range(rounds)
        ]
        in_r, in_c = np.transpose(runs)
        cells = f"{np.median(in_r):.3g} | {np.median(in_c):.3g} | {spread(in_r / in_c)}"
        print(f"| {shape[0]:,} × {shape[1]} | {count} | {cells} |")


def wall_seconds(
    shape: tuple[int, int, int], workers: int, m: int = 20, out: str | None = None
) -> tuple[float, float]:
    frame, started = registry(*shape), time.monotonic()
    analysis(frame, m=m, workers=workers, progress=True, out=out)
    return time.monotonic() - started, peak_megabytes()


def a_million(m: int) -> None:
    """The smaller one runs before and after, as the machine's speed drifts."""
    print("| Rows | Seconds | Peak MB |\n|---|---|---|")
    for rows in (100_000, 1_000_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            seconds, megabytes = in_new_process(wall_seconds, (rows, 20, 5), 1, m, out)
        print(f"| {rows:,} | {seconds:.0f} | {megabytes:.0f} |", flush=True)


def long_seconds(workers: int, m: int) -> float:
    return in_new_process(wall_seconds, SHAPES["long"], workers, m)[0]


def halves_side_by_side() -> float:
    """What the machine's two cores give to two analyses that share nothing."""
    with ThreadPoolExecutor(2) as threads:
        return max(threads.map(partial(long_seconds, 1), (10, 10)))


def two_workers(rounds: int) -> None:
    sides = {
        "One worker": partial(long_seconds, 1, 20),
        "Two workers": partial(long_seconds, 2, 20),
        "Two separate analyses with m = 10": halves_side_by_side,
    }
    # The order alternates, so that a drift in the machine's speed favours no side.
    orders = [list(sides)[:: (-1) ** number] for number in range(rounds)]
    runs = [{label: sides[label]() for label in order} for order in orders]
    print("| m = 20 | Seconds | Times faster than one worker (range) |")
    print("|---" * 3 + "|")
    for label in sides:
        ratio = spread([run["One worker"] / run[label] for run in runs])
        print(f"| {label} | {np.median([run[label] for run in runs]):.1f} | {ratio} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--m", type=int)
    for flag in ("--workers", "--million", "--kernels"):
        parser.add_argument(flag, action="store_true")
    given = parser.parse_args()
    if given.million:
        a_million(given.m or 20)
    elif given.workers:
        two_workers(given.rounds)
    elif given.kernels:
        beside_r_functions(given.rounds, given.m or 5)
    else:
        beside_mice(given.rounds, given.m or 5)
