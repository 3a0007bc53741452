"""The time and memory of ps.read beside pandas.read_csv, and how soon it refuses a large file.

python benchmarks/reading.py [--rounds N]
"""

import argparse
import contextlib
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import cpu_seconds, in_new_process, spread

import pyrsurvimp as ps

EUROPEAN = {"sep": ";", "decimal": ","}
DAY_FIRST = "%d.%m.%Y"


def registry(rows: int, *, with_dates: bool) -> pd.DataFrame:
    """Twenty columns: measurements with holes, counts, labels and perhaps two of dates."""
    rng = np.random.default_rng(1)
    columns = {f"x{k}": rng.normal(50, 10, rows).round(2) for k in range(12)}
    frame = pd.DataFrame(columns).mask(rng.random((rows, 12)) < 0.1)
    for k in range(4):
        frame[f"n{k}"] = rng.poisson(3, rows)
        if with_dates and k < 2:
            frame[f"day{k}"] = np.datetime64("2010-01-01") + rng.integers(0, 4000, rows)
        else:
            frame[f"site{k}"] = rng.choice(["colon", "lung", "breast"], rows)
    return frame


def by_pandas(path: Path) -> pd.DataFrame:
    if path.stem != "european":
        return pd.read_csv(path)
    return pd.read_csv(path, **EUROPEAN, parse_dates=["day0", "day1"], date_format=DAY_FIRST)


def by_us(path: Path) -> None:
    with contextlib.suppress(*[ps.InputError] * (path.stem == "large")):
        ps.read(path)


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def cost(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """CPU seconds, and the megabytes that reading adds at its peak."""
    read(path.parent / "small" / path.name)  # imports what it needs
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = megabytes("VmRSS")
    return cpu_seconds(partial(read, path)), megabytes("VmHWM") - before


def write(folder: Path, kind: str, rows: int) -> Path:
    (folder / "small").mkdir(exist_ok=True)
    frame = registry(rows, with_dates=kind == "european")
    options = {**EUROPEAN, "date_format": DAY_FIRST} if kind == "european" else {}
    frame[:500].to_csv(folder / "small" / f"{kind}.csv", index=False, **options)
    frame.to_csv(path := folder / f"{kind}.csv", index=False, **options)
    return path


def refusal(folder: Path) -> str:
    header = ",".join(f"x{k}" for k in range(100)) + "\n"
    (folder / "small" / "large.csv").write_text(header + ("1.5," * 99 + "2\n") * 10)
    (path := folder / "large.csv").write_text(header + ("1.5," * 99 + "2\n") * 500_001)
    started = time.perf_counter()
    try:
        ps.read(path)
    except ps.InputError:
        seconds, added = time.perf_counter() - started, in_new_process(cost, by_us, path)[1]
        return f"500,001 rows of 100 columns are refused in {seconds:.2f} s, with {added:.0f} MB."
    raise SystemExit("The large file was not refused.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    print("| File | Cells | Seconds | Relative time | Added MB | Relative memory |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        for kind, rows in (("clean", 10**5), ("european", 10**5), ("clean", 10**6)):
            path = write(Path(name), kind, rows)
            costs = [
                [in_new_process(cost, read, path) for read in (by_us, by_pandas)]
                for _ in range(rounds)
            ]
            ours, theirs = np.transpose(costs, (1, 2, 0))
            cells = (
                f"{np.median(a):.3g} | {spread(a / b)}" for a, b in zip(ours, theirs, strict=True)
            )
            print(f"| {kind} | {20 * rows:,} | {' | '.join(cells)} |", flush=True)
        print(refusal(Path(name)))
