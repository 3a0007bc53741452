"""Uses R, and then uses it again from a fork."""

import multiprocessing

import pyrsurvimp as ps


def estimate(seed):
    cox = ps.Cox("Surv(time, status) ~ wt.loss")
    return ps.analyze(ps.datasets.load("lung"), cox, "glm", m=2, seed=seed).summary()["estimate"][0]


here = estimate(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(estimate, [1]) == [here] == [estimate(1)])
