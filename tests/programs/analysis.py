"""A user's script, with no __main__ guard. Arguments: workers, then methods."""

import json
import sys

import pyrsurvimp as ps

cox = ps.Cox("Surv(time, status) ~ age + wt.loss + factor(ph.ecog > 0)")
for method in sys.argv[2:]:
    result = ps.analyze(
        ps.datasets.load("lung"), cox, method, m=2, seed=1, workers=int(sys.argv[1])
    )
estimates = list(result.summary()["estimate"])
print(json.dumps({"estimates": estimates, "notes": result.notes, **result.provenance}))
