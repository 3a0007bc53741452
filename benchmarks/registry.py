"""The default method on registries, beside plain R's mice. It reads the memory from Linux's /proc.

python benchmarks/registry.py [--rounds 3] [--workers | --million]
"""

import argparse
import re
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import cpu_seconds, in_new_process, plain_r, spread

import pyrsurvimp as ps

SHAPES = {"long": (100_000, 20, 5), "wide": (2_000, 60, 60)}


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


def analysis(frame: pd.DataFrame, **options: object) -> ps.Result:
    model = ps.Cox(f"Surv(time, status) ~ {' + '.join(frame.columns[:-2])}")
    return ps.analyze(frame, model, seed=1, **options)


def peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def ours(shape: tuple[int, int, int], m: int) -> tuple[float, float, float]:
    """CPU seconds, and the peak memory before and after, with the data and the packages loaded."""
    frame = registry(*shape)
    analysis(registry(200, 4, 4), m=2)
    before = peak_megabytes()
    return cpu_seconds(partial(analysis, frame, m=m)), before, peak_megabytes()


def beside_mice(rounds: int, m: int) -> None:
    print("| Registry | mice | Ours | Times faster (range) | mice: MB before; peak | Ours |")
    print("|---" * 6 + "|")
    for shape in SHAPES.values():
        runs = [
            (*plain_r("registry.R", registry(*shape), str(m)), *in_new_process(ours, shape, m))
            for _ in range(rounds)
        ]
        theirs, own = np.median(runs, axis=0).reshape(2, 3)
        ratio = spread([run[0] / run[3] for run in runs])
        print(
            f"| {shape[0]:,} × {shape[1]} | {theirs[0]:.3g} s | {own[0]:.3g} s | {ratio} | "
            f"{theirs[1]:.0f}; {theirs[2]:.0f} | {own[1]:.0f}; {own[2]:.0f} |"
        )


def wall_seconds(shape: tuple[int, int, int], workers: int) -> tuple[float, float]:
    frame, started = registry(*shape), time.monotonic()
    analysis(frame, m=20, workers=workers, progress=True)
    return time.monotonic() - started, peak_megabytes()


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--m", type=int, default=5)
    parser.add_argument("--workers", action="store_true")
    parser.add_argument("--million", action="store_true")
    given = parser.parse_args()
    if given.million:
        print("{:.0f} seconds, {:.0f} MB".format(*wall_seconds((1_000_000, 20, 5), 1)))
    elif given.workers:
        pairs = [
            [in_new_process(wall_seconds, SHAPES["long"], workers)[0] for workers in (1, 2)]
            for _ in range(given.rounds)
        ]
        print(f"Seconds on one worker and on two: {np.median(pairs, axis=0).round(1)}")
        print(f"Throughput: {spread([one / two for one, two in pairs])}")
    else:
        beside_mice(given.rounds, given.m)
