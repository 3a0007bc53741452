"""Bias and coverage of the default method in hard trials, beside mice and the complete cases.

    python benchmarks/compatible.py --out runs/compatible [--families] [--reps N] [--mice-reps N]

The same command resumes or extends a run.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import family_trials
import hard_trials
import pandas as pd

import pyrsurvimp as ps
from pyrsurvimp.studies import Draw, Study

TRIALS = hard_trials.TRIALS | family_trials.TRIALS
Fit = ps.Result | pd.DataFrame


def as_numbers(draw: Draw) -> pd.DataFrame:
    """Only the default takes a detection limit. For the others such a value is missing."""
    return draw.incomplete.assign(x=pd.to_numeric(draw.incomplete["x"], errors="coerce"))


def full_data(draw: Draw) -> Fit:
    trial = TRIALS[draw.scenario]
    return trial.read(ps.fit(draw.full, trial.model))


def complete_cases(draw: Draw) -> Fit:
    trial = TRIALS[draw.scenario]
    return trial.read(ps.fit(as_numbers(draw), trial.model))


def default(draw: Draw) -> Fit:
    trial = TRIALS[draw.scenario]
    return trial.read(ps.analyze(draw.incomplete, trial.model, m=trial.m))


def mice(draw: Draw) -> Fit:
    trial = TRIALS[draw.scenario]
    method = "cure-approx" if isinstance(trial.model, ps.Cure) else "mice"
    return trial.read(ps.analyze(as_numbers(draw), trial.model, method, m=trial.m))


def study_of(labels: list[str], *methods: Callable[[Draw], Fit]) -> Study:
    return Study(
        name="compatible",
        generate=lambda rng, label: TRIALS[label].draw(rng, TRIALS[label].rows),
        ampute=lambda full, rng, label: TRIALS[label].ampute(full, rng),
        truth=lambda full, label: TRIALS[label].truth,
        scenarios={label: {"label": label} for label in labels},
        methods={method.__name__: method for method in methods},
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--families", action="store_true", help="The models beyond plain Cox.")
    parser.add_argument("--trial", action="append", choices=TRIALS, help="Only these.")
    parser.add_argument("--reps", type=int, default=500)
    parser.add_argument("--mice-reps", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    trials = options.trial or list((family_trials if options.families else hard_trials).TRIALS)
    runs = [
        study_of(trials, *methods).run(
            options.out / methods[0].__name__, reps, workers=options.workers
        )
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
