"""A study of a mean, which needs no R. As a program: folder, reps, workers."""

import os
import signal
import sys
import time

import numpy as np
import pandas as pd

import pyrsurvimp as ps


def generate(rng, n):
    return pd.DataFrame({"y": 2 + rng.standard_normal(n)})


def ampute(full, rng, n):
    return full.mask(rng.random((n, 1)) < 0.25)


def mean_of(values):
    return pd.DataFrame({"term": ["mean"], "estimate": values.mean(), "std_error": values.sem()})


def observed(draw):
    return mean_of(draw.incomplete["y"])


def hot_deck(draw):
    y = draw.incomplete["y"]
    donors = np.random.default_rng(draw.seed).choice(y.dropna(), len(y))
    draw.incomplete["y"] = y.where(y.notna(), donors)  # in place, which no other method may see
    return mean_of(draw.incomplete["y"])


def slow(draw):
    time.sleep(0.03)
    return hot_deck(draw)


def fragile(draw):
    if draw.replicate == 2:
        raise ValueError("no luck")
    if draw.replicate == 4:
        os.kill(os.getpid(), signal.SIGKILL)
    return observed(draw)


def study(**changes):
    methods = {"hot_deck": hot_deck, "observed": observed, "slow": slow, "fragile": fragile}
    design = {
        "generate": generate,
        "ampute": ampute,
        "methods": methods,
        "truth": {"mean": 2},
        "scenarios": {"small": {"n": 20}, "large": {"n": 80}},
    }
    return ps.studies.Study(**design | changes)


if __name__ == "__main__":
    folder, reps, workers = sys.argv[1:]
    study().run(folder, int(reps), methods="slow", workers=int(workers))
