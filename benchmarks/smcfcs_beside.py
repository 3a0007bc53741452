"""The compatible sampler beside smcfcs: its speed, and its answers on normal covariates.

python benchmarks/smcfcs_beside.py [--rounds N] [--reps N]
"""

import argparse
from functools import partial

import family_trials
import numpy as np
from hard_trials import TRIALS
from speed import FORMULA
from timing import cpu_seconds, plain_r, spread

import pyrsurvimp as ps

METHODS = ("compatible", "smcfcs")


def compare_speed(rounds: int) -> None:
    impute = partial(ps.impute, ps.datasets.load("pbc"), ps.Cox(FORMULA))
    for method in METHODS:
        impute(method, m=2, seed=0)  # loads the packages
    ours, theirs = np.transpose(
        [
            [cpu_seconds(partial(impute, own, m=20, seed=k)) for own in METHODS]
            for k in range(rounds)
        ]
    )
    print(f"PBC, m = 20: {spread(ours)} s against {spread(theirs)} s, {spread(theirs / ours)}×")


def compare_family(label: str, family: str, rounds: int) -> None:
    trial, rng = family_trials.TRIALS[label], np.random.default_rng(1)
    full = trial.draw(rng, 1000)
    if family == "weibull":  # smcfcs stops when a survival underflows, so the effects are mild
        death = rng.exponential(np.exp(-0.3 * (full["x"] + full["z"]))) ** (1 / 1.5)
        full = full.assign(time=np.minimum(death, 1), status=death < 1)
    frame = trial.ampute(full, rng).astype({"status": int})
    impute = partial(ps.impute, frame, trial.model, ps.methods.Compatible(10), m=10, seed=1)
    impute()
    ours, theirs = np.transpose(
        [[cpu_seconds(impute), plain_r("plain_smcfcs.R", frame, family)] for _ in range(rounds)]
    )
    print(f"{label}, m = 10: {spread(ours)} s against {spread(theirs)} s, {spread(theirs / ours)}×")


def compare_answers(label: str, reps: int) -> None:
    trial, fits = TRIALS[label], []
    for seed in range(reps):
        rng = np.random.default_rng(seed)
        frame = trial.ampute(trial.draw(rng, 500), rng)
        tables = (ps.analyze(frame, trial.model, own, m=5, seed=seed).summary() for own in METHODS)
        [term] = trial.truth
        fits.append([t.set_index("term").loc[term, ["estimate", "std_error"]] for t in tables])
    ours, theirs = np.array(fits, dtype=float).transpose(1, 0, 2)
    gaps, errors = (ours - theirs).mean(axis=0), (ours - theirs).std(axis=0, ddof=1) / np.sqrt(reps)
    print(f"| {label} | {gaps[0]:+.3f} ({errors[0]:.3f}) | {gaps[1]:+.3f} ({errors[1]:.3f}) |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--reps", type=int, default=40)
    options = parser.parse_args()
    if options.rounds:
        compare_speed(options.rounds)
        compare_family("Cause-specific hazards", "compet", options.rounds)
        compare_family("Weibull", "weibull", options.rounds)
    print("| Trial | Estimate less smcfcs's | Standard error less smcfcs's |\n|---|---|---|")
    for label in ("One strong effect", "An interaction") if options.reps else ():
        compare_answers(label, options.reps)
