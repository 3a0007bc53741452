"""How the time and memory of each operation grow with ten times the rows. It needs Linux's /proc.

python benchmarks/growth.py --out runs/growth [--rows 10000] [PROGRAM ...]
python benchmarks/growth.py --beside [--rows 5000] [--rounds 3]

The same command resumes. The programs are in operations.py.
"""

import argparse
import json
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from operations import MODELS, PROGRAMS, SLOW, trial
from registry import peak_megabytes
from timing import cpu_seconds, in_new_process, plain_r, spread

import pyrsurvimp as ps

FINE_GRAY = MODELS["fine_gray"]
ENOUGH = 8  # seconds, after which a size gets no further data set


def measured(name: str, rows: int, seed: int) -> np.ndarray:
    """For each line, its CPU seconds and the process's peak megabytes while it ran."""
    full = trial(rows, seed)
    holed = full.assign(x=full.x.mask(np.random.default_rng(seed).random(rows) < 0.2))
    found = []
    with tempfile.TemporaryDirectory() as folder:
        holed.to_csv(Path(folder, "holed.csv"), index=False)
        names = {"ps": ps, "full": full, "holed": holed, "new": full[:2], "folder": Path(folder)}
        names |= MODELS
        for line in PROGRAMS[name]:
            Path("/proc/self/clear_refs").write_text("5")  # which resets this process's peak
            clock = (
                time.perf_counter if "compare(" in line else time.process_time
            )  # other processes
            started = clock()
            exec(line, names)
            found.append((clock() - started, peak_megabytes()))
            pyplot.close("all")
    return np.array(found)


def at_both_sizes(name: str, rows: int) -> list[list[float]]:
    """Means, as a small job pays for collecting its garbage only now and then."""
    pyplot.switch_backend("agg")
    warnings.simplefilter("ignore")
    measured(name, 400, 0)  # which loads the packages
    sizes = []
    for count, most in ((rows, 10), (10 * rows, 3)):
        runs = [measured(name, count, 1)]
        while len(runs) < most and np.sum(runs, axis=(0, 1))[0] < ENOUGH:
            runs.append(measured(name, count, len(runs) + 1))  # new data, as R remembers its fits
        sizes += [np.mean(runs, axis=0)[:, 0], np.max(runs, axis=0)[:, 1]]
    return np.transpose(sizes).tolist()


def growth(names: list[str], rows: int, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    print("| Program | Line | Rows | Seconds | At ten times | Growth | Peak MB | At ten times |")
    print("|---" * 8 + "|")
    for name in names:
        count = rows // 10 if name in SLOW else rows
        if not (file := out / f"{name}-{count}.json").exists():
            file.write_text(json.dumps(in_new_process(at_both_sizes, name, count)))
        found = zip(PROGRAMS[name], json.loads(file.read_text()), strict=True)
        for line, (small, less, large, more) in found:
            cells = f"{small:.2g} | {large:.3g} | {large / small:.1f} | {less:.0f} | {more:.0f}"
            print(f"| {name} | `{line}` | {count:,} | {cells} |", flush=True)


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
    parser.add_argument("names", nargs="*", metavar="PROGRAM")
    parser.add_argument("--out", type=Path, default=Path("runs/growth"))
    parser.add_argument("--rows", type=int)
    parser.add_argument("--beside", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if options.beside:
        beside_finegray(options.rows or 5000, options.rounds)
    else:
        growth(options.names or list(PROGRAMS), options.rows or 10_000, options.out)
