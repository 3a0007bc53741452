"""Bias and coverage of the default method in hard trials, beside mice and the complete cases.

    python benchmarks/compatible.py --out runs/compatible [--reps N] [--mice-reps N]

The same command resumes or extends a run.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from hard_trials import TRIALS

import pyrsurvimp as ps
from pyrsurvimp.studies import Draw, Study

ROWS, IMPUTATIONS = 1000, 10


def as_numbers(draw: Draw) -> pd.DataFrame:
    """Only the default takes a detection limit. For the others such a value is missing."""
    return draw.incomplete.assign(x=pd.to_numeric(draw.incomplete["x"], errors="coerce"))


def full_data(draw: Draw) -> ps.Result:
    return ps.fit(draw.full, TRIALS[draw.scenario].model)


def complete_cases(draw: Draw) -> ps.Result:
    return ps.fit(as_numbers(draw), TRIALS[draw.scenario].model)


def default(draw: Draw) -> ps.Result:
    return ps.analyze(draw.incomplete, TRIALS[draw.scenario].model, m=IMPUTATIONS)


def mice(draw: Draw) -> ps.Result:
    model = TRIALS[draw.scenario].model
    method = "cure-approx" if isinstance(model, ps.Cure) else "mice"
    return ps.analyze(as_numbers(draw), model, method, m=IMPUTATIONS)


def study_of(*methods: Callable[[Draw], ps.Result]) -> Study:
    return Study(
        name="compatible",
        generate=lambda rng, label: TRIALS[label].draw(rng, ROWS),
        ampute=lambda full, rng, label: TRIALS[label].ampute(full, rng),
        truth=lambda full, label: TRIALS[label].truth,
        scenarios={label: {"label": label} for label in TRIALS},
        methods={method.__name__: method for method in methods},
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--reps", type=int, default=500)
    parser.add_argument("--mice-reps", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    runs = [
        study_of(*methods).run(options.out / methods[0].__name__, reps, workers=options.workers)
        for methods, reps in (
            ((default, full_data, complete_cases), options.reps),
            ((mice,), options.mice_reps),
        )
    ]
    measures = pd.concat(run.summary() for run in runs).query("metric in ('bias', 'coverage')")
    columns = [("full_data", "bias")]
    columns += [(m, k) for m in ("default", "mice", "complete_cases") for k in ("bias", "coverage")]
    print(f"| Trial | Term | {' | '.join(map(' '.join, columns))} |\n" + "|---" * 9 + "|")
    for labels, rows in measures.groupby(["scenario", "parameter"], sort=False):
        own = rows.set_index(["method", "metric"]).loc[columns]
        cells = (f"{row.value:.3f} ({row.mcse:.3f})" for row in own.itertuples())
        print(f"| {' | '.join([*labels, *cells])} |")
    print(*(note for run in runs for note in run.notes), sep="\n")
