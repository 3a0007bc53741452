"""Run by scripts/check-conda: the default analysis here and in another environment, by one seed."""

import json
import os
import subprocess
import sys

import numpy as np

import pyrsurvimp as ps

terms = "age + edema + log(bili) + log(copper) + chol + factor(stage) + ascites"
pbc = ps.datasets.load("pbc")
models = [
    ps.Cox(f"Surv(time, status == 2) ~ {terms}"),
    ps.CompetingRisks("Surv(time, status) ~ age + log(copper) + hepato", censored=0),
    ps.Parametric(f"Surv(time, status == 2) ~ {terms}", "weibull"),
]
results = [ps.analyze(pbc, model, m=5, seed=1) for model in models]
numbers = np.vstack([result.summary()[["estimate", "std_error"]] for result in results])
if len(sys.argv) == 1:
    print(json.dumps([results[0].provenance["versions"]["R"], numbers.tolist()]))
else:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("R_")}
    version, theirs = json.loads(subprocess.check_output([sys.argv[1], __file__], env=environment))
    np.testing.assert_allclose(numbers, theirs, rtol=1e-6)
    print(f"R {version} gives the same analyses, to {np.abs(numbers - theirs).max():.0e}")
