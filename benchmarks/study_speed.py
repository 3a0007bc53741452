"""A replicate of Solomon et al. beside plain R, and the runner on two workers beside one.

    python benchmarks/study_speed.py [--rounds N] [--workers]

Run it on an idle machine.
"""

import argparse
import os
import statistics
import tempfile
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
    print("| Learner | Plain R, CPU seconds | Ours | Times faster (range) | Largest gap |")
    print("|---" * 5 + "|")
    for label, learners in {**{name: [name] for name in LEARNERS}, "All five": LEARNERS}.items():
        a, b = ([sum(times[k] for k in learners) for times in side] for side in (theirs, ours))
        ratios = spread([x / y for x, y in zip(a, b, strict=True)])
        gap = max(each[k] for each in gaps for k in learners)
        medians = f"{statistics.median(a):.3g} | {statistics.median(b):.3g}"
        gap_text = f"The same {forest} calls" if label == "rf" else f"{gap:.0e}"
        print(f"| {label} | {medians} | {ratios} | {gap_text} |")


def timed_run(workers: int, reps: int) -> tuple[float, float]:
    """The seconds of a whole run, with the start of its workers, and the cores they kept busy."""
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        STUDY.run(folder, reps, scenarios=SCENARIO, workers=workers, progress=False)
        after = os.times()
    seconds = after.elapsed - before.elapsed
    worker_cpu = [times.children_user + times.children_system for times in (before, after)]
    return seconds, (worker_cpu[1] - worker_cpu[0]) / seconds


def two_workers(count: int, reps: int) -> None:
    # The order alternates, so that a drift in the machine's speed favours neither side.
    orders = [(2, 1) if number % 2 else (1, 2) for number in range(count)]
    rounds = [{workers: timed_run(workers, reps) for workers in order} for order in orders]
    print("| Workers | Seconds | Times faster than one worker (range) | Cores kept busy (range) |")
    print("|---" * 4 + "|")
    for workers in (1, 2):
        seconds, cores = zip(*(runs[workers] for runs in rounds), strict=True)
        ratios = spread([runs[1][0] / runs[workers][0] for runs in rounds])
        print(f"| {workers} | {statistics.median(seconds):.0f} | {ratios} | {spread(cores)} |")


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
