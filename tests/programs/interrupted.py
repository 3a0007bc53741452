"""Takes Ctrl-C during an endless imputation, then carries on. Argument: workers."""

import os
import signal
import sys
import threading

import pyrsurvimp as ps

workers = int(sys.argv[1])
lung, cox = ps.datasets.load("lung"), ps.Cox("Surv(time, status) ~ age + wt.loss")
before = ps.analyze(lung, cox, m=2, seed=1, workers=workers)
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    ps.analyze(lung, cox, ps.methods.Mice(iterations=10**8), m=2, workers=workers)
except KeyboardInterrupt:
    after = ps.analyze(lung, cox, m=2, seed=1, workers=workers)
    print(after.summary().equals(before.summary()))
