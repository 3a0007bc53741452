"""A user with rpy2 code of her own. Argument: who starts R, "user" or "pyrsurvimp"."""

import sys
from pathlib import Path

import pyrsurvimp as ps

if sys.argv[1] == "pyrsurvimp":
    ps.datasets.load("lung")

from rpy2 import robjects
from rpy2.rinterface_lib import callbacks

console = []
callbacks.consolewrite_print = console.append
robjects.r["source"](str(Path(__file__).parent.parent / "r" / "user_session.R"))
before = robjects.r["session_state"]()
cox = ps.Cox("Surv(time, status) ~ age + wt.loss + factor(ph.ecog > 0)")
result = ps.analyze(ps.datasets.load("lung"), cox, "mice", m=2, seed=1)
assert robjects.r["identical"](before, robjects.r["session_state"]())[0]
assert not console
robjects.r["print"](robjects.r["median"](robjects.r["precip"]))
assert console
print(list(result.summary()["estimate"]))
