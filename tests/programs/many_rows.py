"""Prints a line for each operation on 20,000 patients, with 1 GB to spare."""

import resource
from pathlib import Path

import numpy as np
import pandas as pd

import pyrsurvimp as ps

rng = np.random.default_rng(1)
x, arm = rng.normal(size=20_000), rng.integers(0, 2, 20_000)
times = rng.exponential(1 / np.exp([0 * x - 1, 0.5 * x, 0 * x - 0.5]))
frame = pd.DataFrame({"x": x, "arm": arm, "time": times.min(0), "cause": times.argmin(0)})
ONE, SEVERAL = "Surv(time, cause == 1) ~ arm + x", "Surv(time, cause) ~ arm + x"

ps.fit(frame[:100], ps.Cox(ONE))  # starts R
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)

cox, fine_gray = ps.fit(frame, ps.Cox(ONE)), ps.fit(frame, ps.FineGray(SEVERAL))
print(len(cox.predict_survival(frame, [1])), len(fine_gray.predict_incidence(frame, [1])))
print(len(cox.standardize("arm").rmst(1)), len(fine_gray.test_proportional_hazards()))
print(len(cox.standardize("arm").summary(np.linspace(0.1, 1, 800))))
print(
    len(ps.kaplan_meier(frame, "Surv(time, cause == 1) ~ arm").difference(np.linspace(0, 1, 5000)))
)
print(ps.cumulative_incidence(frame, "Surv(time, cause) ~ arm").test(cause=1).statistic >= 0)
print(ps.fit(frame, ps.Cox(f"{ONE} + tt(x)", tt="x * (t > 0.5)")).converged)
print(ps.fit(frame[:4000], ps.Cox(f"{ONE} + tt(x)", tt="x * t")).converged)
try:
    cox.predict_survival(frame, np.linspace(0, 1, 2000))
except ps.InputError as error:
    print(error)
try:
    ps.fit(frame[:4000], ps.Cox(f"{ONE} + tt(x) + frailty(arm)", tt="x * t"))
except ps.InputError as error:
    print(error)
