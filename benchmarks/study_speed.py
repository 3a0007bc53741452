"""A replicate of Solomon et al. beside plain R, and the runner on two workers beside one.

    python benchmarks/study_speed.py [--rounds N] [--workers]

Run it on an idle machine.
"""

import argparse
import statistics
import tempfile
import time
from functools import partial

from timing import cpu_seconds, plain_r, spread

import pyrsurvimp as ps
from pyrsurvimp import bridge

STUDY, SCENARIO = ps.studies.solomon2021(), "n500-c30-m15"
LEARNERS = ("glm", "lasso", "mars", "svm", "rf")


def beside_plain_r(count: int) -> None:
    forest = "randomForestSRC" if all(bridge.versions(["randomForestSRC"]).values()) else "ranger"
    for learner in LEARNERS:
        STUDY.replay("n200-c30-m5", 1, learner)  # loads its packages
    theirs, ours, gaps = [], [], []
    for number in range(1, count + 1):
        plain = plain_r("plain_solomon.R", STUDY.draw(SCENARIO, number).incomplete, forest)
        theirs.append({learner: seconds for learner, (seconds, _) in plain.items()})
        gaps.append({learner: gap for learner, (_, gap) in plain.items()})
        ours.append({k: cpu_seconds(partial(STUDY.replay, SCENARIO, number, k)) for k in LEARNERS})
    print("| Learner | Plain R, CPU seconds | Ours | Ratio (range) | Largest gap in predictions |")
    print("|---" * 5 + "|")
    for label, learners in {**{name: [name] for name in LEARNERS}, "All five": LEARNERS}.items():
        a, b = ([sum(times[k] for k in learners) for times in side] for side in (theirs, ours))
        ratios = spread([x / y for x, y in zip(a, b, strict=True)])
        gap = max(each[k] for each in gaps for k in learners)
        medians = f"{statistics.median(a):.3g} | {statistics.median(b):.3g}"
        gap_text = f"The same {forest} calls" if label == "rf" else f"{gap:.0e}"
        print(f"| {label} | {medians} | {ratios} | {gap_text} |")


def wall_seconds(workers: int, reps: int) -> float:
    """Of a whole run, with the start of its workers."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        STUDY.run(folder, reps, scenarios=SCENARIO, workers=workers, progress=False)
        return time.perf_counter() - started


def two_workers(count: int, reps: int) -> None:
    print("| Seconds on one worker | On two | Ratio |\n|---|---|---|")
    for _ in range(count):
        one, two = wall_seconds(1, reps), wall_seconds(2, reps)
        print(f"| {one:.1f} | {two:.1f} | {one / two:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--workers", action="store_true")
    parser.add_argument("--reps", type=int, default=40, help="With --workers.")
    options = parser.parse_args()
    if options.workers:
        two_workers(options.rounds, options.reps)
    else:
        beside_plain_r(options.rounds)
