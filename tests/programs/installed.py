"""Run by scripts/check-install, in an environment that has only the installed package.

Its argument is the language in which the sampler's kernels must run.
"""

import sys
from pathlib import Path

import pyrsurvimp as ps

package = Path(ps.__file__).parent
assert package.is_relative_to(sys.prefix)
assert (package / "py.typed").exists()
cox = ps.Cox("Surv(time, status == 2) ~ age + edema + log(bili) + log(copper) + chol")
result = ps.analyze(ps.datasets.load("pbc"), cox, seed=1)
assert result.provenance["bridge"] == "rpy2", result.notes
assert result.provenance["kernels"] == sys.argv[1]
assert 0.7 < result.summary()["estimate"][2] < 0.9

# Each of these needs files that are not Python.
result.export_r("exported", force=True)
ps.replicate(
    "cipriani2024", Path(sys.prefix, "run"), 2, scenarios="A", methods="full", progress=False
)
