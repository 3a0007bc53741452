"""Run by scripts/check-conda: every survival family and call, here and in another environment."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from laws import World, analysed, cases, numbers

import pyrsurvimp as ps

found = {}
for world in (World(), World(is_split=True)):
    for family, variant in cases(world):
        if (result := analysed(world, family, variant)).model.is_survival:
            for call, values in numbers(result, world).items():
                key = f"{family}, {variant}{', split' * world.is_split}: {call}"
                found[key] = [] if values is None else values.tolist()
terms = "age + edema + log(bili) + log(copper) + chol + factor(stage) + ascites"
pbc = ps.datasets.load("pbc")
for family in (ps.Cox, ps.Parametric):
    result = ps.analyze(pbc, family(f"Surv(time, status == 2) ~ {terms}"), m=5, seed=1)
    found[f"{family.__name__} of pbc"] = result.summary()[["estimate", "std_error"]].values.tolist()

if len(sys.argv) == 1:
    print(json.dumps([result.provenance["versions"]["survival"], found]))
else:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("R_")}
    version, theirs = json.loads(subprocess.check_output([sys.argv[1], __file__], env=environment))
    differing = [
        call
        for call, ours in found.items()
        if np.shape(ours) != np.shape(theirs[call])
        or not np.allclose(ours, theirs[call], 1e-6, 1e-8, equal_nan=True)
    ]
    if differing:
        sys.exit(f"survival {version} gives other numbers for: " + "; ".join(differing))
    print(f"survival {version} gives the same numbers in all {len(found):,} calls.")
