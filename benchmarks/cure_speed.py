"""The cure model beside curephEM, which must be installed, and its growth with the rows.

    python benchmarks/cure_speed.py [--rounds N] [--scaling]

Each round takes new data from Cipriani et al.'s scenario C, and times both sides on it.
"""

import argparse
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pandas as pd
from timing import cpu_seconds, plain_r, spread

import pyrsurvimp as ps
from pyrsurvimp.studies.jobs import Job, run_jobs

STUDY = ps.studies.cipriani2024()
MODEL = ps.Cure("Surv(time, event) ~ W + Z", "W + X")


def whole_replicate(number: int) -> None:
    """As a study's worker runs it."""
    records = run_jobs(STUDY._design, 1, [Job("C", number, tuple(STUDY.methods))])
    assert not any("failure" in record for record in records)


def one_round(number: int) -> dict[str, float]:
    draw = STUDY.draw("C", number)
    analyze = partial(ps.analyze, draw.incomplete, MODEL, m=10, seed=1)
    return {
        "curephEM: one fit": plain_r("plain_cureph.R", draw.full),
        "`ps.fit`": cpu_seconds(partial(ps.fit, draw.full, MODEL), 40),
        "`ps.analyze`, `cure-exact`": cpu_seconds(partial(analyze, "cure-exact")),
        "`ps.analyze`, `cure-approx`": cpu_seconds(partial(analyze, "cure-approx")),
        "A replicate with all five methods": cpu_seconds(partial(whole_replicate, number)),
    }


def beside_cureph(count: int) -> None:
    for number in range(1, 17):  # as a study's worker would be: packages loaded, scripts compiled
        whole_replicate(number)
    rounds = [one_round(number + 1) for number in range(count)]
    print("| n = 500 | CPU seconds | Times faster than one curephEM fit (range) |\n|---|---|---|")
    for name in rounds[0]:
        ratios = [times["curephEM: one fit"] / times[name] for times in rounds]
        print(f"| {name} | {statistics.median(t[name] for t in rounds):.3g} | {spread(ratios)} |")


def at_size(method: str, rows: int) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the peak memory exceeds that of a small analysis."""
    draws = (STUDY.draw("C", number + 1) for number in range(rows // 500))
    frame = pd.concat(draw.full if method == "complete-case" else draw.incomplete for draw in draws)
    analyze = partial(ps.analyze, model=MODEL, method=method, m=10, seed=1)
    analyze(frame[:500])
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = cpu_seconds(partial(analyze, frame), 10 if method == "complete-case" else 1)
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def scaling() -> None:
    print(
        "| Method | Seconds at 10,000 rows | At 100,000 | Ratio | Added MB | At 100,000 | Ratio |"
    )
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for method in ("complete-case", "cure-exact", "cure-approx"):
            small, large = (fresh.submit(at_size, method, n).result() for n in (10_000, 100_000))
            cells = [f"{a:.3g} | {b:.3g} | {b / a:.1f}" for a, b in zip(small, large, strict=True)]
            print(f"| {method} | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--scaling", action="store_true")
    options = parser.parse_args()
    if options.scaling:
        scaling()
    else:
        beside_cureph(options.rounds)
