"""The cure model beside curephEM, which must be installed.

    python benchmarks/cure_speed.py [--rounds N]

Each round takes new data from Cipriani et al.'s scenario C, and times both sides on it.
"""

import argparse
import statistics
from functools import partial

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    beside_cureph(parser.parse_args().rounds)
